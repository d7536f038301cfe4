"""A summary as points to draw: its lines, its axes, and one outcome for each setting."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.present import names, style
from varineq.store import trajectories
from varineq.store.experiments import is_axis, is_setting

LINE = ["method", "policy", "label"]  # the columns that name a line of a comparison
QUARTILES = {"low": 0.25, "value": 0.5, "high": 0.75}
HUGE = 1e300  # stands for a failure in a quantile, where inf would give NaN
# Real values are capped far below HUGE, so a quantile that HUGE has entered is far above them.
LARGEST, SURELY_FAILED = 1e290, 1e295

# The ways in which a run can fail, from the worst. The last two fail only to reach the tolerance.
DIVERGED, RAN_AWAY = "diverged", "ran away"
OUT_OF_BUDGET = {"max_iterations": "out of iterations", "max_evaluations": "out of calls"}
FAILURES = (DIVERGED, RAN_AWAY, *OUT_OF_BUDGET.values())


class Measure(NamedTuple):
    """What a picture shows of each run."""

    column: str  # of the summary
    label: str


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs as the pictures take them: with a `label` each, and short names of problems."""
    if runs.empty:
        raise ValueError("there are no runs to draw")
    runs = runs.reset_index(drop=True).fillna({"policy": ""})
    if "label" not in runs:
        runs["label"] = list(map(names.line, runs["method"], runs["policy"]))
    if "problem" in runs:
        # A problem from a file goes by its function's name, unless two share that.
        short = runs["problem"].astype(str).str.replace(r"^.*:", "", regex=True)
        if short.nunique() == runs["problem"].nunique():
            runs["problem"] = short
    return runs


def looks_of(runs: pd.DataFrame, marked: bool = True) -> style.Looks:
    """The look of each line, by its label. No two are alike, unless the config colours them so."""
    pairs: dict[str, tuple[str, str]] = {}
    for method, policy, label in runs[LINE].drop_duplicates().itertuples(index=False):
        # A further line of one method and policy gets a spare look, as a new policy would.
        is_taken = (method, policy) in pairs.values()
        pairs[label] = (f"{method} {len(pairs)}" if is_taken else method, policy)
    by_pair = style.shaded(style.lines(pairs.values(), marked))
    looks = {label: by_pair[pair] | {"label": label} for label, pair in pairs.items()}
    if "color" in runs:
        for label, color in runs.groupby("label")["color"].first().dropna().items():
            looks[label]["color"] = color
    return looks


def axes(runs: pd.DataFrame) -> list[str]:
    """The columns of a summary that a sweep or a line gave values."""
    return [column for column in runs if is_axis(column)]


