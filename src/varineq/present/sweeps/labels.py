"""A summary as points to draw: its lines, its axes, and one outcome for each setting."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from varineq.present import names, style
from varineq.present.sweeps.summary_rows import axis_columns, first_cell, varying
from varineq.store.experiments import is_method_setting


def value_labels(values: Iterable[Any], width: int = 28) -> dict[Any, str]:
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
        text = value_labels(runs[column].unique())[value]
        parts.append(text if column == "problem" else f"{names.axis(column)} = {text}")
    return ", ".join(parts)


def _follows_p(runs: pd.DataFrame) -> bool:
    return bool(runs.groupby("p", dropna=False)["alpha"].nunique().max() <= 1)


def shared_notes(runs: pd.DataFrame) -> list[str]:
    """A note of what all the runs share: the problem, its parameters and the budget."""
    settings, parts = first_cell(runs), []
    if settings and "problem" not in runs:
        parts.append(f"the problem “{names.problem(settings['problem'])}”")
        for key, value in settings.get("arguments", {}).items():
            if key not in ("p", "alpha") and f"parameters.{key}" not in runs:
                parts.append(f"{key} = {_text(value, 6, 28)}")
    common = [
        c for c in (*axis_columns(runs), "p") if not is_method_setting(c) or runs[c].notna().all()
    ]
    single = [column for column in common if runs[column].nunique() == 1]
    parts.append(describe({column: runs[column].dropna().iloc[0] for column in single}, runs))
    if settings:
        if settings.get("average") and "average" not in runs:
            parts.append(f"the average of {settings['average']}")
        parts.append(f"at most {describe_budget(settings)}")
    return [f"Runs: {', '.join(filter(None, parts))}."] * any(parts) + popov_note(runs)


def popov_note(runs: pd.DataFrame) -> list[str]:
    """A note if Popov's clipped step ran without α, and so is not the paper's step."""
    is_clipped = (runs["method"] == "popov") & runs["policy"].str.startswith("clipped")
    if not runs["alpha"][is_clipped].isna().any():
        return []
    return ["Without α, Popov's clipped step leaves out the paper's third term."]


def describe_budget(settings: Mapping[str, Any]) -> str:
    """A cell's budget in words, such as "10⁴ iterations"."""
    units = {"iterations": "iterations", "evaluations": "calls of F"}
    given = [key for key in units if key in settings]
    if settings.get("evaluations", np.inf) <= settings["iterations"]:
        given.remove("iterations")  # an iteration calls F, so the calls run out first
    return " and ".join(f"{number(settings[key])} {units[key]}" for key in given)


def describe_repeats(runs: pd.DataFrame) -> str:
    """What a median is taken over, such as "5 seeds and 2 starts". Empty if there is nothing."""
    return " and ".join(f"{runs[c].nunique()} {c}s" for c in varying(runs, ["seed", "start"]))


def number(value: float) -> str:
    """Such as 0.25, 1200, 10⁻⁸ or 2.5·10⁶."""
    if not value or not np.isfinite(value):
        return f"{value:g}".replace("inf", "∞")
    if 1e-3 <= abs(value) < 1e4 or (abs(value) < 1e5 and value % 1 == 0 and value % 1e4):
        return (f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}").replace("-", "−")
    mantissa, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(style.SUPERSCRIPTS)
    return power if mantissa == "1.0" else f"{float(mantissa):g}·{power}".replace("-", "−")
