"""Expand an experiment into its cells: one for each combination of its settings.

`expand` loops over the experiment's problems, then over each problem's p, α and parameters, and
then over the contenders and their settings. It builds each problem and tries it at the first start,
so that a mistake is reported before any job runs, with its *place*: the keys that lead to it in the
config. A block `with at(keys)` attaches that place to any ValueError that is raised inside it.

A problem or a contender *takes* a setting if it uses that setting's value. A setting multiplies
only the cells that take it: in a sweep over β, a policy that has no β gets one cell.
"""

import copy
import inspect
import itertools
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from varineq.config import InvalidValue, Keys, at
from varineq.config.contenders import AUTO, Contender
from varineq.config.schema import Experiment
from varineq.config.sweeps import AxisValues
from varineq.config.values import locate
from varineq.pipeline.planning import experiment_checks as checks
from varineq.pipeline.planning.contender_settings import axis_values, cell_fields
from varineq.pipeline.programs.cell import Cell
from varineq.pipeline.programs.isolation import isolated
from varineq.problems import PROBLEMS, loading
from varineq.solver import plugins
from varineq.solver.arguments import choice
from varineq.solver.policies import is_built_in
from varineq.solver.problem import InPlace, Problem
from varineq.solver.settings import uses_alpha

# If the experiment gives one of these keys and no cell takes it, the user gets a warning.
WARN_IF_UNUSED = ("p", "alpha", "beta", "step", "first_step", "average", "seed")


class GridPoint(NamedTuple):
    """A cell, with the contender and the settings in the config that led to it."""

    cell: Cell
    contender_index: int  # in the experiment's `methods`
    settings: dict[str, Any]  # p, alpha, the problem, and each axis that the cell takes
    # Whether the cell is sure to be able to run wholly as compiled code. `jobs.py` uses this to
    # estimate its time, and to decide whether the two engines are known to give the same result.
    fast: bool


@dataclass
class Grid:
    """The cells of one experiment."""

    points: dict[str, GridPoint]  # one for each cell, by the cell's name
    # The cell's name and the point for each entry of the summary. A cell has several entries if
    # several contenders share it, or if it takes no α and is shown in the panel of each α.
    summary_entries: list[tuple[str, GridPoint]]
    unused: list[Keys]  # the experiment's keys and axes that no cell takes


def max_cell_count(experiment: Experiment) -> int:
    """Return an upper bound on the number of cells. It is quick, even for a huge grid."""
    problem_axes = {
        axis: values
        for axis, values in experiment.sweep.items()
        if axis == "problem" or axis.startswith("parameters.")
    }
    problems = len(experiment.p or [None]) * len(experiment.alpha) * _count(problem_axes)
    return problems * sum(_count(axis_values(experiment, c)) for c in experiment.methods)


def expand(experiment: Experiment, config_folder: Path) -> Grid:
    """Return the experiment's cells in a fixed order, or raise InvalidValue for a mistake."""
    checks.refuse_unknown_options(experiment)
    checks.refuse_sweep_of_constant_beta(experiment)
    points: list[GridPoint] = []
    taken_by_problems: set[str] = set()
    with plugins.loaded(experiment.plugins):
        for name_in_config in experiment.sweep.get("problem", [experiment.problem]):
            # `isolated` undoes what the user's code does to the state of this process.
            with isolated(), at(*checks.problem_place(experiment)):
                name = _locate_problem(name_in_config, config_folder)
                if name not in PROBLEMS:  # if the user's code hangs, this message shows where
                    print(f"Trying {name}", file=sys.stderr, flush=True)
                taken = _settings_taken_by(name, experiment)
            taken_by_problems |= taken
            name_in_summary = name if name in PROBLEMS else name_in_config
            for point in _points_of_problem(experiment, name, taken):
                points.append(_with_settings(point, {"problem": name_in_summary}))
    checks.refuse_unknown_parameters(experiment, taken_by_problems)
    return _collect(points, unused=_unused_keys(experiment, taken_by_problems, points))


