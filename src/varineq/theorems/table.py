"""The shape of results/theorems.csv, which `varineq.check` returns too."""

from typing import Any

import pandas as pd

from varineq.theorems.statements import STATEMENTS

EXAMPLE = ["problem", "p", "alpha", "x0", "k", "lhs", "rhs", "command"]
COLUMNS = ["statement", "form", "verdict", "checks", "violations", *EXAMPLE, "basis", "slack"]


def three_digits(slack: float) -> float | None:
    return float(f"{slack:.3g}") if slack < 1e150 else None


def table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows in the paper's order, with the forms of a statement together."""
    names = list(dict.fromkeys(name for name, _ in STATEMENTS))
    rows = sorted(rows, key=lambda row: names.index(row["statement"]))
    numbers = dict.fromkeys(["p", "alpha", "lhs", "rhs", "slack"], "float64")
    return pd.DataFrame(rows, columns=COLUMNS).astype(numbers | {"k": "Int64"})
