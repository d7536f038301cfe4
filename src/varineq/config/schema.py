"""The keys of a config and their valid values. config/README.md describes each."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from varineq.config import ConfigError, Misplaced, at
from varineq.config.reading import Source, typed
from varineq.config.sweeps import read_sweep
from varineq.config.values import (
    locate,
    locate_input,
    read_alpha,
    read_beta,
    read_number,
    read_seed,
    read_text,
    real,
)
from varineq.problems.loading import describe, make_set
from varineq.solver import plugins
from varineq.solver.arguments import choice, count, number
from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.settings import pair

AUTO = "auto"  # a method that is its own policy
MOST_STARTS = 10_000  # in one cell
MOST_ITERATIONS = 10**11  # about an hour a start on the paper's operator

# The other outputs, and the rules: an experiment's name is a folder, a figure and a target.
RESERVED = {
    *("all", "accept", "verify", "solve", "summarize", "draw", "check", "race", "measure"),
    *("table1", "constants", "theorems", "claims", "orders", "rates", "report", "experiment"),
    *("trajectories", "summaries", "notebooks", "figures", "tables", "plan", "checks", "races"),
    *("results", "logs", "config", "solve_one"),
}


def _values(read: Callable[[Any], Any]) -> PlainValidator:
    """One value or a list of them, each once, in a fixed order."""

    def validate(value: Any) -> list[Any]:
        if value == []:
            raise ValueError("the list is empty; give at least one value")
        found = {read(item) for item in (value if isinstance(value, list) else [value])}
        return sorted(found, key=lambda item: (not isinstance(item, str), item))

    return PlainValidator(validate)


def _starts(value: Any) -> list[list[float]]:
    points = value if isinstance(value, list) else [value]
    if not any(isinstance(point, list) for point in points):
        points = [points]
    if len(points) > MOST_STARTS:
        raise ValueError(f"{len(points):,} starts are above the limit of {MOST_STARTS:,}")
    if not all(isinstance(point, list) and 0 < len(point) == len(points[0]) for point in points):
        raise ValueError("give a point, such as [10, 10], or a list of points of one length")
    return [[number("a start's coordinate", real(t)) for t in point] for point in points]


def _plugins(value: Any, info: ValidationInfo) -> list[str]:
    names = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"give a Python file or a list of them, not {value!r}")
    files = list(dict.fromkeys(locate(name, info.context or Path()) for name in names))
    with plugins.loaded(files):
        return files


def _inputs(value: Any, info: ValidationInfo) -> list[str]:
    names = value if isinstance(value, list) else [] if value is None else [value]
    if not all(type(name) in (str, int) and str(name).strip() for name in names):
        raise ValueError(f"give a file, a folder, a glob pattern or a list of them, not {value!r}")
    folder = info.context or Path()
    return sorted({place for name in names for place in locate_input(str(name), folder)})


def _methods(value: Any, info: ValidationInfo) -> list[tuple[str, str]]:
    if "plugins" not in info.data:
        return []  # they are wrong, and have their own message
    with plugins.loaded(info.data["plugins"]):
        names, pairs = [*METHODS, AUTO], set()
        if not isinstance(value, dict) or not value:
            raise ValueError(
                "give each method its policy or a list of them, as in "
                f"{{korpelevich: [theory, clipped]}}; the methods are: {', '.join(names)}"
            )
        for given, policies in value.items():
            with at(given):
                method = choice("method", given, names)
                for policy in policies if isinstance(policies, list) and policies else [policies]:
                    if method == AUTO:
                        pairs.add((AUTO, choice("policy of auto", policy, [AUTO])))
                    else:
                        pairs.add(pair(method, str(policy)))
        return [(m, p) for m in names for p in [*POLICIES, AUTO] if (m, p) in pairs]


def _constraint(value: Any) -> Any:
    return None if value is None else describe(make_set(typed(value, real)))


def _mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise ValueError(f"give a mapping, such as {{n: 50}}, not {value!r}")
    return value or {}


def _iterations(least: int) -> PlainValidator:
    return PlainValidator(lambda v: count("iterations", real(v), least=least, most=MOST_ITERATIONS))


Exponents = Annotated[list[float], _values(read_number("p", least=2))]
Starts = Annotated[list[list[float]], PlainValidator(_starts)]
Budget = Annotated[int, _iterations(least=2)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError(f"expected a mapping with the keys: {', '.join(cls.model_fields)}")
        clean = {}
        for key, value in data.items():
            with at(key):
                if (name := choice("key", key, cls.model_fields)) in clean:
                    raise ValueError(f"{name} is given twice")
            clean[name] = value
        return clean


class Experiment(Section):
    plugins: Annotated[list[str], PlainValidator(_plugins)] = []  # first, as `methods` needs them
    methods: Annotated[list[tuple[str, str]], PlainValidator(_methods)]
    iterations: Annotated[int, _iterations(least=0)]
    p: Annotated[list[float] | None, _values(read_number("p"))] = None
    alpha: Annotated[list[float | str], _values(read_alpha("tight"))] = ["tight"]
    start: Starts | None = None
    tolerance: Annotated[float, PlainValidator(read_number("tolerance", least=0))] = 1e-8
    beta: Annotated[float | dict[str, float], PlainValidator(read_beta)] = read_beta({})
    step: Annotated[float | None, PlainValidator(read_number("step", above=0))] = None
    first_step: Annotated[float | None, PlainValidator(read_number("first_step", above=0))] = None
    seed: Annotated[int, PlainValidator(read_seed)] = 0
    problem: Annotated[str, PlainValidator(read_text)] = "paper"
    parameters: Annotated[dict[str, Any], PlainValidator(_mapping)] = {}
    constraint: Annotated[Any, PlainValidator(_constraint)] = None
    inputs: Annotated[list[str], PlainValidator(_inputs)] = []
    sweep: Annotated[dict[str, list[Any]], PlainValidator(read_sweep)] = {}


class Table1(Section):
    p: Exponents
    start: Starts
    iterations: Budget


class Theorems(Section):
    p: Exponents
    alpha: Annotated[list[float | str], _values(read_alpha("tight", "between"))]
    start: Starts
    iterations: Budget
    long_iterations: Budget
    effort: Annotated[float, PlainValidator(read_number("effort", above=0))] = 1.0


class Claims(Section):
    p: Exponents
    radii: Annotated[list[float], _values(read_number("a radius", above=0))]
    angles: Annotated[list[float], _values(read_number("an angle"))]
    iterations: Budget
    long_iterations: Budget


class Config(Section):
    experiments: dict[str, Experiment]
    table1: Table1 | None = None
    theorems: Theorems | None = None
    claims: Claims | None = None

    @model_validator(mode="after")
    def _names(self) -> "Config":
        if not self.experiments:
            raise Misplaced(("experiments",), "there is no experiment; name at least one")
        seen = set(RESERVED)
        for name in self.experiments:
            if not re.fullmatch(r"\w[\w.-]{0,59}", name):
                cause = "a name is up to 60 letters, digits, _, - and ., and starts with no - or ."
                raise Misplaced(("experiments", name), cause)
            if name.lower() in seen or name.lower().rpartition(".")[0] in RESERVED:
                cause = f"the name {name} is taken by another output or target; choose another"
                raise Misplaced(("experiments", name), cause)
            seen.add(name.lower())  # some file systems ignore case
        return self


def validate(source: Source) -> Config:
    try:
        return Config.model_validate(source.data, context=source.folder)
    except ValidationError as failure:
        lines = []
        for error in failure.errors():
            cause = error.get("ctx", {}).get("error")
            path = (*error["loc"], *getattr(cause, "path", ()))
            text = {"missing": "this key is needed", "dict_type": "expected a mapping of names"}
            lines.append(f"{source.place(path)}: {cause or text.get(error['type'], error['msg'])}")
        raise ConfigError("\n".join(lines)) from None
