"""Expand an experiment into its cells: one for each combination of its settings.

Each problem is built, and F is called at its first start, so that a mistake is reported with its
place in the config before any job runs. A *contender* is one entry of the experiment's `methods`. A
problem or a contender *takes* a key if it uses that key's value.
"""

import copy
import difflib
import inspect
import itertools
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from varineq.config import InvalidValue, Keys, at
from varineq.config.contenders import AUTO
from varineq.config.schema import QUANTITIES, RANKINGS, Experiment
from varineq.config.values import locate
from varineq.pipeline.planning.contender_settings import SCHEDULE, axes_of, cell_fields
from varineq.pipeline.programs.cell import Cell
from varineq.pipeline.programs.isolation import isolated
from varineq.problems import PROBLEMS, loading
from varineq.solver import plugins
from varineq.solver.arguments import choice
from varineq.solver.engine.driver import MethodRun
from varineq.solver.policies import is_built_in
from varineq.solver.problem import InPlace, Problem
from varineq.solver.settings import RunSettings, uses_alpha
from varineq.store.experiments import COLUMNS, is_axis

# The keys of an experiment that get a warning if no cell takes them.
MAY_BE_UNUSED = ("p", "alpha", "beta", "step", "first_step", "average", "seed")


class GridPoint(NamedTuple):
    """A point of the grid: a cell, with the contender and the values of the axes that led to it."""

    cell: Cell
    contender: int  # the index into the experiment's `methods`
    values: dict[str, Any]  # of p, alpha and each axis that the cell takes
    fast: bool  # whether it is sure to run as fast as compiled code, for the estimate of its time


@dataclass
class Grid:
    points: dict[str, GridPoint] = field(default_factory=dict)  # one for each cell, by its name
    # The rows of the summary, each with its cell's name. Several contenders may share a cell.
    rows: list[tuple[str, GridPoint]] = field(default_factory=list)
    unused: list[Keys] = field(default_factory=list)  # the keys that nothing takes


