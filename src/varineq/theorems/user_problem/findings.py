"""What `varineq.check` has found about one statement, and the row of the table that shows it."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.runs.vectorized_problem import VectorizedProblem
from varineq.theorems.statements.statement import Statement
from varineq.theorems.statements.table_format import round_slack
from varineq.theorems.user_problem.confirming import ConfirmedFailure


@dataclass
class StatementFindings:
    """The results of all checks of one statement on a user's problem, so far."""

    checks: int = 0
    violations: int = 0
    slack: float = math.inf  # the factor by which it could be strengthened before a check fails
    counterexample: dict[str, Any] | None = None  # the columns that show the earliest failure

    def add_failure(self, failure: ConfirmedFailure, x0: Array, k: int) -> None:
        """Record a failure at iteration k from the start x0.

        A statement about F alone is checked on pairs of points, and not on runs. Then x0 holds the
        two points of the pair that failed, and k is 0.
        """
        self.violations += failure.violations
        if self.counterexample is None or k < self.counterexample["k"]:
            coordinates = json.dumps(np.ravel(x0).tolist())
            self.counterexample = {
                "x0": coordinates,
                "k": k,
                "lhs": failure.lhs,
                "rhs": failure.rhs,
            }

    def row(self, statement: Statement, c: VectorizedProblem) -> dict[str, Any]:
        """The statement's row, with the columns of results/theorems.csv. `c` is the problem."""
        row: dict[str, Any] = {"statement": statement.name, "form": statement.form}
        row |= {"checks": self.checks, "violations": self.violations}
        if self.counterexample:
            row |= {"verdict": "violated", "basis": "counterexample", "p": c.p, "alpha": c.alpha}
            return row | self.counterexample
        if self.checks:
            return row | {"verdict": "holds", "basis": "runs", "slack": round_slack(self.slack)}
        return row | {"verdict": "untested"}
