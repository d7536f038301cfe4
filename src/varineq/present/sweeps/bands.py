"""Seeds: the course of the runs, as their median and a band."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps.runs import HUGE, SERIES, describe, error, groups, varying
from varineq.present.sweeps.scales import decades, limits
from varineq.present.sweeps.sheet import Sheet
from varineq.store import trajectories

MOST_FILES = 1500  # of trajectories to read, at a few milliseconds each


def course(rows: pd.DataFrame, run: Any, column: str, ks: np.ndarray) -> np.ndarray:
    """A run's `column` at the last recorded iteration up to each of `ks`.

    A run that stopped keeps its last value, and one that diverged is infinite from there on.
    """
    mine = rows["start"].to_numpy() == run.start
    k, values = rows["k"].to_numpy()[mine], rows[column].to_numpy()[mine]
    values = values[np.searchsorted(k, ks, "right") - 1]
    return np.where(np.isnan(values) | ((run.status == "diverged") & (ks >= k[-1])), np.inf, values)


def courses(runs: pd.DataFrame, column: str, ks: np.ndarray) -> np.ndarray:
    """The `course` of each run, as a row."""
    found = []
    for path, own in runs.groupby("trajectory", sort=False):
        rows = trajectories.read(str(path))[0]
        found += [course(rows, run, column, ks) for run in own.itertuples()]
    return np.array(found)


def iterations(last: int) -> np.ndarray:
    """Twenty a decade, all of which a trajectory records, and the last."""
    ks = np.round(10 ** (np.arange(0, 20 * np.log10(max(last, 1))) / 20))
    return np.unique(np.r_[0, ks, last]).astype(int)


def quartiles(values: np.ndarray) -> np.ndarray:
    """Over the rows. Infinite where they reach into the runs that diverged."""
    finite = np.where(np.isinf(values), HUGE, values.clip(max=1e-10 * HUGE))
    found = np.quantile(finite, [0.25, 0.5, 0.75], axis=0)
    return np.where(found > 1e-5 * HUGE, np.inf, found)


def draw(runs: pd.DataFrame, facets: list[str], looks: style.Looks, notes: list[str]) -> Figure:
    parts = groups(runs, facets)
    sheet = Sheet([describe(setting, runs) for setting, _ in parts], notes)
    parts = parts[: len(sheet.panels)]
    measure, ks = error(runs), iterations(runs["iterations"].max())
    most = max(5, MOST_FILES // (len(parts) * len(looks)))
    if "seed" in runs and runs["seed"].nunique() > most:
        notes.append(f"Only the first {most} seeds are drawn; summary.csv has every run.")
        kept = runs["seed"].dropna().unique()[:most]
        parts = [(s, own[own["seed"].isna() | own["seed"].isin(kept)]) for s, own in parts]
    for panel, (_, part) in zip(sheet.panels, parts, strict=True):
        series = groups(part, SERIES)
        bands = [quartiles(courses(own, measure.column, ks)) for _, own in series]
        low, high = limits(np.concatenate(bands, axis=None), notes)
        for i, ((key, own), band) in enumerate(zip(series, bands, strict=True)):
            shown = np.isfinite(band[1]) & (np.r_[-1, ks[:-1]] < own["iterations"].max())
            shown[0] = True
            k, (below, median, above) = ks[shown], band[:, shown].clip(low, high)
            look: Any = looks[key["method"], key["policy"]] | {"markevery": style.marks(k, i)}
            panel.fill_between(k, below, above, color=look["color"], alpha=0.18, linewidth=0)
            panel.plot(k, median, **look)
            sheet.name(label := look.pop("label"), **look)
            if diverged := (own["status"] == "diverged").sum():
                place = describe(dict(own[facets].iloc[0]), runs) if facets else ""
                notes.append(
                    f"{label}{place and f' ({place})'}: {diverged} of {len(own)} diverged."
                )
            if np.isinf(band[1, -1]):
                panel.plot(k[-1], median[-1], "X", color=look["color"], clip_on=False)
                sheet.name("the median diverged", marker="X", color="black", linestyle="none")
        style.counting(panel, ks[-1])
        panel.set(xlabel="iterations", yscale="log", ylim=(low / 1.5, high * 1.5))
        decades(panel.yaxis, low, high)
        panel.set_ylabel(measure.label.removeprefix("final "))
    if varying(runs, ["seed", "start"]):
        notes.append("Bands span the quartiles.")
        if (runs["status"] == "converged").any():
            notes.append("A run that has converged keeps its last value.")
    return sheet.finish()
