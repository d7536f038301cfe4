"""The keys of a config and their valid values. config/README.md describes each."""

import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, model_validator

from varineq.config import ConfigError, Misplaced
from varineq.config.reading import Source, scalar, typed
from varineq.problems.loading import describe, make_set
from varineq.solver.arguments import choice, count, number
from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.settings import pair, schedule

MOST_CELLS = 20_000
MOST_STARTS = 10_000  # in one cell
MOST_ITERATIONS = 10**11  # about an hour a start on the paper's operator

# The other outputs, and the rules: an experiment's name is a folder, a figure and a target.
RESERVED = {
    *("all", "accept", "verify", "solve", "summarize", "draw", "check", "race", "measure"),
    *("table1", "constants", "theorems", "claims", "orders", "rates", "report", "experiment"),
    *("trajectories", "summaries", "notebooks", "figures", "tables", "plan", "checks", "races"),
    *("results", "logs", "config"),
}


def real(value: Any) -> Any:
    """A number, however it is spelt: 1e6, "1_000_000", 2/3. Anything else stays as it is."""
    if isinstance(value, str) and "/" in value:
        with suppress(ValueError, ArithmeticError):
            return float(Fraction(value.replace(" ", "")))
    return scalar(value) if isinstance(value, str) else value


def _values(read: Callable[[Any], Any]) -> PlainValidator:
    """One value or a list of them, each once, in a fixed order."""

    def validate(value: Any) -> list[Any]:
        if value == []:
            raise ValueError("the list is empty; give at least one value")
        found = {read(item) for item in (value if isinstance(value, list) else [value])}
        return sorted(found, key=lambda item: (not isinstance(item, str), item))

    return PlainValidator(validate)


def read_alpha(*words: str) -> Callable[[Any], float | str]:
    def read(value: Any) -> float | str:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        with suppress(ValueError):
            if 0 < (alpha := number("alpha", real(value))) <= 1 + 1e-9:
                return min(alpha, 1.0)
        raise ValueError(f"alpha must be {', '.join(words)} or a number in (0, 1], not {value!r}")

    return read


def _starts(value: Any) -> list[list[float]]:
    points = value if isinstance(value, list) else [value]
    if not any(isinstance(point, list) for point in points):
        points = [points]
    if len(points) > MOST_STARTS:
        raise ValueError(f"{len(points):,} starts are above the limit of {MOST_STARTS:,}")
    if not all(isinstance(point, list) and 0 < len(point) == len(points[0]) for point in points):
        raise ValueError("give a point, such as [10, 10], or a list of points of one length")
    return [[number("a start's coordinate", real(t)) for t in point] for point in points]


def _methods(value: Any) -> list[tuple[str, str]]:
    if not isinstance(value, dict) or not value:
        raise ValueError(
            "give each method its policy or a list of them, as in {korpelevich: [theory, clipped]}"
            f"; the methods are: {', '.join(METHODS)}"
        )
    pairs = set()
    for method, policies in value.items():
        try:
            for policy in policies if isinstance(policies, list) and policies else [policies]:
                pairs.add(pair(choice("method", method, METHODS), str(policy)))
        except ValueError as error:
            raise Misplaced((method,), error) from None
    return [(m, p) for m in METHODS for p in POLICIES if (m, p) in pairs]


def _beta(value: Any) -> float | dict[str, float]:
    a, b = schedule(typed(value, real))
    if isinstance(value, list):
        raise ValueError("beta is one number, or {a: 100, b: 100}; it does not take a list")
    return {"a": a, "b": b} if b else a


def _constraint(value: Any) -> Any:
    return None if value is None else describe(make_set(typed(value, real)))


def _mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise ValueError(f"give a mapping, such as {{n: 50}}, not {value!r}")
    return value or {}


def _number(name: str, **bounds: float) -> Callable[[Any], float]:
    return lambda value: number(name, real(value), **bounds)


def _iterations(least: int) -> PlainValidator:
    return PlainValidator(lambda v: count("iterations", real(v), least=least, most=MOST_ITERATIONS))


Exponents = Annotated[list[float], _values(_number("p", least=2))]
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
            try:
                name = choice("key", key, cls.model_fields)
            except ValueError as error:
                raise Misplaced((key,), error) from None
            if name in clean:
                raise Misplaced((key,), f"{name} is given twice")
            clean[name] = value
        return clean


class Experiment(Section):
    methods: Annotated[list[tuple[str, str]], PlainValidator(_methods)]
    iterations: Annotated[int, _iterations(least=0)]
    p: Annotated[list[float] | None, _values(_number("p"))] = None
    alpha: Annotated[list[float | str], _values(read_alpha("tight"))] = ["tight"]
    start: Starts | None = None
    tolerance: Annotated[float, PlainValidator(_number("tolerance", least=0))] = 1e-8
    beta: Annotated[float | dict[str, float], PlainValidator(_beta)] = _beta({})
    step: Annotated[float | None, PlainValidator(_number("step", above=0))] = None
    problem: Annotated[str, PlainValidator(lambda value: str(value).strip())] = "paper"
    parameters: Annotated[dict[str, Any], PlainValidator(_mapping)] = {}
    constraint: Annotated[Any, PlainValidator(_constraint)] = None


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


class Claims(Section):
    p: Exponents
    radii: Annotated[list[float], _values(_number("a radius", above=0))]
    angles: Annotated[list[float], _values(_number("an angle"))]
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
        return Config.model_validate(source.data)
    except ValidationError as failure:
        lines = []
        for error in failure.errors():
            cause = error.get("ctx", {}).get("error")
            path = (*error["loc"], *getattr(cause, "path", ()))
            text = {"missing": "this key is needed", "dict_type": "expected a mapping of names"}
            lines.append(f"{source.place(path)}: {cause or text.get(error['type'], error['msg'])}")
        raise ConfigError("\n".join(lines)) from None
