"""A sweep's summary as points to draw: its axes, and one outcome for the repeats of each cell."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.present import style
from varineq.store import trajectories

AXES = ("beta", "beta.a", "beta.b", "step", "first_step", "seed", "problem")
NAMES = {"beta": "β", "beta.a": "a of β", "beta.b": "b of β", "first_step": "first step"}
SERIES = ["method", "policy"]
QUARTILES = {"low": 0.25, "value": 0.5, "high": 0.75}
HUGE = 1e300  # for a failure in a quantile, where inf would give NaN


class Measure(NamedTuple):
    column: str  # of the summary
    label: str


def axes(runs: pd.DataFrame) -> list[str]:
    """The columns of a summary that were swept."""
    return [name for name in runs if name in AXES or name.startswith("parameters.")]


def varying(runs: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    return [column for column in columns if column in runs and runs[column].nunique() > 1]


def groups(runs: pd.DataFrame, columns: list[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The runs for each setting of the columns, in the summary's order."""
    if not columns:
        return [({}, runs)]
    grouped = runs.groupby(columns, dropna=False, sort=False)
    return [(dict(zip(columns, key, strict=True)), own) for key, own in grouped]


def with_short_problems(runs: pd.DataFrame) -> pd.DataFrame:
    """A problem from a file goes by its function's name, unless two share that."""
    if "problem" not in runs:
        return runs
    short = runs["problem"].astype(str).str.replace(r"^.*:", "", regex=True)
    return runs.assign(problem=short) if short.nunique() == runs["problem"].nunique() else runs


def name(axis: str) -> str:
    return NAMES.get(axis, axis.removeprefix("parameters."))


def texts(values: Iterable[Any], width: int = 28) -> dict[Any, str]:
    """A short text for each value, with as many digits as tell it from the others."""
    values = [value for value in dict.fromkeys(values) if not pd.isna(value)]
    for digits in range(3, 18):
        found = [_text(value, digits, width) for value in values]
        if len(set(found)) == len(found):
            return dict(zip(values, found, strict=True))
    return {value: f"{found[i]} ({i + 1})" for i, value in enumerate(values)}


def _text(value: Any, digits: int, width: int) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, int | float | np.number):
        whole = float(value).is_integer() and abs(float(value)) < 1e6
        return (f"{value:.0f}" if whole else f"{value:.{digits}g}").replace("-", "−")
    text = " ".join(str(value).split())
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"


def describe(setting: Mapping[str, Any], runs: pd.DataFrame) -> str:
    """Such as "p = 4, step = 0.1". α is left out where p decides it."""
    parts = []
    for column, value in setting.items():
        if pd.isna(value) or (column == "alpha" and _follows_p(runs)):
            continue
        text = texts(runs[column].unique())[value]
        label = "α" if column == "alpha" else name(column)
        parts.append(text if column == "problem" else f"{label} = {text}")
    return ", ".join(parts)


def _follows_p(runs: pd.DataFrame) -> bool:
    return bool(runs.groupby("p", dropna=False)["alpha"].nunique().max() <= 1)


def shared(runs: pd.DataFrame) -> list[str]:
    """A note of what all the runs share: the problem, its parameters and the budget."""
    settings, parts = cell(runs), []
    if settings and "problem" not in runs:
        parts.append(f"the problem “{settings['problem'].rpartition(':')[2]}”")
        for key, value in settings.get("arguments", {}).items():
            if key not in ("p", "alpha") and f"parameters.{key}" not in runs:
                parts.append(f"{key} = {_text(value, 6, 28)}")
    single = [column for column in (*axes(runs), "p") if runs[column].nunique() == 1]
    parts.append(describe({column: runs[column].dropna().iloc[0] for column in single}, runs))
    if settings:
        parts.append(f"at most {number(settings['iterations'])} iterations")
    return [f"Runs: {', '.join(filter(None, parts))}."] if any(parts) else []


def cell(runs: pd.DataFrame) -> dict[str, Any]:
    """The settings of the first run, for those that all share. Empty without its trajectory."""
    path = runs["trajectory"].iloc[0] if "trajectory" in runs else None
    if not isinstance(path, str) or not Path(path).exists():
        return {}
    return trajectories.read(path)[1]["cell"]


def cost(tolerance: float | None) -> Measure:
    target = "the tolerance" if tolerance is None else f"residual {number(tolerance)}"
    return Measure("evaluations", f"calls of F to {target}")


def error(runs: pd.DataFrame) -> Measure:
    """The distance, or the residual where a solution is not known."""
    if runs["distance"][runs["status"] != "diverged"].notna().all():
        return Measure("distance", "final distance to the solution")
    return Measure("residual", "final residual")


def number(value: float) -> str:
    """Such as 0.25, 1200, 10⁻⁸ or 2.5·10⁶."""
    if not value or not np.isfinite(value):
        return f"{value:g}".replace("inf", "∞")
    if 1e-3 <= abs(value) < 1e4 or (abs(value) < 1e5 and value % 1 == 0 and value % 1e4):
        return (f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}").replace("-", "−")
    mantissa, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(style.SUPERSCRIPTS)
    return power if mantissa == "1.0" else f"{float(mantissa):g}·{power}".replace("-", "−")


def outcomes(runs: pd.DataFrame, keys: list[str], measure: Measure) -> pd.DataFrame:
    """For each setting of `keys`: the quartiles `low`, `value` and `high` over its repeats.

    A failed run counts as infinite, so that a median is never one of the survivors alone.
    `failed` is the share of such runs, and `diverged` says if that is how most of them ended.
    """
    values, diverged = runs[measure.column].astype(float), runs["status"] == "diverged"
    failed = diverged | ~np.isfinite(values)
    if measure.column == "evaluations":
        failed |= runs["status"] != "converged"
    table = runs[keys].assign(
        value=values.clip(upper=1e-10 * HUGE).mask(failed, HUGE),
        failed=failed,
        diverged=diverged if measure.column == "evaluations" else failed,
    )
    grouped = table.groupby(keys, dropna=False, sort=False)
    points = grouped[["failed", "diverged"]].mean()
    points["diverged"] = (points["diverged"] > 0) & (2 * points["diverged"] >= points["failed"])
    for column, share in QUARTILES.items():
        quantile = grouped["value"].quantile(share).to_numpy()
        points[column] = np.where(quantile > 1e-5 * HUGE, np.inf, quantile)
    return points.assign(repeats=grouped.size().to_numpy()).reset_index()
