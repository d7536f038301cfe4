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

from varineq.config import ConfigError, InvalidValue, at
from varineq.config.contenders import Contender, read_contenders
from varineq.config.reading import ConfigSource, parse_scalars
from varineq.config.sweeps import read_sweep
from varineq.config.values import (
    locate,
    locate_input,
    read_alpha,
    read_average,
    read_beta,
    read_flag,
    read_number,
    read_seed,
    read_text,
    read_words,
    real,
)
from varineq.problems.loading import describe_set, make_set
from varineq.solver import plugins
from varineq.solver.arguments import choice, count, number

MAX_STARTS = 10_000  # in one cell
MOST_COORDINATES = 100_000  # of all the starts in a config's cell; a problem's own may have more
MOST_ITERATIONS = 10**11  # about an hour a start on the paper's operator
NARROWEST, WIDEST = 2, 30  # a figure's width, in inches
# What `best` and a figure's `y` can name, beside the metrics of the problem.
RANKINGS = ("evaluations", "distance", "residual")
QUANTITIES = ("distance", "residual", "step", "plane")

# An experiment's name is a folder, a figure and a target, so it must differ from these outputs
# and rules. The same goes for each of them with a suffix, such as claims.csv or draw.best.
RESERVED = {
    *("all", "accept", "verify", "solve", "summarize", "draw", "check", "race", "measure"),
    *("table1", "constants", "theorems", "claims", "orders", "rates", "report", "experiment"),
    *("trajectories", "summaries", "notebooks", "figures", "tables", "plan", "checks", "races"),
    *("results", "logs", "config", "solve_one"),
}


def _values(read: Callable[[Any], Any]) -> PlainValidator:
    """A validator of one value or a list of them. It drops repeats, and sorts the rest."""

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
    if len(points) > MAX_STARTS:
        raise ValueError(f"{len(points):,} starts are above the limit of {MAX_STARTS:,}")
    if not all(isinstance(point, list) and 0 < len(point) == len(points[0]) for point in points):
        raise ValueError("give a point, such as [10, 10], or a list of points of one length")
    if (total := len(points) * len(points[0])) > MOST_COORDINATES:
        raise ValueError(
            f"{total:,} numbers are above the limit of {MOST_COORDINATES:,}; "
            "give the problem its own start, as in Problem(F, start=x0)"
        )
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


def _methods(value: Any, info: ValidationInfo) -> list[Contender]:
    if "plugins" not in info.data:
        return []  # the plugins are wrong, and have their own message
    with plugins.loaded(info.data["plugins"]):
        return read_contenders(value)


def _options(value: Any) -> dict[str, float]:
    options = {}
    for name, given in _mapping(value).items():
        with at(name):
            if isinstance(given, list | dict):
                raise ValueError(f"give one number; for several, sweep the axis options.{name}")
            options[name] = number(name, real(given))
    return options


def _quantity(value: Any) -> str:
    """The name of a quantity. Whether the problem has it is checked when the problem is loaded."""
    if not isinstance(value, str):
        raise ValueError(f"give a name, such as residual or that of a metric, not {value!r}")
    name = value.strip()
    return name.lower() if name.lower() in RANKINGS + QUANTITIES else name


def _quantities(value: Any) -> list[str]:
    several = isinstance(value, list) and value
    return list(dict.fromkeys(map(_quantity, value if several else [value])))


def _width(value: Any) -> float:
    if not NARROWEST <= (width := number("width", real(value))) <= WIDEST:
        raise ValueError(f"the width is in inches, from {NARROWEST} to {WIDEST}, not {value}")
    return width


def _texts(value: Any) -> list[str]:
    return list(map(read_words, value if isinstance(value, list) else [value]))


def _x_scale(value: Any) -> str:
    return choice("xscale", value, ("log", "linear"))


def _x_axis(value: Any) -> str:
    return choice("x", value, ("iterations", "evaluations"))


def _constraint(value: Any) -> Any:
    return None if value is None else describe_set(make_set(parse_scalars(value, real)))


def _mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise ValueError(f"give a mapping, such as {{n: 50}}, not {value!r}")
    return value or {}


def _budget(name: str, least: int) -> PlainValidator:
    return PlainValidator(lambda v: count(name, real(v), least=least, most=MOST_ITERATIONS))


Exponents = Annotated[list[float], _values(read_number("p", least=2))]
Starts = Annotated[list[list[float]], PlainValidator(_starts)]
Budget = Annotated[int, _budget("iterations", least=2)]


class ConfigSection(BaseModel):
    """A mapping with fixed keys, whose case does not matter."""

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


