"""The columns and the row order of the table of verdicts on the statements.

The workflow writes that table as results/theorems.csv, and `varineq.check` returns one for a user's
problem. Both use this module, so that they have the same format. docs/checks.md has the meaning of
the columns.
"""

from typing import Any

import pandas as pd

from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import LARGEST_SLACK

COUNTEREXAMPLE_COLUMNS = ["problem", "p", "alpha", "x0", "k", "lhs", "rhs", "command"]
COLUMNS = [
    *("statement", "form", "verdict", "checks", "violations"),
    *COUNTEREXAMPLE_COLUMNS,
    *("basis", "slack", "proof"),
]


def round_slack(slack: float) -> float | None:
    """The slack to three significant digits, or None if it is unbounded."""
    return float(f"{slack:.3g}") if slack < LARGEST_SLACK else None


def to_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A table of the rows in the paper's order, with the forms of a statement together."""
    names = list(dict.fromkeys(name for name, _ in STATEMENTS))
    rows = sorted(rows, key=lambda row: names.index(row["statement"]))
    dtypes = dict.fromkeys(["p", "alpha", "lhs", "rhs", "slack"], "float64") | {"k": "Int64"}
    return pd.DataFrame(rows, columns=COLUMNS).astype(dtypes)
