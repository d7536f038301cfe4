"""The shape of results/theorems.csv, which `varineq.check` returns too."""

from typing import Any

import pandas as pd

from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import LARGEST_SLACK

EXAMPLE = ["problem", "p", "alpha", "x0", "k", "lhs", "rhs", "command"]  # a counterexample
COLUMNS = [
    *("statement", "form", "verdict", "checks", "violations"),
    *EXAMPLE,
    *("basis", "slack", "proof"),
]


def three_digits(slack: float) -> float | None:
    """A slack as the table shows it, or None if no check bounds it."""
    return float(f"{slack:.3g}") if slack < LARGEST_SLACK else None


def table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows in the paper's order, with the forms of a statement together."""
    names = list(dict.fromkeys(name for name, _ in STATEMENTS))
    rows = sorted(rows, key=lambda row: names.index(row["statement"]))
    numbers = dict.fromkeys(["p", "alpha", "lhs", "rhs", "slack"], "float64")
    return pd.DataFrame(rows, columns=COLUMNS).astype(numbers | {"k": "Int64"})
