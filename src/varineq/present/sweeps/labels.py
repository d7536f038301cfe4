"""Turn numbers and settings into short text, for the ticks, titles and notes of a figure.

`runs` is an experiment's summary, with a row for each run. A *note* is a sentence that is printed
below a figure. The text is plain Unicode, such as 10⁻⁸, and not LaTeX.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from varineq.present import names, style
from varineq.present.sweeps.summary_rows import axis_columns, first_cell_settings, varying
from varineq.store.experiments import is_method_setting

MAX_LABEL_LENGTH = 28  # characters; a longer text is shortened in the middle
DIGITS_TO_TRY = range(3, 18)  # 17 significant digits tell any two floats apart


def number(value: float) -> str:
    """Format a number with few digits, as in 0.25, 1200, 10⁻⁸ or 2.5·10⁶."""
    if value == 0 or not np.isfinite(value):
        return f"{value:g}".replace("inf", "∞")
    size = abs(value)
    # A count such as 12345 is written in full too, but a round one such as 20000 becomes 2·10⁴.
    is_short_count = size < 1e5 and value % 1 == 0 and value % 1e4 != 0
    if 1e-3 <= size < 1e4 or is_short_count:
        return _with_minus_sign(f"{value:.0f}" if size >= 100 else f"{value:.3g}")
    mantissa, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(style.SUPERSCRIPTS)
    return power if mantissa == "1.0" else _with_minus_sign(f"{float(mantissa):g}·{power}")


def _with_minus_sign(text: str) -> str:
    """Replace each hyphen by the typographic minus sign."""
    return text.replace("-", "−")


def value_labels(values: Iterable[Any], max_length: int = MAX_LABEL_LENGTH) -> dict[Any, str]:
    """Give each value of a setting a short label, with enough digits to tell it from the others."""
    distinct = [value for value in dict.fromkeys(values) if not pd.isna(value)]
    for digits in DIGITS_TO_TRY:
        labels = [_label(value, digits, max_length) for value in distinct]
        if len(set(labels)) == len(labels):
            return dict(zip(distinct, labels, strict=True))
    # Two long texts have been shortened to the same label, so number the labels.
    return {value: f"{labels[i]} ({i + 1})" for i, value in enumerate(distinct)}


def _label(value: Any, digits: int, max_length: int = MAX_LABEL_LENGTH) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, int | float | np.number):
        is_small_integer = float(value).is_integer() and abs(float(value)) < 1e6
        return _with_minus_sign(f"{value:.0f}" if is_small_integer else f"{value:.{digits}g}")
    text = " ".join(str(value).split())
    if len(text) <= max_length:
        return text
    half = max_length // 2
    return f"{text[:half]}…{text[-(half - 1) :]}"


def describe(combination: Mapping[str, Any], runs: pd.DataFrame) -> str:
    """Describe a combination of settings, as in "p = 4, step = 0.1".

    Each number gets enough digits to tell it from the other values of its column in `runs`. α is
    left out if the runs have only one α for each p.
    """
    parts = []
    for column, value in combination.items():
        if pd.isna(value) or (column == "alpha" and _p_determines_alpha(runs)):
            continue
        label = value_labels(runs[column].unique())[value]
        parts.append(label if column == "problem" else f"{names.axis(column)} = {label}")
    return ", ".join(parts)


def _p_determines_alpha(runs: pd.DataFrame) -> bool:
    return bool(runs.groupby("p", dropna=False)["alpha"].nunique().max() <= 1)


def describe_repeats(runs: pd.DataFrame) -> str:
    """Say what a median is taken over, as in "5 seeds and 2 starts", or return "" if nothing is."""
    columns = varying(runs, ["seed", "start"])
    return " and ".join(f"{runs[column].nunique()} {column}s" for column in columns)


def shared_notes(runs: pd.DataFrame) -> list[str]:
    """Return the notes on what all the runs share: the problem, the fixed settings, the budget."""
    cell = first_cell_settings(runs)  # the first run's settings, or {} if its trajectory is missing
    parts = []
    if cell and "problem" not in runs:  # a setting is a column of `runs` if it is an axis
        parts.append(f"the problem “{names.problem(cell['problem'])}”")
        for name, value in cell.get("arguments", {}).items():
            if name not in ("p", "alpha") and f"parameters.{name}" not in runs:
                parts.append(f"{name} = {_label(value, digits=6)}")
    if fixed := describe(_fixed_settings(runs), runs):
        parts.append(fixed)
    if cell:
        if cell.get("average") and "average" not in runs:
            # This is "x" or "y": the runs report the mean of their iterates or trial points.
            parts.append(f"the average of {cell['average']}")
        parts.append(f"at most {_describe_budget(cell)}")
    notes = [f"Runs: {', '.join(parts)}."] if parts else []
    return notes + popov_note(runs)


def _fixed_settings(runs: pd.DataFrame) -> dict[str, Any]:
    """Return the value of p and of each axis, where the runs have only one.

    A method's setting, such as `step`, is left out if some of the runs do not have it.
    """
    fixed = {}
    for column in (*axis_columns(runs), "p"):
        is_for_some_methods = is_method_setting(column) and runs[column].isna().any()
        if runs[column].nunique() == 1 and not is_for_some_methods:
            fixed[column] = runs[column].dropna().iloc[0]
    return fixed


def _describe_budget(cell: Mapping[str, Any]) -> str:
    """Describe a cell's budget, as in "10⁴ iterations" or "1000 calls of F"."""
    iterations = f"{number(cell['iterations'])} iterations"
    if "evaluations" not in cell:
        return iterations
    calls = f"{number(cell['evaluations'])} calls of F"
    calls_run_out_first = cell["evaluations"] <= cell["iterations"]  # each iteration calls F
    return calls if calls_run_out_first else f"{iterations} and {calls}"


def popov_note(runs: pd.DataFrame) -> list[str]:
    """Return a note if Popov's method ran with a clipped step size but no α, and otherwise [].

    The paper's step size is a minimum of three terms, and the third cannot be computed without α.
    """
    is_clipped_popov = (runs["method"] == "popov") & runs["policy"].str.startswith("clipped")
    if not runs["alpha"][is_clipped_popov].isna().any():
        return []
    return ["Without α, Popov's clipped step leaves out the paper's third term."]
