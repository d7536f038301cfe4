"""Expand an experiment into cells, and try each problem as far as its first F value."""

import inspect
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from varineq.config import Misplaced, at
from varineq.config.reading import scalar
from varineq.config.schema import AUTO, Experiment
from varineq.config.values import locate
from varineq.pipeline.steps.cell import Cell
from varineq.pipeline.steps.isolation import afresh
from varineq.problems import PROBLEMS, loading
from varineq.solver import plugins
from varineq.solver.arguments import choice
from varineq.solver.engine.driver import Run
from varineq.solver.policies import POLICIES, rules
from varineq.solver.problem import InPlace, Problem
from varineq.solver.settings import Settings

SETTINGS = ("p", "alpha", "beta", "step", "first_step", "seed")  # which a cell may not take
BUILT_IN = {(m, p) for p in POLICIES for m in rules(p)} | {(AUTO, AUTO)}  # these need no plugin


class Point(NamedTuple):
    cell: Cell
    axes: dict[str, Any]  # its value on each axis that it takes
    fast: bool  # whether it is sure to run at the compiled pace


@dataclass
class Grid:
    points: dict[str, Point] = field(default_factory=dict)  # by the cell's name
    unused: list[tuple[str, ...]] = field(default_factory=list)  # keys that nothing takes


def _product(e: Experiment, *keys: str) -> Iterator[dict[str, Any]]:
    """Every combination of values on the axes that are, or are parts of, these keys."""
    axes = [axis for axis in e.sweep if axis in keys or axis.partition(".")[0] in keys]
    for values in itertools.product(*(e.sweep[axis] for axis in axes)):
        yield dict(zip(axes, values, strict=True))


def size(e: Experiment) -> int:
    """An upper bound on the number of cells, which needs no expansion."""
    own = dict.fromkeys(("beta", "step", "first_step"), 1)
    shared = len(e.p or [None]) * len(e.alpha)
    for axis, values in e.sweep.items():
        if (key := axis.partition(".")[0]) in own:
            own[key] *= len(values)
        else:
            shared *= len(values)
    with plugins.loaded(e.plugins):
        return shared * sum(own.get(_takes(policy), 1) for _, policy in e.methods)


def _takes(policy: str) -> str:
    return "" if policy == AUTO else POLICIES[policy].takes or ""


def _locate(problem: str, folder: Path) -> str:
    path, _, function = problem.rpartition(":")
    if not path:
        loading.factory(problem)
        return choice("problem", problem, PROBLEMS)
    return f"{locate(path, folder)}:{function.strip()}"


def expand(e: Experiment, folder: Path) -> Grid:
    """The cells, in a fixed order."""
    points: list[Point] = []
    taken, known = set[str](), set[str]()
    place = ("sweep", "problem") if "problem" in e.sweep else ("problem",)
    with plugins.loaded(e.plugins):
        for given in e.sweep.get("problem", [e.problem]):
            with afresh():
                with at(*place):
                    name = _locate(given, folder)
                    known |= (keys := _keys(e, name))
                for point in _of_problem(e, name, keys, place):
                    label = name if name in PROBLEMS else given
                    points.append(point._replace(axes=point.axes | {"problem": label}))
        taken |= {_takes(policy) for _, policy in e.methods} | known
    for key in [*(f"parameters.{name}" for name in e.parameters), *e.sweep]:
        if key.startswith("parameters.") and key not in taken:
            valid = ", ".join(sorted(k.partition(".")[2] for k in taken if "." in k)) or "none"
            problems = " or ".join(e.sweep.get("problem", [e.problem]))
            cause = f"{problems} has no parameter {key.partition('.')[2]!r}; it has: {valid}"
            raise Misplaced(("sweep", key) if key in e.sweep else ("parameters",), cause)
    taken |= {"problem", *("seed" for point in points if point.cell.seed is not None)}
    grid, order = Grid(), {pair: i for i, pair in enumerate(e.methods)}
    grid.unused += [(key,) for key in SETTINGS if key in e.model_fields_set - taken]
    grid.unused += [("sweep", a) for a in e.sweep if not {a, a.partition(".")[0]} & taken]
    for point in sorted(
        points,
        key=lambda t: (order[t.cell.method, t.cell.policy], t.cell.p or 0, t.cell.alpha or 0),
    ):
        grid.points.setdefault(point.cell.name(), point)
    return grid


