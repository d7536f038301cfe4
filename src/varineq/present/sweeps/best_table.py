"""The table of the best settings, laid out for a reader and narrow enough for a paper."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from varineq.present import tables
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.summary_rows import case_columns
from varineq.present.tables import Text

DIGITS = 4  # significant digits of a column's smallest value
PLAIN = (1e-3, 1e6)  # the sizes that are written without a power of ten


def readable(table: pd.DataFrame, ranked: str, reported: Sequence[str]) -> pd.DataFrame:
    """Lay out the table of `best.choose`, in which the least number of each case is bold.

    It has the median of the quantity that was `ranked`, and the mean and the standard deviation of
    each that is `reported`, or of the ranked one if there is no other.
    """
    cases, rows = case_columns(table), table.to_dict("records")
    case = [describe({key: row[key] for key in cases}, table) for row in rows]
    tuned = [describe({axis: row[axis] for axis in row["tuned"].split()}, table) for row in rows]
    columns: dict[str, Sequence[str]] = {"Case": list(map(Text, case))} if cases else {}
    columns["Method"] = list(map(Text, table["label"]))
    if any(tuned):
        columns["Best setting"] = [Text(setting or "–") for setting in tuned]
    is_repeated = table["runs"].max() > 1
    columns[Text(f"Median {ranked}" if is_repeated else ranked)] = _numbers(table["median"], case)
    for name in reported or ([ranked] if is_repeated else []):
        prefix = f"{name}." if reported else ""
        heading = f"Mean {name}" if is_repeated else name
        columns[Text(heading)] = _numbers(table[f"{prefix}mean"], case, table[f"{prefix}std"])
    headings = pd.Index(list(columns), dtype=object)  # so that each stays a Text
    return pd.DataFrame(zip(*columns.values(), strict=True), columns=headings, dtype=object)


def _numbers(values: pd.Series, case: list[str], spreads: pd.Series | None = None) -> list[str]:
    """A column of numbers, with the same decimals throughout if their sizes allow that."""
    sizes = values[np.isfinite(values) & (values != 0)].abs()
    decimals = None
    if len(sizes) and sizes.between(*PLAIN).all():
        decimals = max(0, DIGITS - 1 - math.floor(math.log10(sizes.min())))

    def written(value: float, digits: int) -> str:
        return tables.number(value, digits)[1:-1] if decimals is None else f"{value:.{decimals}f}"

    least, cells = values.groupby(np.array(case)).transform("min"), []
    for i, value in values.items():
        if not np.isfinite(value):
            cells.append("failed")
            continue
        text = written(value, DIGITS)
        text = rf"\mathbf{{{text}}}" if value == least[i] else text
        if spreads is not None and np.isfinite(spreads[i]):
            text += rf" \pm {written(spreads[i], 2)}"
        cells.append(f"${text}$")
    return cells