def varying(runs: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """Those of the columns that have more than one value."""
    return [column for column in columns if column in runs and runs[column].nunique() > 1]


def swept(runs: pd.DataFrame) -> list[str]:
    """The axes on which some line has more than one value."""
    by_line = runs.groupby("label")
    return [axis for axis in axes(runs) if by_line[axis].nunique().max() > 1]


def case_columns(runs: pd.DataFrame) -> list[str]:
    """The columns that tell one problem from another. Each such case gets its own panels."""
    own = [axis for axis in axes(runs) if axis != "seed" and not is_setting(axis)]
    return varying(runs, own) + (["p", "alpha"] if varying(runs, ["p", "alpha"]) else [])


def groups(runs: pd.DataFrame, columns: list[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The runs for each combination of values in the columns, in the summary's order."""
    if not columns:
        return [({}, runs)]
    grouped = runs.groupby(columns, dropna=False, sort=False)
    return [(dict(zip(columns, key, strict=True)), own) for key, own in grouped]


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
        parts.append(text if column == "problem" else f"{names.axis(column)} = {text}")
    return ", ".join(parts)


def _follows_p(runs: pd.DataFrame) -> bool:
    return bool(runs.groupby("p", dropna=False)["alpha"].nunique().max() <= 1)


def shared(runs: pd.DataFrame) -> list[str]:
    """A note of what all the runs share: the problem, its parameters and the budget."""
    settings, parts = cell(runs), []
    if settings and "problem" not in runs:
        parts.append(f"the problem “{names.problem(settings['problem'])}”")
        for key, value in settings.get("arguments", {}).items():
            if key not in ("p", "alpha") and f"parameters.{key}" not in runs:
                parts.append(f"{key} = {_text(value, 6, 28)}")
    common = [c for c in (*axes(runs), "p") if not is_setting(c) or runs[c].notna().all()]
    single = [column for column in common if runs[column].nunique() == 1]
    parts.append(describe({column: runs[column].dropna().iloc[0] for column in single}, runs))
    if settings:
        if settings.get("average") and "average" not in runs:
            parts.append(f"the average of {settings['average']}")
        parts.append(f"at most {budget(settings)}")
    return [f"Runs: {', '.join(filter(None, parts))}."] * any(parts) + on_popov(runs)


def on_popov(runs: pd.DataFrame) -> list[str]:
    """A note if Popov's clipped step ran without α, and so is not the paper's step."""
    is_clipped = (runs["method"] == "popov") & runs["policy"].str.startswith("clipped")
    if not runs["alpha"][is_clipped].isna().any():
        return []
    return ["Without α, Popov's clipped step leaves out the paper's third term."]


def budget(settings: Mapping[str, Any]) -> str:
    """A cell's budget in words, such as "10⁴ iterations"."""
    units = {"iterations": "iterations", "evaluations": "calls of F"}
    given = [key for key in units if key in settings]
    if settings.get("evaluations", np.inf) <= settings["iterations"]:
        given.remove("iterations")  # an iteration calls F, so the calls run out first
    return " and ".join(f"{number(settings[key])} {units[key]}" for key in given)


def repeats(runs: pd.DataFrame) -> str:
    """What a median is taken over, such as "5 seeds and 2 starts". Empty if there is nothing."""
    return " and ".join(f"{runs[c].nunique()} {c}s" for c in varying(runs, ["seed", "start"]))


def cell(runs: pd.DataFrame) -> dict[str, Any]:
    """The first run's cell, for the settings that all runs share. Empty if it has no file."""
    path = runs["trajectory"].iloc[0] if "trajectory" in runs else None
    if not isinstance(path, str) or not Path(path).exists():
        return {}
    return trajectories.read_runs(path)[1]["cell"]


def cost(tolerance: float | None) -> Measure:
    """The calls of F that a run takes to reach the tolerance."""
    target = "the tolerance" if tolerance is None else f"residual {number(tolerance)}"
    return Measure("evaluations", f"calls of F to {target}")


def error(runs: pd.DataFrame) -> Measure:
    """The final distance, or the final residual where a solution is not known."""
    is_known = runs["distance"][runs["status"] != "diverged"].notna().all()
    return measure_of(runs, "distance" if is_known and runs["distance"].count() else "residual")


def measure_of(runs: pd.DataFrame, column: str) -> Measure:
    """The measure that a config calls `column`: evaluations, distance, residual or a metric."""
    if column == "evaluations":
        return cost(cell(runs).get("tolerance"))
    if column not in runs or is_axis(column):
        raise ValueError(f"{column!r} is not evaluations, distance, residual or a metric")
    return Measure(column, f"final {names.quantity(column)}")


def number(value: float) -> str:
    """Such as 0.25, 1200, 10⁻⁸ or 2.5·10⁶."""
    if not value or not np.isfinite(value):
        return f"{value:g}".replace("inf", "∞")
    if 1e-3 <= abs(value) < 1e4 or (abs(value) < 1e5 and value % 1 == 0 and value % 1e4):
        return (f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}").replace("-", "−")
    mantissa, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(style.SUPERSCRIPTS)
    return power if mantissa == "1.0" else f"{float(mantissa):g}·{power}".replace("-", "−")


def breakdowns(runs: pd.DataFrame) -> pd.Series:
    """For each run, DIVERGED or RAN_AWAY, or "" if it did neither."""
    found = np.where(runs.get("ran_away", False), RAN_AWAY, "")
    return pd.Series(np.where(runs["status"] == "diverged", DIVERGED, found), runs.index)


def failures(runs: pd.DataFrame, measure: Measure) -> pd.Series:
    """For each run, which of the FAILURES leaves it without the measure, or "" if none does."""
    found = breakdowns(runs)
    if measure.column == "evaluations":
        return found.mask(found == "", runs["status"].map(OUT_OF_BUDGET).fillna(""))
    return found.mask((found == "") & ~np.isfinite(runs[measure.column].astype(float)), DIVERGED)


def rankable(values: np.ndarray) -> np.ndarray:
    """Values of which a quantile can be taken. Infinity, which is a failure, becomes HUGE."""
    return np.where(values == np.inf, HUGE, values.clip(-LARGEST, LARGEST))


def with_failures(quantiles: np.ndarray) -> np.ndarray:
    """Quantiles of `rankable` values, made infinite wherever a failure entered them."""
    return np.where(quantiles > SURELY_FAILED, np.inf, quantiles)


def outcomes(runs: pd.DataFrame, keys: list[str], measure: Measure) -> pd.DataFrame:
    """A point for each combination of `keys`, which sums up the runs over seeds and starts.

    `low`, `value` and `high` are the quartiles of the measure. A failed run counts as infinite, so
    that a median is never that of the survivors alone. `failed` is the share of such runs, and
    `failure` says how most of them failed. `repeats` is the number of runs.
    """
    failure = failures(runs, measure)
    values = runs[measure.column].astype(float).mask(failure != "", np.inf)
    table = runs[keys].assign(value=rankable(values.to_numpy()))
    table = table.assign(**{kind: failure == kind for kind in FAILURES})
    grouped = table.groupby(keys, dropna=False, sort=False)
    shares = grouped[list(FAILURES)].mean()
    points = pd.DataFrame({"failed": shares.sum(axis="columns")})
    points["failure"] = np.where(points["failed"] > 0, shares.idxmax(axis="columns"), "")
    for column, share in QUARTILES.items():
        points[column] = with_failures(grouped["value"].quantile(share).to_numpy())
    return points.assign(repeats=grouped.size().to_numpy()).reset_index()


def winner_of(points: pd.DataFrame) -> Any:
    """The index of the best of some `outcomes`, which have their final residual as `miss`."""
    return points.sort_values(["value", "failed", "miss"], kind="stable").index[0]
