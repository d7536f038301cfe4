"""Format the table of each contender's best settings for print.

`best.choose` returns a wide table of raw numbers, with a row for each contender and case. A *case*
is one problem with its parameters, p and α. This module selects the columns that a paper needs, and
writes their numbers in LaTeX. Headings and labels are wrapped in `Text`, which keeps a $ or _ in a
user's name from being read as LaTeX.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from varineq.present import tables
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.summary_rows import case_columns
from varineq.present.tables import Text

VALUE_DIGITS, STD_DIGITS = 4, 2  # the significant digits of a value and of its standard deviation
FIXED_POINT_RANGE = (1e-3, 1e6)  # a column within this range is written without powers of ten


def format_table(table: pd.DataFrame, ranked: str, others: Sequence[str]) -> pd.DataFrame:
    """Turn the table of `best.choose` into one of strings.

    It shows the median of the `ranked` quantity, and the mean ± standard deviation of each of the
    `others`. If there are no others and the runs were repeated, it adds the ranked one's mean.
    """
    case_keys, rows = case_columns(table), table.to_dict("records")
    cases = [describe({key: row[key] for key in case_keys}, table) for row in rows]
    # A row's `tuned` names the settings that had several values, separated by spaces.
    chosen = [describe({axis: row[axis] for axis in row["tuned"].split()}, table) for row in rows]
    is_repeated = table["runs"].max() > 1

    columns: dict[str, Sequence[str]] = {}
    if case_keys:
        columns["Case"] = list(map(Text, cases))
    columns["Method"] = list(map(Text, table["label"]))
    if any(chosen):
        columns["Best setting"] = [Text(combination or "–") for combination in chosen]
    heading = f"Median {ranked}" if is_repeated else ranked
    columns[Text(heading)] = _format_column(table["median"], cases)
    for name in others:
        heading = f"Mean {name}" if is_repeated else name
        columns[Text(heading)] = _format_column(table[f"{name}.mean"], cases, table[f"{name}.std"])
    if is_repeated and not others:
        columns[Text(f"Mean {ranked}")] = _format_column(table["mean"], cases, table["std"])

    # Without dtype=object, pandas would convert each Text to an ordinary string.
    headings = pd.Index(list(columns), dtype=object)
    return pd.DataFrame(zip(*columns.values(), strict=True), columns=headings, dtype=object)


def _format_column(values: pd.Series, cases: list[str], stds: pd.Series | None = None) -> list[str]:
    """Format each value, with its standard deviation if given. The lowest of each case is bold."""
    decimals = _common_decimals(values)
    if decimals and stds is None and (values[np.isfinite(values)] % 1 == 0).all():
        decimals = 0  # whole numbers, such as counts of calls

    def latex(value: float, digits: int) -> str:
        if decimals is None:
            return tables.number(value, digits).strip("$")
        return f"{value:.{decimals}f}"

    lowest_in_case = values.groupby(np.array(cases)).transform("min")
    entries = []
    for i, value in values.items():
        if not np.isfinite(value):
            entries.append("failed")
            continue
        text = latex(value, VALUE_DIGITS)
        if value == lowest_in_case[i]:
            text = rf"\mathbf{{{text}}}"
        if stds is not None and np.isfinite(stds[i]):
            text += rf" \pm {latex(stds[i], STD_DIGITS)}"
        entries.append(f"${text}$")
    return entries


def _common_decimals(values: pd.Series) -> int | None:
    """Count the decimals that the smallest value needs. None means to use powers of ten."""
    sizes = values[np.isfinite(values) & (values != 0)].abs()
    if sizes.empty or not sizes.between(*FIXED_POINT_RANGE).all():
        return None
    return max(0, VALUE_DIGITS - 1 - math.floor(math.log10(sizes.min())))
