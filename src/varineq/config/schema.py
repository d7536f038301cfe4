"""The keys of a config, with their types and defaults. config/README.md says what each means.

`validate` turns the merged config into a `Config`, from which the workflow plans its jobs. The
classes below are pydantic models. A field of the form

    name: Annotated[type, PlainValidator(reader)] = default

is a key whose value is converted and checked by the function `reader`. Checks that need the
problem itself, such as whether it has a metric, come later, in pipeline/planning/grid.py.
"""

import re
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
from varineq.config.sweeps import AxisValues, read_sweep
from varineq.config.values import (
    Reader,
    alpha_reader,
    as_list,
    default_beta,
    locate,
    locate_input,
    number_reader,
    parse_number,
    read_average,
    read_beta,
    read_flag,
    read_label,
    read_name,
    read_seed,
)
from varineq.problems.loading import describe_set, make_set
from varineq.solver import plugins
from varineq.solver.arguments import choice, count, number

MAX_STARTS = 10_000  # in one `start` key
MAX_COORDINATES = 100_000  # of all the points in one `start` key together
MAX_ITERATIONS = 10**11  # one run of this many takes about an hour on the paper's operator
MIN_WIDTH, MAX_WIDTH = 2, 30  # of a figure, in inches
# The values that the keys `best` and `figure.y` accept, besides the names of a problem's metrics.
BEST_QUANTITIES = ("evaluations", "distance", "residual")
FIGURE_QUANTITIES = ("distance", "residual", "step", "plane")

# An experiment's name is used for a folder, a figure and a Snakemake target. So it must not be the
# name of one of these outputs and rules, nor such a name with a suffix, such as "claims.csv".
RESERVED_NAMES = {
    *("all", "accept", "verify", "solve", "summarize", "draw", "check", "race", "measure"),
    *("table1", "constants", "theorems", "claims", "orders", "rates", "report", "experiment"),
    *("trajectories", "summaries", "notebooks", "figures", "tables", "plan", "checks", "races"),
    *("results", "logs", "config", "solve_one"),
}
# Our wording for two of pydantic's own errors, by their type.
PYDANTIC_MESSAGES = {"missing": "this key is needed", "dict_type": "expected a mapping of names"}


def validate(source: ConfigSource) -> "Config":
    """Return the validated config, or raise a ConfigError that has a line for each mistake."""
    try:
        return Config.model_validate(source.data, context=source.folder)
    except ValidationError as failure:
        messages = []
        for error in failure.errors():
            cause = error.get("ctx", {}).get("error")  # the ValueError, if our code raised one
            path = (*error["loc"], *getattr(cause, "path", ()))
            message = cause or PYDANTIC_MESSAGES.get(error["type"], error["msg"])
            messages.append(f"{source.place(path)}: {message}")
        raise ConfigError("\n".join(messages)) from None


def _config_folder(info: ValidationInfo) -> Path:
    """Return the folder of the config file, which `validate` passes to pydantic as the context."""
    return info.context or Path()


def _one_or_more(read: Reader) -> PlainValidator:
    """Make a validator of one value or a list. It drops repeats, and sorts words before numbers."""

    def read_all(value: Any) -> list[Any]:
        if value == []:
            raise ValueError("the list is empty; give at least one value")
        distinct = {read(item) for item in as_list(value)}
        return sorted(distinct, key=lambda item: (not isinstance(item, str), item))

    return PlainValidator(read_all)


def _budget(name: str, least: int) -> PlainValidator:
    """Make a validator of a number of iterations or of calls of F."""
    return PlainValidator(
        lambda value: count(name, parse_number(value), least=least, most=MAX_ITERATIONS)
    )


def _read_starts(value: Any) -> list[list[float]]:
    """Read one point or a list of points, and return a list of points."""
    points = as_list(value)
    is_one_point = not any(isinstance(item, list) for item in points)
    if is_one_point:
        points = [points]
    if len(points) > MAX_STARTS:
        raise ValueError(f"{len(points):,} starts are above the limit of {MAX_STARTS:,}")
    if not all(isinstance(point, list) and 0 < len(point) == len(points[0]) for point in points):
        raise ValueError("give a point, such as [10, 10], or a list of points of one length")
    coordinates = len(points) * len(points[0])
    if coordinates > MAX_COORDINATES:
        raise ValueError(
            f"{coordinates:,} numbers are above the limit of {MAX_COORDINATES:,}; "
            "give the problem its own start, as in Problem(F, start=x0)"
        )
    read_coordinate = number_reader("a start's coordinate")
    return [list(map(read_coordinate, point)) for point in points]


