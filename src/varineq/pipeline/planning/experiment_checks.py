"""Check that an experiment's keys fit its problems and its contenders.

config/schema.py has already checked each key by itself. `grid.py` calls these further checks while
it expands the experiment, so that a mistake is reported before any job runs. An InvalidValue that
they raise has the *place* of the mistake: the keys that lead to it within the experiment. A block
`with at(keys)` turns any ValueError inside it into such an error.
"""

import difflib
from collections.abc import Iterable

from varineq.config import InvalidValue, Keys, at
from varineq.config.contenders import AUTO
from varineq.config.schema import BEST_QUANTITIES, FIGURE_QUANTITIES, Experiment
from varineq.config.sweeps import BETA_PARTS
from varineq.pipeline.programs.cell import Cell
from varineq.problems import loading
from varineq.solver.engine.driver import MethodRun
from varineq.solver.problem import Problem
from varineq.solver.settings import RunSettings
from varineq.store.experiments import SUMMARY_COLUMNS, is_axis


def problem_place(experiment: Experiment) -> Keys:
    """Return the key that names the experiment's problems, at which their errors are reported."""
    return ("sweep", "problem") if "problem" in experiment.sweep else ("problem",)


def refuse_unknown_options(experiment: Experiment) -> None:
    """Refuse an option, in `options` or in the sweep, that no contender has."""
    known = list(dict.fromkeys(name for c in experiment.methods for name in c.option_defaults))
    places = {name: ("options", name) for name in experiment.options}
    for name in _names_after("options.", experiment.sweep):
        places[name] = ("sweep", f"options.{name}")
    for name, place in places.items():
        if name not in known:
            cause = f"no method or policy here has the option {name!r}"
            raise InvalidValue(place, f"{cause}; they have: {', '.join(known) or 'none'}")


def refuse_unknown_parameters(experiment: Experiment, taken_by_problems: set[str]) -> None:
    """Refuse a parameter, in `parameters` or in the sweep, that no problem takes.

    `taken_by_problems` has the settings that some problem takes, such as "p" or "parameters.size".
    """
    known = sorted(_names_after("parameters.", taken_by_problems))
    for name in [*experiment.parameters, *_names_after("parameters.", experiment.sweep)]:
        if name not in known:
            problems = " or ".join(experiment.sweep.get("problem", [experiment.problem]))
            cause = f"{problems} has no parameter {name!r}; it has: {', '.join(known) or 'none'}"
            axis = f"parameters.{name}"
            place = ("sweep", axis) if axis in experiment.sweep else ("parameters",)
            raise InvalidValue(place, cause)


def _names_after(prefix: str, axes: Iterable[str]) -> list[str]:
    """Select the axes that begin with the prefix, and remove it."""
    return [axis.removeprefix(prefix) for axis in axes if axis.startswith(prefix)]


def refuse_sweep_of_constant_beta(experiment: Experiment) -> None:
    is_constant = not isinstance(experiment.beta, dict)
    if is_constant and experiment.sweep.keys() & BETA_PARTS:
        raise InvalidValue(("beta",), "a constant beta has no a or b to sweep")


def refuse_exponents_as_parameters(experiment: Experiment) -> None:
    for key in ("p", "alpha"):
        cause = f"give {key} by itself, not among the parameters"
        if key in experiment.parameters:
            raise InvalidValue(("parameters",), cause)
        if f"parameters.{key}" in experiment.sweep:
            raise InvalidValue(("sweep",), cause)


def checked_starts(
    experiment: Experiment, problem_name: str, problem: Problem
) -> list[list[float]]:
    """Return the starts of the runs on a problem, after trying the problem at the first of them."""
    if experiment.start is None and problem.start is None:
        cause = f"this key is needed, since {problem_name} has no start of its own"
        raise InvalidValue(("start",), cause)
    starts = experiment.start or [problem.start.tolist()]
    # The config's `constraint` has replaced the problem's own set. If it is invalid, or has another
    # dimension than the start, report that at its key.
    if problem.constraint is not None and experiment.constraint is not None:
        with at("constraint"):
            problem.constraint.check(len(starts[0]))
    start_place = ("start",) if experiment.start else problem_place(experiment)
    with at(*start_place), loading.locating_errors(problem_name):
        x0 = MethodRun(problem, starts[0], RunSettings()).x0  # setting up a run checks the start
    with at(*problem_place(experiment)), loading.locating_errors(problem_name):
        problem.measure(x0[None])  # tries the distance and the metrics at this one point
    _check_quantities(experiment, problem_name, problem, unknowns=len(x0))
    return starts


def _check_quantities(
    experiment: Experiment, problem_name: str, problem: Problem, unknowns: int
) -> None:
    """Check the names of the problem's metrics, and that it has what `best` and `figure.y` name."""
    for metric in problem.metrics:
        if metric in SUMMARY_COLUMNS + FIGURE_QUANTITIES or is_axis(metric):
            cause = f"the name {metric} is taken by the summary; rename that metric"
            raise InvalidValue(problem_place(experiment), cause)
    why_unavailable = {}
    if problem.solution is None:
        why_unavailable["distance"] = "has no known solution"
    if unknowns != 2:  # the panel "plane" draws the path of the iterates in the plane
        why_unavailable["plane"] = f"has {unknowns} unknowns, and not 2"

    def check(place: Keys, quantity: str, built_in: tuple[str, ...]) -> None:
        valid = [other for other in (*built_in, *problem.metrics) if other not in why_unavailable]
        if quantity not in valid:
            reason = why_unavailable.get(quantity, f"has no metric {quantity!r}")
            similar = difflib.get_close_matches(quantity, valid, n=1)
            hint = f" Did you mean {similar[0]}?" if similar else ""
            cause = f"{problem_name} {reason}.{hint} Choose from: {', '.join(valid)}"
            raise InvalidValue(place, cause)

    if experiment.best:
        check(("best",), experiment.best, BEST_QUANTITIES)
    for quantity in experiment.figure.y:
        check(("figure", "y"), quantity, FIGURE_QUANTITIES)


def check_solver_settings(cell: Cell, problem: Problem) -> None:
    """Raise now the ValueError that `varineq.solve` would raise about the cell's settings."""
    if cell.method != AUTO:
        keywords = {k: v for k, v in cell.keywords().items() if k not in ("compile", "record_x")}
        # Computing the policy's parameters fails if, say, it needs constants that F lacks.
        RunSettings(**keywords).policy_fields(problem.constants)
    elif problem.sample is not None:
        raise ValueError(f"auto is not for a stochastic problem, such as {cell.problem}")
