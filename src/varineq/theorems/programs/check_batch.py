"""The job that checks one batch: first every iteration of its runs, then a search for each row."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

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
    cases,
)
from varineq.theorems.programs import proof_record
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import (
    LARGEST_SLACK,
    ROUNDING,
    CheckOutcome,
    Key,
    Statement,
)

SHORT = 1000  # up to this many iterations, Python is done before the compiler would be
MOST_PAIRS = 20_000  # that are sampled for one operator, p and α
PAIRS_PER_ITERATION = 20  # the config's `iterations` also sets how many pairs are sampled
WITNESS_LENGTH = 3  # every known counterexample fails by this k

# A proved row cannot be false, so it needs only a share of the search's effort. A quick search
# catches a formula that differs from its theorem in Coq. A longer one measures the slack, unless
# the bound is already seen to be attained.
QUICK_SHARE, SLACK_SHARE = 0.04, 0.4
ATTAINED = 1.005  # a slack below this is 1 to the three digits of the table


def windows(case: Scenario, iterations: int) -> Iterator[IterationWindow]:
    """The solver's whole run, in pieces. Each window begins with the last row of the one before."""
    c, carried = case.vectorized_problem(), None
    run = MethodRun(case.build(), case.x0, case.settings(iterations))
    for rows in (run.compiled() if iterations > SHORT else run.in_python()).batches(None):
        rows = rows if carried is None else np.concatenate([carried, rows])
        if len(rows) > 1:
            x, y = (np.ascontiguousarray(rows[name].T) for name in "xy")
            yield IterationWindow(c, rows["k"][:-1], x, y, rows["step"][:-1].copy())
        carried = rows[-1:]


def sample(case: Scenario, iterations: int) -> PairSample:
    """Random points of sizes from 10⁻⁴ to 10⁴, each with a partner at a distance in that range."""
    random, pairs = np.random.default_rng(0), min(MOST_PAIRS, PAIRS_PER_ITERATION * iterations)
    u, shift = random.normal(size=(2, 2, pairs)) * 10 ** random.uniform(-4, 4, (2, 1, pairs))
    return PairSample(case.vectorized_problem(), u, u + shift)


def outcomes(
    case: Scenario, iterations: int, statements: Iterable[Statement]
) -> Iterator[tuple[Statement, Any, CheckOutcome]]:
    """Each statement that is claimed for the case, judged on each window."""
    claimed = [statement for statement in statements if statement.applies(case)]
    with np.errstate(all="ignore"):
        for w in (
            [sample(case, iterations)]
            if case.batch == SAMPLED_POINTS
            else windows(case, iterations)
        ):
            for statement in claimed:
                yield statement, w, statement.judge(w)


@dataclass
class Tally:
    """How a statement fared. `examples` has the first violation of each run that has one."""

    checks: int = 0
    violations: int = 0
    examples: list[dict[str, Any]] = field(default_factory=list)
    slack: float = math.inf

    def add(
        self, statement: Statement, case: Scenario, w: Any, found: CheckOutcome, rounding: float
    ) -> None:
        """Count the checks of one window or sample."""
        self.checks += int(np.count_nonzero(found.counted))
        self.violations += int(np.count_nonzero(found.violated))
        if not self.violations:
            self.slack = statement.slack(w, rounding, self.slack)
        if found.violated.any():
            i = found.violated.argmax()
            if case.batch == SAMPLED_POINTS:
                case = replace(case, x0=tuple(map(float, (*w.raw_u[:, i], *w.raw_v[:, i]))))
            if not (self.examples and self.examples[-1]["case"] == asdict(case)):
                margin = (found.lhs[i] - found.rhs[i]) / (abs(found.lhs[i]) or found.size[i])
                example = {"case": asdict(case), "k": int(w.k[i]), "margin": float(margin)}
                self.examples.append(example)

    def add_in_high_precision(self, statement: Statement, case: Scenario, k: int) -> None:
        """Judge the case up to iteration k, in high precision from the outset."""
        with (
            high_precision.high_precision_arithmetic(),
            suppress(ZeroDivisionError),
        ):  # as from a start on the solution
            w = high_precision.exact(statement, case, k)
            self.add(
                statement,
                case,
                w,
                statement.judge(w, high_precision.ROUNDING),
                high_precision.ROUNDING,
            )

    def add_witnesses(self, statement: Statement, searched: bool) -> None:
        """Try the known counterexamples in the families that are `searched`, or in the others."""
        for case in filter(statement.applies, KNOWN_COUNTEREXAMPLES):
            if not self.violations and FAMILIES[case.problem].searched == searched:
                self.add_in_high_precision(statement, case, WITNESS_LENGTH)


def check(runs: Iterable[Scenario], iterations: int) -> dict[Key, Tally]:
    """Check every iteration of these runs, against each statement that is claimed for them."""
    tallies: dict[Key, Tally] = {}
    for case in runs:
        for statement, w, outcome in outcomes(case, iterations, STATEMENTS.values()):
            tallies.setdefault(statement.key, Tally()).add(statement, case, w, outcome, ROUNDING)
    return tallies


def _searches(statement: Statement, effort: float, tally: Tally, proved: bool) -> Iterator[Any]:
    """The searches that a row gets. Whether it needs the next depends on the tally so far."""
    from varineq.theorems.counterexamples.evolution import (
        EvolutionarySearch,  # SciPy's optimisers take long to load
    )

    if proved:
        yield EvolutionarySearch(statement, QUICK_SHARE * effort)
        if statement.has_slack and tally.slack > ATTAINED:
            yield EvolutionarySearch(statement, SLACK_SHARE * effort)
    else:
        yield EvolutionarySearch(statement, effort)
        if statement.topic in ("linear", "rate"):
            yield LongRunSearch(statement, effort)


def search(statement: Statement, effort: float, tally: Tally, proved: bool = False) -> Tally:
    """Search until a counterexample is confirmed or the effort is spent, and add to the tally."""
    for each in _searches(statement, effort, tally, proved):
        for case, k in each.finalists():
            tally.add_in_high_precision(statement, case, k)
            if tally.violations:
                break
        tally.checks += each.checks
        if tally.violations:
            break
    return tally


def check_batch(spec: dict[str, Any], proofs: Path) -> dict[Key, Tally]:
    """Check a batch's fixed runs, and search for the statements that name this batch first."""
    # Short runs do not repay loading numba. The many sampled points do.
    with nullcontext() if spec["batch"] == SAMPLED_POINTS else without_loading_numba():
        tallies = check(cases(spec), spec["iterations"])
    own = [s for s in STATEMENTS.values() if s.checkable and s.batches[0] == spec["batch"]]
    standings = proof_record.statuses(proofs, own)
    for statement in own:
        tally = tallies.setdefault(statement.key, Tally())
        tally.add_witnesses(statement, searched=False)
        if not tally.violations:
            proved = standings[statement.key].proof is not None
            search(statement, spec.get("effort", 1), tally, proved)
        tally.add_witnesses(statement, searched=True)
    return tallies


def main(spec: dict[str, Any], output: str, proofs: str = "proofs") -> None:
    """Write the tally of each statement that the batch checks, as JSON."""
    rows = [
        {"statement": name, "form": form, **asdict(tally), "iterations": spec["iterations"]}
        | {"slack": min(tally.slack, LARGEST_SLACK)}  # JSON has no infinity
        for (name, form), tally in check_batch(spec, Path(proofs)).items()
    ]
    write_text(output, json.dumps(rows) + "\n")
