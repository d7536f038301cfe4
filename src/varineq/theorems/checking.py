"""Check statements at every iteration of a run, and the job that does so for a batch of runs."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from varineq.solver.engine.driver import Run
from varineq.store.files import write_text
from varineq.theorems.cases import SAMPLED, Case, cases
from varineq.theorems.inequality import Outcome, Statement
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.window import Origin, Sample, Setting, Window

SHORT = 10_000  # iterations; up to here Python is done before the compiler would be
PAIRS = 20_000  # sampled for each operator, p and α


def windows(case: Case, iterations: int) -> Iterator[Window]:
    """The whole run, a batch at a time. Each window begins with the last row of the one before."""
    problem, origin, carried = case.build(), None, None
    run = Run(problem, case.x0, case.settings(iterations))
    for rows in (run.compiled() if iterations > SHORT else run.in_python()).batches(None):
        rows = rows if carried is None else np.concatenate([carried, rows])
        if len(rows) > 1:
            origin = origin or Origin(problem, case.beta, rows)
            yield Window(origin, rows)
        carried = rows[-1:]


def sample(case: Case) -> Sample:
    """Points of every size from 10⁻⁴ to 10⁴, each with a partner as near or far, in the set."""
    problem, random = case.build(), np.random.default_rng(0)
    u, shift = random.normal(size=(2, 2, PAIRS)) * 10 ** random.uniform(-4, 4, (2, 1, PAIRS))
    points = np.array([u, u + shift])
    if problem.constraint is not None:
        points = points.clip(problem.constraint.lower, problem.constraint.upper)
    return Sample(Setting(problem), *points)


def outcomes(
    case: Case, iterations: int, statements: Iterable[Statement]
) -> Iterator[tuple[Statement, Any, Outcome]]:
    """Each statement that is claimed for the case, judged on each window."""
    claimed = [statement for statement in statements if statement.applies(case)]
    with np.errstate(all="ignore"):
        for w in [sample(case)] if case.batch == SAMPLED else windows(case, iterations):
            for statement in claimed:
                yield statement, w, statement.judge(w)


@dataclass
class Tally:
    """How a statement fared. `examples` has the first violation of each run that has one."""

    checks: int = 0
    violations: int = 0
    examples: list[dict[str, Any]] = field(default_factory=list)


def check(runs: Iterable[Case], iterations: int) -> dict[tuple[str, str], Tally]:
    tallies: dict[tuple[str, str], Tally] = {}
    for case in runs:
        failed = set()
        for statement, w, outcome in outcomes(case, iterations, STATEMENTS.values()):
            key = statement.name, statement.form
            tally = tallies.setdefault(key, Tally())
            tally.checks += int(np.count_nonzero(outcome.counted))
            tally.violations += int(np.count_nonzero(outcome.violated))
            if key not in failed and outcome.violated.any():
                failed.add(key)
                i = outcome.violated.argmax()
                x0 = (*w.u[:, i], *w.v[:, i]) if case.batch == SAMPLED else case.x0
                margin = (outcome.lhs[i] - outcome.rhs[i]) / abs(outcome.lhs[i])
                example = {"k": int(w.k[i]), "margin": float(margin)}
                tally.examples.append({"case": asdict(replace(case, x0=x0)), **example})
    return tallies


def main(spec: dict[str, Any], output: str) -> None:
    tallies = check(cases(spec), spec["iterations"])
    rows = [{"statement": s, "form": f, **asdict(tally)} for (s, f), tally in tallies.items()]
    write_text(output, json.dumps(rows) + "\n")