def _count(axes: AxisValues) -> int:
    """Count the combinations of the axes' values."""
    return math.prod(len(values) for values in axes.values())


def _combinations(axes: AxisValues) -> Iterator[dict[str, Any]]:
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def _with_settings(point: GridPoint, settings: dict[str, Any]) -> GridPoint:
    return point._replace(settings=point.settings | settings)


def _collect(points: list[GridPoint], unused: list[Keys]) -> Grid:
    """Sort the points by contender, p and α, and drop the repeats.

    Repeats come from settings that a cell does not take, such as several p for a problem with no p.
    """

    def sort_key(point: GridPoint) -> tuple[int, float, float]:
        return point.contender_index, point.settings["p"] or 0, point.settings["alpha"] or 0

    by_cell: dict[str, GridPoint] = {}
    entries: dict[tuple[str, int, float | None], tuple[str, GridPoint]] = {}
    for point in sorted(points, key=sort_key):
        name = point.cell.name()
        by_cell.setdefault(name, point)
        entries.setdefault((name, point.contender_index, point.settings["alpha"]), (name, point))
    return Grid(by_cell, list(entries.values()), unused)


def _unused_keys(
    experiment: Experiment, taken_by_problems: set[str], points: list[GridPoint]
) -> list[Keys]:
    """List the experiment's keys and axes that neither a problem nor a contender takes."""
    taken = {"problem", *taken_by_problems}
    for contender in experiment.methods:
        taken.update(contender.accepted_settings)
    if any(point.cell.seed is not None for point in points):
        taken.add("seed")
    if any(point.cell.policy_alpha is not None for point in points):
        taken.add("alpha")
    given_but_not_taken = experiment.model_fields_set - taken
    keys: list[Keys] = [(key,) for key in WARN_IF_UNUSED if key in given_but_not_taken]
    return keys + [("sweep", axis) for axis in experiment.sweep if axis not in taken]


def _locate_problem(name_in_config: str, config_folder: Path) -> str:
    """Return the name of a built-in problem, or file.py:function with the file's actual path."""
    path, _, function = name_in_config.rpartition(":")
    if path:
        return f"{locate(path, config_folder)}:{function.strip()}"
    # `factory` is called only for its error on an unknown name. Unlike the error of `choice`, that
    # one mentions the form file.py:function.
    loading.factory(name_in_config)
    return choice("problem", name_in_config, PROBLEMS)


def _settings_taken_by(problem_name: str, experiment: Experiment) -> set[str]:
    """Find which of p, alpha and parameters.NAME are arguments of the problem's function."""
    taken = set()
    for name, argument in inspect.signature(loading.factory(problem_name)).parameters.items():
        if argument.kind == argument.VAR_KEYWORD:  # with **kwargs, it takes every parameter
            taken |= {f"parameters.{parameter}" for parameter in experiment.parameters}
            taken |= {axis for axis in experiment.sweep if axis.startswith("parameters.")}
        elif argument.kind != argument.VAR_POSITIONAL:
            taken.add(name if name in ("p", "alpha") else f"parameters.{name}")
    return taken


def _points_of_problem(experiment: Experiment, name: str, taken: set[str]) -> Iterator[GridPoint]:
    """Yield the points of one problem, for each p, α and combination of its parameters."""
    checks.refuse_exponents_as_parameters(experiment)
    fixed = {k: v for k, v in experiment.parameters.items() if f"parameters.{k}" in taken}
    swept_axes = {axis: values for axis, values in experiment.sweep.items() if axis in taken}
    p_values: list[Any] = experiment.p or [None]
    for p, alpha, swept in itertools.product(p_values, experiment.alpha, _combinations(swept_axes)):
        parameters = fixed | {axis.removeprefix("parameters."): v for axis, v in swept.items()}
        # Reload the user's code and reseed the random generators, as a job does before each cell.
        # A random start then does not depend on which problems were built before this one.
        with isolated():
            # A wrong or missing argument is reported at the parameters, or at p if there are none.
            with at(*(_parameters_place(experiment, swept) or ("p",))):
                arguments = loading.arguments(name, p, alpha, parameters)
            try:
                problem = loading.load(name, copy.deepcopy(arguments), experiment.constraint)
            except ValueError as error:
                raise InvalidValue(_place_of_error(error, experiment, swept), error) from None
            starts = checks.checked_starts(experiment, name, problem)
        template = _template_cell(experiment, name, arguments, problem, starts)
        for point in _points_of_contenders(experiment, template, problem, alpha):
            yield _with_settings(point, swept)