def _read_plugins(value: Any, info: ValidationInfo) -> list[str]:
    names = [] if value is None else as_list(value)
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"give a Python file or a list of them, not {value!r}")
    files = list(dict.fromkeys(locate(name, _config_folder(info)) for name in names))
    with plugins.loaded(files):  # so that a mistake in a plugin is reported at this key
        return files


def _read_inputs(value: Any, info: ValidationInfo) -> list[str]:
    names = [] if value is None else as_list(value)
    # A folder with a name such as 2024 arrives as an integer.
    if not all(type(name) in (str, int) and str(name).strip() for name in names):
        raise ValueError(f"give a file, a folder, a glob pattern or a list of them, not {value!r}")
    folder = _config_folder(info)
    return sorted({path for name in names for path in locate_input(str(name), folder)})


def _read_methods(value: Any, info: ValidationInfo) -> list[Contender]:
    if "plugins" not in info.data:
        return []  # the key `plugins` was invalid, and pydantic reports that error
    with plugins.loaded(info.data["plugins"]):
        return read_contenders(value)


def _read_mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise ValueError(f"give a mapping, such as {{n: 50}}, not {value!r}")
    return value or {}


def _read_options(value: Any) -> dict[str, float]:
    options = {}
    for name, raw in _read_mapping(value).items():
        with at(name):
            if isinstance(raw, list | dict):
                raise ValueError(f"give one number; for several, sweep the axis options.{name}")
            options[name] = number(name, parse_number(raw))
    return options


def _read_constraint(value: Any) -> Any:
    """Build the set and describe it again, so that all spellings of a set give the same cell."""
    return None if value is None else describe_set(make_set(parse_scalars(value, parse_number)))


def _read_quantity(value: Any) -> str:
    """Read the name of a built-in quantity, in any case, or of a metric, which keeps its case."""
    if not isinstance(value, str):
        raise ValueError(f"give a name, such as residual or that of a metric, not {value!r}")
    name = value.strip()
    return name.lower() if name.lower() in BEST_QUANTITIES + FIGURE_QUANTITIES else name


def _read_quantities(value: Any) -> list[str]:
    names = as_list(value) or [value]  # `_read_quantity` refuses an empty list
    return list(dict.fromkeys(map(_read_quantity, names)))


def _read_labels(value: Any) -> list[str]:
    return list(map(read_label, as_list(value)))


def _read_width(value: Any) -> float:
    width = number("width", parse_number(value))
    if not MIN_WIDTH <= width <= MAX_WIDTH:
        raise ValueError(f"the width is in inches, from {MIN_WIDTH} to {MAX_WIDTH}, not {value}")
    return width


def _read_x_scale(value: Any) -> str:
    return choice("xscale", value, ("log", "linear"))


def _read_x_axis(value: Any) -> str:
    return choice("x", value, ("iterations", "evaluations"))


# The types of keys that several sections have. The paper's operator needs p ≥ 2.
Exponents = Annotated[list[float], _one_or_more(number_reader("p", least=2))]
Starts = Annotated[list[list[float]], PlainValidator(_read_starts)]
Iterations = Annotated[int, _budget("iterations", least=2)]


class ConfigSection(BaseModel):
    """The base class of each mapping in a config that has a fixed set of keys."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _normalize_keys(cls, data: Any) -> Any:
        """Accept a key in any case. Refuse an unknown key, with a list of the valid ones."""
        if not isinstance(data, dict):
            raise ValueError(f"expected a mapping with the keys: {', '.join(cls.model_fields)}")
        normalized = {}
        for key, value in data.items():
            with at(key):
                name = choice("key", key, cls.model_fields)
                if name in normalized:
                    raise ValueError(f"{name} is given twice")
            normalized[name] = value
        return normalized


class FigureSection(ConfigSection):
    """An experiment's key `figure`."""

    x: Annotated[str | None, PlainValidator(_read_x_axis)] = None
    y: Annotated[list[str], PlainValidator(_read_quantities)] = []
    xscale: Annotated[str, PlainValidator(_read_x_scale)] = "log"
    ylabel: Annotated[list[str], PlainValidator(_read_labels)] = []
    width: Annotated[float | None, PlainValidator(_read_width)] = None
    title: Annotated[str | None, PlainValidator(read_label)] = None
    note: Annotated[bool, PlainValidator(read_flag)] = True

    @model_validator(mode="after")
    def _check_label_count(self) -> "FigureSection":
        if self.ylabel and len(self.ylabel) != len(self.y):
            cause = "give `y` too, and one label for each of its quantities"
            raise InvalidValue(("ylabel",), cause)
        return self