class Figure(ConfigSection):
    x: Annotated[str | None, PlainValidator(_x_axis)] = None
    y: Annotated[list[str], PlainValidator(_quantities)] = []
    xscale: Annotated[str, PlainValidator(_x_scale)] = "log"
    ylabel: Annotated[list[str], PlainValidator(_texts)] = []
    width: Annotated[float | None, PlainValidator(_width)] = None
    title: Annotated[str | None, PlainValidator(read_words)] = None
    note: Annotated[bool, PlainValidator(read_flag)] = True

    @model_validator(mode="after")
    def _a_label_for_each(self) -> "Figure":
        if self.ylabel and len(self.ylabel) != len(self.y):
            raise InvalidValue(
                ("ylabel",), "give `y` too, and one label for each of its quantities"
            )
        return self


class Experiment(ConfigSection):
    plugins: Annotated[list[str], PlainValidator(_plugins)] = []  # first, as `methods` needs them
    methods: Annotated[list[Contender], PlainValidator(_methods)]
    iterations: Annotated[int | None, _budget("iterations", least=0)] = None
    evaluations: Annotated[int | None, _budget("evaluations", least=1)] = None
    p: Annotated[list[float] | None, _values(read_number("p"))] = None
    alpha: Annotated[list[float | str], _values(read_alpha("tight"))] = ["tight"]
    start: Starts | None = None
    tolerance: Annotated[float, PlainValidator(read_number("tolerance", least=0))] = 1e-8
    beta: Annotated[float | dict[str, float], PlainValidator(read_beta)] = read_beta({})
    step: Annotated[float | None, PlainValidator(read_number("step", above=0))] = None
    first_step: Annotated[float | None, PlainValidator(read_number("first_step", above=0))] = None
    options: Annotated[dict[str, float], PlainValidator(_options)] = {}
    average: Annotated[str, PlainValidator(read_average)] = "none"
    seed: Annotated[int, PlainValidator(read_seed)] = 0
    problem: Annotated[str, PlainValidator(read_text)] = "paper"
    parameters: Annotated[dict[str, Any], PlainValidator(_mapping)] = {}
    constraint: Annotated[Any, PlainValidator(_constraint)] = None
    inputs: Annotated[list[str], PlainValidator(_inputs)] = []
    sweep: Annotated[dict[str, list[Any]], PlainValidator(read_sweep)] = {}
    compile: Annotated[bool, PlainValidator(read_flag)] = True
    record_x: Annotated[bool, PlainValidator(read_flag)] = True
    best: Annotated[str | None, PlainValidator(_quantity)] = None
    figure: Figure = Figure()

    @model_validator(mode="after")
    def _consistent(self) -> "Experiment":
        if self.iterations is None and self.evaluations is None:
            cause = "this key is needed, or `evaluations` for a budget in calls of F"
            raise InvalidValue(("iterations",), cause)
        if self.best == "evaluations" and self.tolerance == 0:
            cause = "evaluations are the calls of F to reach the tolerance, which must be above 0"
            raise InvalidValue(("best",), cause)
        if "plane" in self.figure.y and not self.record_x:
            raise InvalidValue(
                ("figure", "y"), "plane draws the iterates, so it needs record_x: true"
            )
        return self


class Table1(ConfigSection):
    p: Exponents
    start: Starts
    iterations: Budget


class Theorems(ConfigSection):
    p: Exponents
    alpha: Annotated[list[float | str], _values(read_alpha("tight", "between"))]
    start: Starts
    iterations: Budget
    long_iterations: Budget
    effort: Annotated[float, PlainValidator(read_number("effort", above=0))] = 1.0


class Claims(ConfigSection):
    p: Exponents
    radii: Annotated[list[float], _values(read_number("a radius", above=0))]
    angles: Annotated[list[float], _values(read_number("an angle"))]
    iterations: Budget
    long_iterations: Budget


class Config(ConfigSection):
    experiments: dict[str, Experiment]
    table1: Table1 | None = None
    theorems: Theorems | None = None
    claims: Claims | None = None

    @model_validator(mode="after")
    def _names(self) -> "Config":
        if not self.experiments:
            raise InvalidValue(("experiments",), "there is no experiment; name at least one")
        seen = set(RESERVED)
        for name in self.experiments:
            if not re.fullmatch(r"\w[\w.-]{0,59}", name):
                cause = "a name is up to 60 letters, digits, _, - and ., and starts with no - or ."
                raise InvalidValue(("experiments", name), cause)
            if name.lower() in seen or name.lower().rpartition(".")[0] in RESERVED:
                cause = f"the name {name} is taken by another output or target; choose another"
                raise InvalidValue(("experiments", name), cause)
            seen.add(name.lower())  # some file systems ignore case
        return self


def validate(source: ConfigSource) -> Config:
    """The config, or a ConfigError with a line for each mistake."""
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