def _parameters_place(experiment: Experiment, swept: dict[str, Any]) -> Keys:
    """Return the key that gives the problem its parameters, or () if there is none."""
    if swept:
        return "sweep", next(iter(swept))
    return ("parameters",) if experiment.parameters else ()


def _place_of_error(error: ValueError, experiment: Experiment, swept: dict[str, Any]) -> Keys:
    """Guess which key of the config caused an error in building a problem."""
    argument = str(error).split()[0]  # a built-in problem's message begins with the wrong argument
    if argument in ("p", "alpha"):
        return (argument,)
    if f"parameters.{argument}" in swept:
        return "sweep", f"parameters.{argument}"
    return _parameters_place(experiment, swept) or checks.problem_place(experiment)


def _template_cell(
    experiment: Experiment,
    name: str,
    arguments: dict[str, Any],
    problem: Problem,
    starts: list[list[float]],
) -> Cell:
    """Make a cell with the fields that all contenders share on this problem, and no method yet."""
    constants = problem.constants
    iterations = experiment.iterations
    if iterations is None:  # each iteration calls F, so the budget of calls bounds the iterations
        iterations = experiment.evaluations or 0
    return Cell(
        problem=name,
        arguments=arguments,
        constraint=experiment.constraint,
        p=constants.p if constants else arguments.get("p"),
        alpha=constants.alpha if constants else arguments.get("alpha"),
        method="",
        policy="",
        beta=None,
        step=None,
        starts=starts,
        iterations=iterations,
        tolerance=experiment.tolerance,
        evaluations=experiment.evaluations,
        # For these two fields of a cell, None stands for the default, which is True.
        compile=None if experiment.compile else False,
        record_x=None if experiment.record_x else False,
    )


def _points_of_contenders(
    experiment: Experiment, template: Cell, problem: Problem, alpha: float | str
) -> Iterator[GridPoint]:
    """Yield the points of every contender on one problem. `alpha` is the config's α, or "tight"."""
    # A policy that uses α normally gets it from the problem's constants. If there are none, it gets
    # the config's α. The summary then lists all contenders under that α, so they share a panel.
    needs_config_alpha = problem.constants is None and not isinstance(alpha, str)
    alpha_users = [c for c in experiment.methods if needs_config_alpha and _uses_alpha(c)]
    exponents = {"p": template.p, "alpha": alpha if alpha_users else template.alpha}
    problem_compiles = (
        isinstance(problem.operator, InPlace)  # an operator that is written for numba
        and experiment.compile
        and not (problem.metrics or experiment.constraint)
    )
    for index, contender in enumerate(experiment.methods):
        is_auto = contender.method == AUTO
        is_from_plugin = not is_auto and not is_built_in(contender.method, contender.policy)
        fast = problem_compiles and not (is_auto or is_from_plugin)
        fields: dict[str, Any] = {"plugins": experiment.plugins if is_from_plugin else None}
        if contender in alpha_users:
            fields |= {"alpha": alpha, "policy_alpha": alpha}
        axes = axis_values(experiment, contender)
        if problem.sample is None:  # only a stochastic problem takes a seed
            del axes["seed"]
        for combination in _combinations(axes):
            cell = replace(template, **fields, **cell_fields(contender, combination))
            with at("methods", *contender.place):
                checks.check_solver_settings(cell, problem)
            yield GridPoint(cell, index, exponents | combination, fast)


def _uses_alpha(contender: Contender) -> bool:
    return contender.method != AUTO and uses_alpha(contender.method, contender.policy)
