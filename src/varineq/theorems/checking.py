"""The job that checks a batch: every iteration of its runs, then a search for each statement."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from varineq.solver.engine.driver import Run
from varineq.solver.jit import aside
from varineq.store.files import write_text
from varineq.theorems import replay
from varineq.theorems.cases import CERTIFIED, SAMPLED, WITNESSES, Case, cases
from varineq.theorems.families import FAMILIES
from varineq.theorems.inequality import ROUNDING, Key, Outcome, Statement
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.window import Sample, Window

SHORT = 1000  # iterations; up to here Python is done before the compiler would be
PAIRS = 20_000  # the most that are sampled for one operator, p and α


def windows(case: Case, iterations: int) -> Iterator[Window]:
    """The whole run, a batch at a time. Each window begins with the last row of the one before."""
    c, carried = case.setting(), None
    run = Run(case.build(), case.x0, case.settings(iterations))
    for rows in (run.compiled() if iterations > SHORT else run.in_python()).batches(None):
        rows = rows if carried is None else np.concatenate([carried, rows])
        if len(rows) > 1:
            x, y = (np.ascontiguousarray(rows[name].T) for name in "xy")
            yield Window(c, rows["k"][:-1], x, y, rows["step"][:-1].copy())
        carried = rows[-1:]


def sample(case: Case, iterations: int) -> Sample:
    """Points of every size from 10⁻⁴ to 10⁴, each with a partner as near or far."""
    random, pairs = np.random.default_rng(0), min(PAIRS, 20 * iterations)
    u, shift = random.normal(size=(2, 2, pairs)) * 10 ** random.uniform(-4, 4, (2, 1, pairs))
    return Sample(case.setting(), u, u + shift)


def outcomes(
    case: Case, iterations: int, statements: Iterable[Statement]
) -> Iterator[tuple[Statement, Any, Outcome]]:
    """Each statement that is claimed for the case, judged on each window."""
    claimed = [statement for statement in statements if statement.applies(case)]
    with np.errstate(all="ignore"):
        for w in [sample(case, iterations)] if case.batch == SAMPLED else windows(case, iterations):
            for statement in claimed:
                yield statement, w, statement.judge(w)


@dataclass
class Tally:
    """How a statement fared. `examples` has the first violation of each run that has one."""

    checks: int = 0
    violations: int = 0
    examples: list[dict[str, Any]] = field(default_factory=list)
    slack: float = math.inf
    certified: bool = False

    def add(
        self, statement: Statement, case: Case, w: Any, found: Outcome, rounding: float
    ) -> None:
        self.checks += int(np.count_nonzero(found.counted))
        self.violations += int(np.count_nonzero(found.violated))
        if not self.violations:
            self.slack = statement.slack(w, rounding, self.slack)
        if found.violated.any():
            i = found.violated.argmax()
            if case.batch == SAMPLED:
                case = replace(case, x0=tuple(map(float, (*w.raw_u[:, i], *w.raw_v[:, i]))))
            if not (self.examples and self.examples[-1]["case"] == asdict(case)):
                margin = (found.lhs[i] - found.rhs[i]) / (abs(found.lhs[i]) or found.size[i])
                example = {"case": asdict(case), "k": int(w.k[i]), "margin": float(margin)}
                self.examples.append(example)

    def add_exactly(self, statement: Statement, case: Case, k: int) -> None:
        """Judge the case up to iteration k, in high precision from the outset."""
        with replay.precisely(), suppress(ZeroDivisionError):  # as from a start on the solution
            w = replay.exact(statement, case, k)
            self.add(statement, case, w, statement.judge(w, replay.ROUNDING), replay.ROUNDING)

    def add_witnesses(self, statement: Statement, searched: bool) -> None:
        """Try the known counterexamples inside the search's families, or those outside."""
        for case in filter(statement.applies, WITNESSES):
            if not self.violations and FAMILIES[case.problem].searched == searched:
                self.add_exactly(statement, case, k=3)


def check(runs: Iterable[Case], iterations: int) -> dict[Key, Tally]:
    tallies: dict[Key, Tally] = {}
    for case in runs:
        for statement, w, outcome in outcomes(case, iterations, STATEMENTS.values()):
            tallies.setdefault(statement.key, Tally()).add(statement, case, w, outcome, ROUNDING)
    return tallies


def attack(statement: Statement, effort: float, tally: Tally) -> Tally:
    """Search until a counterexample is confirmed, or the effort is spent."""
    from varineq.theorems.search import Search

    search, before = Search(statement, effort), tally.violations
    for case, k in search.finalists():
        tally.add_exactly(statement, case, k)
        if tally.violations > before:
            break
    tally.checks += search.checks
    return tally


def certify() -> dict[Key, Tally]:
    from varineq.theorems.certificates import CERTIFICATES
    from varineq.theorems.proving import fault

    faults = {key: fault(STATEMENTS[key], found) for key, found in CERTIFICATES.items()}
    for (name, form), why in faults.items():
        print(f"{name}, {form}: {f'not proved, as {why}' if why else 'proved'}")
    return {key: Tally(certified=why is None) for key, why in faults.items()}


def _batch(spec: dict[str, Any]) -> dict[Key, Tally]:
    with nullcontext() if spec["batch"] == SAMPLED else aside():  # short runs do not repay numba
        tallies = check(cases(spec), spec["iterations"])
    for key, statement in STATEMENTS.items():
        if statement.on[0] == spec["batch"]:
            tally = tallies.setdefault(key, Tally())
            tally.add_witnesses(statement, searched=False)
            if not tally.violations:
                attack(statement, spec.get("effort", 1), tally)
            tally.add_witnesses(statement, searched=True)
    return tallies


def main(spec: dict[str, Any], output: str) -> None:
    tallies = certify() if spec["batch"] == CERTIFIED else _batch(spec)
    rows = [
        {"statement": name, "form": form, **asdict(tally), "slack": min(tally.slack, 1e308)}
        | {"iterations": spec["iterations"]}
        for (name, form), tally in tallies.items()
    ]
    write_text(output, json.dumps(rows) + "\n")