def _combinations(axes: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def max_cell_count(e: Experiment) -> int:
    """An upper bound on the number of cells, which needs no expansion."""
    of_problem = [v for axis, v in e.sweep.items() if axis.startswith(("problem", "parameters."))]
    problems = len(e.p or [None]) * len(e.alpha) * math.prod(map(len, of_problem))
    return problems * sum(
        math.prod(map(len, axes_of(e, contender).values())) for contender in e.methods
    )


def expand(e: Experiment, folder: Path) -> Grid:
    """The experiment's cells, in a fixed order. `folder` is that of its config."""
    _refuse_unknown_options(e)
    if not isinstance(e.beta, dict) and e.sweep.keys() & SCHEDULE:
        raise InvalidValue(("beta",), "a constant beta has no a or b to sweep")
    points: list[GridPoint] = []
    problem_keys: set[str] = set()
    place = ("sweep", "problem") if "problem" in e.sweep else ("problem",)
    with plugins.loaded(e.plugins):
        for given in e.sweep.get("problem", [e.problem]):
            with isolated(), at(*place):
                name = _locate(given, folder)
                if name not in PROBLEMS:  # if the user's code hangs, this contender says where
                    print(f"Trying {name}", file=sys.stderr, flush=True)
                problem_keys |= (keys := _keys(e, name))
            shown = {"problem": name if name in PROBLEMS else given}
            own = _of_problem(e, name, keys, place)
            points += [point._replace(values=point.values | shown) for point in own]
    _refuse_unknown_parameters(e, problem_keys)
    grid = Grid(unused=_unused(e, problem_keys, points))
    listed = set()
    for point in sorted(
        points, key=lambda t: (t.contender, t.values["p"] or 0, t.values["alpha"] or 0)
    ):
        grid.points.setdefault(name := point.cell.name(), point)
        # A cell has one row for each contender and panel that shows it. Values that it does not take,
        # such as an unused p, would only repeat that row.
        if (row := (name, point.contender, point.values["alpha"])) not in listed:
            listed.add(row)
            grid.rows.append((name, point))
    return grid


def _unused(e: Experiment, problem_keys: set[str], points: list[GridPoint]) -> list[Keys]:
    """The experiment's keys and axes that neither a problem nor a contender takes."""
    taken = {
        "problem",
        *problem_keys,
        *(axis for contender in e.methods for axis in contender.takes),
    }
    taken |= {"seed" for point in points if point.cell.seed is not None}
    taken |= {"alpha" for point in points if point.cell.policy_alpha is not None}
    keys: list[Keys] = [(key,) for key in MAY_BE_UNUSED if key in e.model_fields_set - taken]
    return keys + [("sweep", axis) for axis in e.sweep if axis not in taken]


def _refuse_unknown_options(e: Experiment) -> None:
    known = list(
        dict.fromkeys(a for contender in e.methods for a in contender.takes if "options." in a)
    )
    given = {f"options.{name}": ("options", name) for name in e.options}
    given |= {axis: ("sweep", axis) for axis in e.sweep if axis.startswith("options.")}
    for axis, place in given.items():
        if axis not in known:
            valid = ", ".join(name.partition(".")[2] for name in known) or "none"
            cause = f"no method or policy here has the option {axis.partition('.')[2]!r}"
            raise InvalidValue(place, f"{cause}; they have: {valid}")


def _refuse_unknown_parameters(e: Experiment, taken: set[str]) -> None:
    for key in [*(f"parameters.{name}" for name in e.parameters), *e.sweep]:
        if key.startswith("parameters.") and key not in taken:
            known = sorted(k.partition(".")[2] for k in taken if k.startswith("parameters."))
            problems = " or ".join(e.sweep.get("problem", [e.problem]))
            cause = f"{problems} has no parameter {key.partition('.')[2]!r}"
            place = ("sweep", key) if key in e.sweep else ("parameters",)
            raise InvalidValue(place, f"{cause}; it has: {', '.join(known) or 'none'}")


def _locate(problem: str, folder: Path) -> str:
    """The name of a built-in problem, or file.py:function with the file's path."""
    path, _, function = problem.rpartition(":")
    if not path:
        loading.factory(problem)  # refuses an unknown name, and mentions file.py:function too
        return choice("problem", problem, PROBLEMS)
    return f"{locate(path, folder)}:{function.strip()}"


def _keys(e: Experiment, name: str) -> set[str]:
    """The keys that a problem takes: p, alpha and parameters.NAME."""
    takes = inspect.signature(loading.factory(name)).parameters
    own = {k for k, v in takes.items() if v.kind not in (v.VAR_KEYWORD, v.VAR_POSITIONAL)}
    keys = {key if key in ("p", "alpha") else f"parameters.{key}" for key in own}
    if any(v.kind == v.VAR_KEYWORD for v in takes.values()):
        keys |= {f"parameters.{key}" for key in e.parameters}
        keys |= {axis for axis in e.sweep if axis.startswith("parameters.")}
    return keys


def _of_problem(e: Experiment, name: str, keys: set[str], place: Keys) -> Iterator[GridPoint]:
    """The points of one problem, for each p, α and value of its parameters."""
    for key in ("p", "alpha"):
        if key in e.parameters or f"parameters.{key}" in e.sweep:
            cause = f"give {key} by itself, not among the parameters"
            raise InvalidValue(("parameters",) if key in e.parameters else ("sweep",), cause)
    fixed = {k: v for k, v in e.parameters.items() if f"parameters.{k}" in keys}
    swept = _combinations({axis: values for axis, values in e.sweep.items() if axis in keys})
    exponents: list[Any] = e.p or [None]
    for p, alpha, axes in itertools.product(exponents, e.alpha, swept):
        parameters = fixed | {axis.partition(".")[2]: value for axis, value in axes.items()}
        # The key at which an error is reported, unless the error names its own cause.
        blame: Keys = ("parameters",) if e.parameters else ()
        if axes:
            blame = "sweep", next(iter(axes))
        # Reload the user's code and reseed the generators, as a job does before each cell. A random
        # start then does not depend on which problems were built before this one.
        with isolated():
            with at(*blame or ("p",)):
                given = loading.arguments(name, p, alpha, parameters)
            try:
                problem = loading.load(name, copy.deepcopy(given), e.constraint)
            except ValueError as error:
                subject = str(error).split()[0]  # a built-in's message begins with the argument
                if f"parameters.{subject}" in axes:
                    blame = "sweep", f"parameters.{subject}"
                raise InvalidValue(
                    (subject,) if subject in ("p", "alpha") else blame or place, error
                ) from None
            base = _base_cell(e, name, given, problem, place)
        for point in _of_contenders(e, base, problem, alpha):
            yield point._replace(values=point.values | axes)


def _base_cell(
    e: Experiment, name: str, given: dict[str, Any], problem: Problem, place: Keys
) -> Cell:
    """Try the problem at its first start, and return what all its cells have in common."""
    if e.start is None and problem.start is None:
        raise InvalidValue(("start",), f"this key is needed, since {name} has no start of its own")
    starts = e.start or [problem.start.tolist()]
    if problem.constraint is not None and e.constraint is not None:
        with at("constraint"):
            problem.constraint.check(len(starts[0]))
    with at(*(("start",) if e.start else place)), loading.locating_errors(name):
        x0 = MethodRun(problem, starts[0], RunSettings()).x0
    with at(*place), loading.locating_errors(name):
        problem.measure(x0[None])
    _check_quantities(e, name, problem, len(x0), place)
    known = problem.constants
    return Cell(
        problem=name,
        arguments=given,
        constraint=e.constraint,
        p=known.p if known else given.get("p"),
        alpha=known.alpha if known else given.get("alpha"),
        method="",
        policy="",
        beta=None,
        step=None,
        starts=starts,
        # An iteration calls F at least once, so a budget in calls also bounds the iterations.
        iterations=e.iterations if e.iterations is not None else e.evaluations or 0,
        tolerance=e.tolerance,
        evaluations=e.evaluations,
        compile=None if e.compile else False,
        record_x=None if e.record_x else False,
    )


def _check_quantities(e: Experiment, name: str, problem: Problem, size: int, place: Keys) -> None:
    """Refuse a `best` or a figure's `y` that this problem, with `size` unknowns, cannot give."""
    for metric in problem.metrics:
        if metric in COLUMNS + QUANTITIES or is_axis(metric):
            raise InvalidValue(
                place, f"the name {metric} is taken by the summary; rename that metric"
            )
    lacking = {"distance": "has no known solution"} if problem.solution is None else {}
    lacking |= {"plane": f"has {size} unknowns, and not 2"} if size != 2 else {}
    asked: list[tuple[Keys, str, tuple[str, ...]]] = (
        [(("best",), e.best, RANKINGS)] if e.best else []
    )
    for key, quantity, built_in in asked + [(("figure", "y"), y, QUANTITIES) for y in e.figure.y]:
        valid = [other for other in (*built_in, *problem.metrics) if other not in lacking]
        if quantity not in valid:
            close = "".join(
                f" Did you mean {v}?" for v in difflib.get_close_matches(quantity, valid, 1)
            )
            cause = f"{name} {lacking.get(quantity, f'has no metric {quantity!r}')}.{close}"
            raise InvalidValue(key, f"{cause} Choose from: {', '.join(valid)}")


def _of_contenders(
    e: Experiment, base: Cell, problem: Problem, alpha: float | str
) -> Iterator[GridPoint]:
    """The points of every contender on one problem, for which the config gives this α."""
    is_noisy = problem.sample is not None
    # On a problem without constants, the config's α goes to the policies that use one.
    with_alpha = [
        contender
        for contender in e.methods
        if problem.constants is None and not isinstance(alpha, str)
        if contender.method != AUTO and uses_alpha(contender.method, contender.policy)
    ]
    case = {"p": base.p, "alpha": alpha if with_alpha else base.alpha}
    for index, contender in enumerate(e.methods):
        is_own = contender.method != AUTO and not is_built_in(contender.method, contender.policy)
        fast = isinstance(problem.operator, InPlace) and e.compile and not problem.metrics
        fast &= not (is_own or e.constraint or contender.method == AUTO)
        shared: dict[str, Any] = {"plugins": e.plugins if is_own else None}
        shared |= {"alpha": alpha, "policy_alpha": alpha} if contender in with_alpha else {}
        axes = {a: values for a, values in axes_of(e, contender).items() if is_noisy or a != "seed"}
        for values in _combinations(axes):
            cell = replace(base, **shared, **cell_fields(contender, values))
            with at("methods", *contender.place):
                _check(cell, problem)
            yield GridPoint(cell, index, case | values, fast)


def _check(cell: Cell, problem: Problem) -> None:
    """Raise the ValueError that solving the cell would raise about its settings."""
    if cell.method != AUTO:
        keywords = {k: v for k, v in cell.keywords().items() if k not in ("compile", "record_x")}
        RunSettings(**keywords).numbers(problem.constants)
    elif problem.sample is not None:
        raise ValueError(f"auto is not for a stochastic problem, such as {cell.problem}")