def _keys(e: Experiment, name: str) -> set[str]:
    """The keys that a problem takes: p, alpha and parameters.NAME."""
    takes = inspect.signature(loading.factory(name)).parameters
    own = {k for k, v in takes.items() if v.kind not in (v.VAR_KEYWORD, v.VAR_POSITIONAL)}
    keys = {key if key in ("p", "alpha") else f"parameters.{key}" for key in own}
    if any(v.kind == v.VAR_KEYWORD for v in takes.values()):
        keys |= {f"parameters.{key}" for key in e.parameters}
        keys |= {axis for axis in e.sweep if axis.startswith("parameters.")}
    return keys


def _of_problem(
    e: Experiment, name: str, keys: set[str], place: tuple[str, ...]
) -> Iterator[Point]:
    for key in ("p", "alpha"):
        if key in e.parameters or f"parameters.{key}" in e.sweep:
            cause = f"give {key} by itself, not among the parameters"
            raise Misplaced(("parameters",) if key in e.parameters else ("sweep",), cause)
    fixed = {k: v for k, v in e.parameters.items() if f"parameters.{k}" in keys}
    exponents: list[Any] = e.p or [None]
    for p, alpha, axes in itertools.product(
        exponents, e.alpha, _product(e, *(key for key in keys if "." in key))
    ):
        parameters = fixed | {axis.partition(".")[2]: value for axis, value in axes.items()}
        blame = ("sweep", *axes)[:2] if axes else ("parameters",) if e.parameters else None
        with at(*blame or ("p",)):
            given = loading.arguments(name, p, alpha, parameters)
        try:
            problem = loading.load(name, given, e.constraint)
        except ValueError as error:
            subject = str(error).split()[0]
            if f"parameters.{subject}" in axes:
                blame = "sweep", f"parameters.{subject}"
            raise Misplaced(
                (subject,) if subject in ("p", "alpha") else blame or place, error
            ) from None
        if e.start is None and problem.start is None:
            raise Misplaced(("start",), f"this key is needed, since {name} has no start of its own")
        starts = e.start or [problem.start.tolist()]
        if problem.constraint is not None and e.constraint is not None:
            with at("constraint"):
                problem.constraint.check(len(starts[0]))
        with at(*(("start",) if e.start else place)), loading.blamed(name):
            problem.distances(Run(problem, starts[0], Settings()).x0[None])
        known: Any = problem.constants
        p, alpha = (known.p, known.alpha) if known else (given.get("p"), given.get("alpha"))
        base = Cell(
            problem=name,
            arguments=given,
            constraint=e.constraint,
            p=p,
            alpha=alpha,
            method="",
            policy="",
            beta=None,
            step=None,
            starts=starts,
            iterations=e.iterations,
            tolerance=e.tolerance,
        )
        for point in _of_methods(e, base, problem):
            yield point._replace(axes=point.axes | axes)


def _of_methods(e: Experiment, base: Cell, problem: Problem) -> Iterator[Point]:
    noisy = problem.sample is not None
    for method, policy in e.methods:
        takes, own = _takes(policy), (method, policy) not in BUILT_IN
        fast = isinstance(problem.operator, InPlace) and not (own or e.constraint or policy == AUTO)
        for axes in _product(e, takes, "seed" if noisy else ""):
            settings: dict[str, Any] = {"seed": e.seed if noisy else None}
            settings |= {takes: getattr(e, takes)} if takes in SETTINGS else {}
            settings |= {axis: value for axis, value in axes.items() if "." not in axis}
            if parts := {axis[-1]: value for axis, value in axes.items() if "." in axis}:
                if not isinstance(e.beta, dict):
                    raise Misplaced(("beta",), "a constant beta has no a or b to sweep")
                settings["beta"] = e.beta | parts
            files = e.plugins if own else None
            cell = replace(base, method=method, policy=policy, plugins=files, **settings)
            with at("methods", method):
                if policy != AUTO:
                    Settings(**cell.keywords()).numbers(problem.constants)
                elif noisy:
                    raise ValueError(
                        f"auto is not for a stochastic problem, such as {cell.problem}"
                    )
            yield Point(cell, axes, fast)


def label(value: Any) -> Any:
    """A value on an axis, as the summary has it. Text that would read as no text is quoted."""
    if isinstance(value, str):
        return value if scalar(value) == value else json.dumps(value)
    plain = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if plain else json.dumps(value, ensure_ascii=False)
