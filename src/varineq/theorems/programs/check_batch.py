"""The program of the rule `check`: test the statements about one method and policy.

The scenarios of one method and policy form a batch, such as `popov-theory`. One further batch has
random pairs of points, for the statements that need no run. The program has two phases:

1. It runs the batch's fixed scenarios, which come from the config, and checks every iteration.
2. For each statement that has not failed yet, it searches for a counterexample. The config's
   `effort` scales the length of that search.

It writes a `Tally` for each statement to results/checks/<batch>.json. `theorem_table.py` then
combines the tallies of all batches into verdicts.
"""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from varineq.solver.engine.driver import MethodRun
from varineq.solver.jit import without_loading_numba
from varineq.store.files import write_text
from varineq.theorems.counterexamples import high_precision
from varineq.theorems.counterexamples.long_runs import LongRunSearch
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.examples.scenarios import (
    KNOWN_COUNTEREXAMPLES,
    SAMPLED_POINTS,
    Scenario,
    fixed_scenarios,
)
from varineq.theorems.programs import proof_record
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import (
    LARGEST_SLACK,
    TOLERANCE,
    CheckOutcome,
    Key,
    Statement,
)

MAX_PYTHON_ITERATIONS = 1000  # a run up to this long takes less time in Python than compiling does
PAIRS_PER_ITERATION = 20  # the config's `iterations` also sets how many pairs of points are sampled
MAX_PAIRS = 20_000  # for one operator, p and α
KNOWN_COUNTEREXAMPLE_K = 3  # every known counterexample fails by this iteration

# A proved statement cannot be false, so its searches get only these shares of the effort.
QUICK_SEARCH_SHARE = 0.04  # enough to catch a Python formula that differs from its theorem in Coq
SLACK_SEARCH_SHARE = 0.4  # for a second search, which measures the slack more accurately
NO_SLACK = 1.005  # the table rounds a slack below this to 1, so no second search is needed


class Violation(TypedDict):
    """The first failed check of one scenario, as it is stored in the JSON file."""

    case: dict[str, Any]  # the fields of the `Scenario`
    k: int
    margin: float  # lhs − rhs, relative to lhs


@dataclass
class Tally:
    """The results of all checks of one statement so far."""

    checks: int = 0
    violations: int = 0
    examples: list[Violation] = field(default_factory=list)
    slack: float = math.inf  # the smallest that any check has left; not updated after a violation

    def add(
        self,
        statement: Statement,
        scenario: Scenario,
        w: Any,
        outcome: CheckOutcome,
        tolerance: float,
    ) -> None:
        """Add the outcome of checking `w`, which is an `IterationWindow` or a `PairSample`."""
        self.checks += int(np.count_nonzero(outcome.counted))
        self.violations += int(np.count_nonzero(outcome.violated))
        if not self.violations:
            self.slack = statement.slack(w, tolerance, at_most=self.slack)
        if not outcome.violated.any():
            return
        i = outcome.violated.argmax()
        if scenario.batch == SAMPLED_POINTS:
            # There is no start, so `x0` records the failed pair: u and then v, before projection.
            scenario = replace(scenario, x0=tuple(map(float, (*w.raw_u[:, i], *w.raw_v[:, i]))))
        if self.examples and self.examples[-1]["case"] == asdict(scenario):
            return  # an earlier window of the same run has failed already
        margin = (outcome.lhs[i] - outcome.rhs[i]) / (abs(outcome.lhs[i]) or outcome.magnitude[i])
        self.examples.append(Violation(case=asdict(scenario), k=int(w.k[i]), margin=float(margin)))

    def add_in_high_precision(self, statement: Statement, scenario: Scenario, k: int) -> None:
        """Run the scenario up to iteration k with 50 digits, and add its checks."""
        tolerance = high_precision.TOLERANCE
        # Unlike NumPy, mpmath raises an error on a division by 0, as when the start is a solution.
        with high_precision.high_precision_arithmetic(), suppress(ZeroDivisionError):
            w = high_precision.recompute(statement, scenario, k)
            self.add(statement, scenario, w, statement.judge(w, tolerance), tolerance)


def main(settings: dict[str, Any], output: str, proofs: str = "proofs") -> None:
    """Check one batch, and write its tallies to the JSON file `output`.

    `settings` has keys of the config's section `theorems`, and the name of the `batch`. `proofs` is
    the folder of the Coq proofs, from which we learn which statements are proved.
    """
    rows = []
    for (name, form), tally in check_batch(settings, Path(proofs)).items():
        row = {
            "statement": name,
            "form": form,
            **asdict(tally),
            "iterations": settings["iterations"],
        }
        row["slack"] = min(tally.slack, LARGEST_SLACK)  # JSON has no infinity
        rows.append(row)
    write_text(output, json.dumps(rows) + "\n")


