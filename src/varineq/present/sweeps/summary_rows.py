"""A summary as points to draw: its lines, its axes, and one outcome for each setting."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from varineq.present import names, style
from varineq.store import trajectories
from varineq.store.experiments import is_axis, is_method_setting

CONTENDER = ["method", "policy", "label"]  # the columns that name a line of a comparison


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs as the pictures take them: with a `label` each, and short names of problems."""
    if runs.empty:
        raise ValueError("there are no runs to draw")
    runs = runs.reset_index(drop=True).fillna({"policy": ""})
    if "label" not in runs:
        runs["label"] = list(map(names.contender, runs["method"], runs["policy"]))
    if "problem" in runs:
        # A problem from a file goes by its function's name, unless two share that.
        short = runs["problem"].astype(str).str.replace(r"^.*:", "", regex=True)
        if short.nunique() == runs["problem"].nunique():
            runs["problem"] = short
    return runs


def looks_of(runs: pd.DataFrame, marked: bool = True) -> style.Looks:
    """The look of each line, by its label. No two are alike, unless the config colours them so."""
    pairs: dict[str, tuple[str, str]] = {}
    for method, policy, label in runs[CONTENDER].drop_duplicates().itertuples(index=False):
        # A further line of one method and policy gets a spare look, as a new policy would.
        is_taken = (method, policy) in pairs.values()
        pairs[label] = (f"{method} {len(pairs)}" if is_taken else method, policy)
    by_pair = style.shaded(style.distinct_looks(pairs.values(), marked))
    looks = {label: by_pair[pair] | {"label": label} for label, pair in pairs.items()}
    if "color" in runs:
        for label, color in runs.groupby("label")["color"].first().dropna().items():
            looks[label]["color"] = color
    return looks


def axis_columns(runs: pd.DataFrame) -> list[str]:
    """The columns of a summary that a sweep or a line gave values."""
    return [column for column in runs if is_axis(column)]


def varying(runs: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """Those of the columns that have more than one value."""
    return [column for column in columns if column in runs and runs[column].nunique() > 1]


def swept_axes(runs: pd.DataFrame) -> list[str]:
    """The axes on which some line has more than one value."""
    by_line = runs.groupby("label")
    return [axis for axis in axis_columns(runs) if by_line[axis].nunique().max() > 1]


def case_columns(runs: pd.DataFrame) -> list[str]:
    """The columns that tell one problem from another. Each such case gets its own panels."""
    own = [axis for axis in axis_columns(runs) if axis != "seed" and not is_method_setting(axis)]
    return varying(runs, own) + (["p", "alpha"] if varying(runs, ["p", "alpha"]) else [])


def groups(runs: pd.DataFrame, columns: list[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The runs for each combination of values in the columns, in the summary's order."""
    if not columns:
        return [({}, runs)]
    grouped = runs.groupby(columns, dropna=False, sort=False)
    return [(dict(zip(columns, key, strict=True)), own) for key, own in grouped]


def first_cell(runs: pd.DataFrame) -> dict[str, Any]:
    """The first run's cell, for the settings that all runs share. Empty if it has no file."""
    path = runs["trajectory"].iloc[0] if "trajectory" in runs else None
    if not isinstance(path, str) or not Path(path).exists():
        return {}
    return trajectories.read_runs(path)[1]["cell"]