class Experiment(ConfigSection):
    """One entry of the section `experiments`."""

    # pydantic validates the fields in this order, and `methods` needs the plugins.
    plugins: Annotated[list[str], PlainValidator(_read_plugins)] = []
    methods: Annotated[list[Contender], PlainValidator(_read_methods)]
    iterations: Annotated[int | None, _budget("iterations", least=0)] = None
    evaluations: Annotated[int | None, _budget("evaluations", least=1)] = None
    p: Annotated[list[float] | None, _one_or_more(number_reader("p"))] = None
    # "tight" stands for the smallest α that is valid for the paper's operator.
    alpha: Annotated[list[float | str], _one_or_more(alpha_reader("tight"))] = ["tight"]
    start: Starts | None = None
    tolerance: Annotated[float, PlainValidator(number_reader("tolerance", least=0))] = 1e-8
    beta: Annotated[float | dict[str, float], PlainValidator(read_beta)] = default_beta()
    step: Annotated[float | None, PlainValidator(number_reader("step", above=0))] = None
    first_step: Annotated[float | None, PlainValidator(number_reader("first_step", above=0))] = None
    options: Annotated[dict[str, float], PlainValidator(_read_options)] = {}
    average: Annotated[str, PlainValidator(read_average)] = "none"
    seed: Annotated[int, PlainValidator(read_seed)] = 0
    problem: Annotated[str, PlainValidator(read_name)] = "paper"
    parameters: Annotated[dict[str, Any], PlainValidator(_read_mapping)] = {}
    constraint: Annotated[Any, PlainValidator(_read_constraint)] = None
    inputs: Annotated[list[str], PlainValidator(_read_inputs)] = []
    sweep: Annotated[AxisValues, PlainValidator(read_sweep)] = {}
    compile: Annotated[bool, PlainValidator(read_flag)] = True
    record_x: Annotated[bool, PlainValidator(read_flag)] = True
    best: Annotated[str | None, PlainValidator(_read_quantity)] = None
    figure: FigureSection = FigureSection()

    @model_validator(mode="after")
    def _check_related_keys(self) -> "Experiment":
        if self.iterations is None and self.evaluations is None:
            cause = "this key is needed, or `evaluations` for a budget in calls of F"
            raise InvalidValue(("iterations",), cause)
        if self.best == "evaluations" and self.tolerance == 0:
            cause = "evaluations are the calls of F to reach the tolerance, which must be above 0"
            raise InvalidValue(("best",), cause)
        if "plane" in self.figure.y and not self.record_x:
            cause = "plane draws the iterates, so it needs record_x: true"
            raise InvalidValue(("figure", "y"), cause)
        return self


class Table1Section(ConfigSection):
    """The runs whose errors are compared with the bounds of the paper's Table 1."""

    p: Exponents
    start: Starts
    iterations: Iterations


class TheoremsSection(ConfigSection):
    """The runs and searches that check the paper's statements."""

    p: Exponents
    # "between" stands for the α halfway from (p − 2)/(p − 1) to 1.
    alpha: Annotated[list[float | str], _one_or_more(alpha_reader("tight", "between"))]
    start: Starts
    iterations: Iterations
    long_iterations: Iterations
    effort: Annotated[float, PlainValidator(number_reader("effort", above=0))] = 1.0


class ClaimsSection(ConfigSection):
    """The runs on which the paper's claims are judged. The starts are in polar coordinates."""

    p: Exponents
    radii: Annotated[list[float], _one_or_more(number_reader("a radius", above=0))]
    angles: Annotated[list[float], _one_or_more(number_reader("an angle"))]
    iterations: Iterations
    long_iterations: Iterations


class Config(ConfigSection):
    """A whole config."""

    experiments: dict[str, Experiment]
    table1: Table1Section | None = None
    theorems: TheoremsSection | None = None
    claims: ClaimsSection | None = None

    @model_validator(mode="after")
    def _check_experiment_names(self) -> "Config":
        if not self.experiments:
            raise InvalidValue(("experiments",), "there is no experiment; name at least one")
        taken = set(RESERVED_NAMES)
        for name in self.experiments:
            if not re.fullmatch(r"\w[\w.-]{0,59}", name):
                cause = "a name is up to 60 letters, digits, _, - and ., and starts with no - or ."
                raise InvalidValue(("experiments", name), cause)
            lowercase = name.lower()  # some file systems ignore case
            without_suffix = lowercase.rpartition(".")[0]
            if lowercase in taken or without_suffix in RESERVED_NAMES:
                cause = f"the name {name} is taken by another output or target; choose another"
                raise InvalidValue(("experiments", name), cause)
            taken.add(lowercase)
        return self