def check_batch(settings: dict[str, Any], proofs: Path) -> dict[Key, Tally]:
    """Check the batch's fixed scenarios, and then search for counterexamples."""
    batch = settings["batch"]
    # The solver loads the compiler numba once it has spent enough time in Python loops. Loading
    # is slow, and pays off only for the many sampled points. So we prevent it for the short runs.
    with nullcontext() if batch == SAMPLED_POINTS else without_loading_numba():
        tallies = check(fixed_scenarios(settings), settings["iterations"])

    # If a statement is about several batches, only the job of the first one searches.
    to_search = [s for s in STATEMENTS.values() if s.checkable and s.batches[0] == batch]
    statuses = proof_record.statuses(proofs, to_search)
    for statement in to_search:
        tally = tallies.setdefault(statement.key, Tally())
        # The search skips some families of problems. A known counterexample from one of those is
        # tried first, and makes the search unnecessary. One from a family that is searched is tried
        # only if the search finds nothing.
        _try_known_counterexamples(statement, tally, in_searched_families=False)
        if not tally.violations:
            proved = statuses[statement.key].proof is not None
            search_for_counterexample(statement, settings.get("effort", 1), tally, proved)
        _try_known_counterexamples(statement, tally, in_searched_families=True)
    return tallies


def check(scenarios: Iterable[Scenario], iterations: int) -> dict[Key, Tally]:
    """Run these scenarios, and check each statement that applies to them at every iteration."""
    tallies: dict[Key, Tally] = {}
    for scenario in scenarios:
        for statement, w, outcome in outcomes(scenario, iterations, STATEMENTS.values()):
            tally = tallies.setdefault(statement.key, Tally())
            tally.add(statement, scenario, w, outcome, TOLERANCE)
    return tallies


def outcomes(
    scenario: Scenario, iterations: int, statements: Iterable[Statement]
) -> Iterator[tuple[Statement, Any, CheckOutcome]]:
    """Yield (statement, window or sample, outcome) for the statements that apply to a scenario."""
    applicable = [statement for statement in statements if statement.is_checked_on(scenario)]
    with np.errstate(all="ignore"):
        is_sampled = scenario.batch == SAMPLED_POINTS
        for w in (
            [_draw_pairs(scenario, iterations)] if is_sampled else windows(scenario, iterations)
        ):
            for statement in applicable:
                yield statement, w, statement.judge(w)


def windows(scenario: Scenario, iterations: int) -> Iterator[IterationWindow]:
    """Run the scenario in the solver's main loop, and yield all its iterations in pieces."""
    c = scenario.vectorized_problem()
    run = MethodRun(scenario.solver_problem(), scenario.x0, scenario.solver_settings(iterations))
    engine = run.prepare_compiled() if iterations > MAX_PYTHON_ITERATIONS else run.prepare_python()
    last_row = None
    # `engine.batches` yields the recorded rows in chunks, which are not batches of checks. With
    # `to_record=None`, it records a row for every iteration.
    for rows in engine.batches(to_record=None):
        # Checking iteration k needs the rows k and k + 1, so consecutive windows share a row.
        if last_row is not None:
            rows = np.concatenate([last_row, rows])
        if len(rows) > 1:
            x, y = np.ascontiguousarray(rows["x"].T), np.ascontiguousarray(rows["y"].T)
            yield IterationWindow(c, rows["k"][:-1], x, y, rows["step"][:-1].copy())
        last_row = rows[-1:]


def _draw_pairs(scenario: Scenario, iterations: int) -> PairSample:
    """Random pairs (u, v) in the plane. Both ‖u‖ and ‖u − v‖ range from about 10⁻⁴ to 10⁴."""
    random = np.random.default_rng(0)
    count = min(MAX_PAIRS, PAIRS_PER_ITERATION * iterations)
    u, offset = random.normal(size=(2, 2, count)) * 10 ** random.uniform(-4, 4, (2, 1, count))
    return PairSample(scenario.vectorized_problem(), u, u + offset)


def _try_known_counterexamples(
    statement: Statement, tally: Tally, in_searched_families: bool
) -> None:
    """Try known counterexamples, until the statement has a violation.

    `in_searched_families` selects those whose family the search covers, or else all the others.
    """
    for scenario in filter(statement.is_checked_on, KNOWN_COUNTEREXAMPLES):
        if not tally.violations and FAMILIES[scenario.problem].searched == in_searched_families:
            tally.add_in_high_precision(statement, scenario, KNOWN_COUNTEREXAMPLE_K)


def search_for_counterexample(
    statement: Statement, effort: float, tally: Tally, proved: bool = False
) -> Tally:
    """Search until a counterexample is confirmed or the effort is spent. Update the tally."""
    for search in _searches(statement, effort, tally, proved):
        for scenario, k in search.best_scenarios():
            tally.add_in_high_precision(statement, scenario, k)
            if tally.violations:
                break
        tally.checks += search.checks
        if tally.violations:
            break
    return tally


def _searches(statement: Statement, effort: float, tally: Tally, proved: bool) -> Iterator[Any]:
    """Yield the searches one at a time, since the slack in `tally` changes with each search."""
    # This import is slow, since it loads scipy.optimize. Other users of this module do not need it.
    from varineq.theorems.counterexamples.evolution import EvolutionarySearch

    if proved:
        yield EvolutionarySearch(statement, QUICK_SEARCH_SHARE * effort)
        if statement.has_slack and tally.slack > NO_SLACK:
            yield EvolutionarySearch(statement, SLACK_SEARCH_SHARE * effort)
    else:
        yield EvolutionarySearch(statement, effort)
        if statement.topic in ("linear", "rate"):
            yield LongRunSearch(statement, effort)
