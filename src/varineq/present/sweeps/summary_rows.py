"""Find out what an experiment's summary contains, and group its rows for drawing.

The summary is the DataFrame `runs`, with a row for each run. Every figure of an experiment first
passes it through `labelled`, and then uses the other functions to find its contenders, axes and
cases. An *axis* is a column that holds a setting, such as `beta.a` or `seed`. It is NaN for a run
that does not use that setting. The columns `p` and `alpha` are in every summary, and do not count
as axes here. A *case* is one problem with its parameters, p and α.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from varineq.present import names, style
from varineq.store import trajectories
from varineq.store.experiments import is_axis, is_method_setting

CONTENDER = ["method", "policy", "label"]  # the columns that identify a contender


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a copy in which each run has a `label`, and the problems have short names."""
    if runs.empty:
        raise ValueError("there are no runs to draw")
    runs = runs.reset_index(drop=True).fillna({"policy": ""})
    if "label" not in runs:
        runs["label"] = list(map(names.contender, runs["method"], runs["policy"]))
    if "problem" in runs:
        # Shorten file.py:function to function, unless two problems would get the same name.
        short_names = runs["problem"].astype(str).str.replace(r"^.*:", "", regex=True)
        if short_names.nunique() == runs["problem"].nunique():
            runs["problem"] = short_names
    return runs


def looks_of(runs: pd.DataFrame, marked: bool = True) -> style.Looks:
    """Give each contender its own colour, dashes and, if `marked`, marker. The keys are the labels.

    A `color` in the config replaces the colour that is chosen here.
    """
    pairs: dict[str, tuple[str, str]] = {}
    for method, policy, label in runs[CONTENDER].drop_duplicates().itertuples(index=False):
        # A look depends on the method and the policy. If an earlier contender has the same two,
        # this one gets a made-up method name, and with that a different look.
        is_repeat = (method, policy) in pairs.values()
        pairs[label] = (f"{method} {len(pairs)}" if is_repeat else method, policy)
    look_of_pair = style.with_distinct_shades(style.distinct_looks(pairs.values(), marked))
    looks = {label: look_of_pair[pair] | {"label": label} for label, pair in pairs.items()}
    if "color" in runs:
        for label, color in runs.groupby("label")["color"].first().dropna().items():
            looks[label]["color"] = color
    return looks


def axis_columns(runs: pd.DataFrame) -> list[str]:
    return [column for column in runs if is_axis(column)]


def method_setting_columns(runs: pd.DataFrame) -> list[str]:
    """List the axes that tune a method, such as `beta.a`."""
    return [column for column in runs if is_method_setting(column)]


def problem_columns(runs: pd.DataFrame) -> list[str]:
    """List the axes that define the problem, which are `problem` and each `parameters.NAME`."""
    return [axis for axis in axis_columns(runs) if axis != "seed" and not is_method_setting(axis)]


def varying(runs: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """Select the columns that exist and have more than one value, not counting NaN."""
    return [column for column in columns if column in runs and runs[column].nunique() > 1]


def swept_axes(runs: pd.DataFrame) -> list[str]:
    """List the axes on which at least one contender has more than one value."""
    by_contender = runs.groupby("label")
    return [axis for axis in axis_columns(runs) if by_contender[axis].nunique().max() > 1]


def exponent_columns(runs: pd.DataFrame) -> list[str]:
    """Return both "p" and "alpha" if either of them varies, and otherwise neither."""
    return ["p", "alpha"] if varying(runs, ["p", "alpha"]) else []


def case_columns(runs: pd.DataFrame) -> list[str]:
    """List the columns that tell one case from another."""
    return varying(runs, problem_columns(runs)) + exponent_columns(runs)


def groups(runs: pd.DataFrame, columns: list[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Split the rows by their values in the columns. Return each group's values and rows.

    The groups keep the summary's order, and NaN counts as a value. If `columns` is empty, all the
    rows are one group.
    """
    if not columns:
        return [({}, runs)]
    grouped = runs.groupby(columns, dropna=False, sort=False)
    return [(dict(zip(columns, values, strict=True)), rows) for values, rows in grouped]


def first_cell_settings(runs: pd.DataFrame) -> dict[str, Any]:
    """Read the settings of the first run's cell from its trajectory. A missing file gives {}.

    This is how to get a setting that all runs share and that has no column in the summary, such as
    the tolerance or the limit on iterations.
    """
    path = runs["trajectory"].iloc[0] if "trajectory" in runs else None
    if not isinstance(path, str) or not Path(path).exists():
        return {}
    _, metadata = trajectories.read_runs(path)
    return metadata["cell"]
