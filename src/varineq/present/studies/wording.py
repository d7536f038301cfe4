"""The pieces of an answer, as Markdown."""

import re
from collections.abc import Iterable

import pandas as pd

from varineq.present import style
from varineq.present.sweeps.runs import cell, number


def plain(text: object) -> str:
    """A user's text, with nothing that Markdown would read as markup."""
    return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", " ".join(str(text).split()))


def runner(method: str, policy: str) -> str:
    return plain(style.line(method, policy)["label"])


def table(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def extent(values: Iterable[float]) -> str:
    """Such as "1.2 to 40"."""
    values = list(values)
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def budget(runs: pd.DataFrame) -> str:
    settings = cell(runs)
    return (
        f"A run converges if it reaches the residual {number(settings['tolerance'])} within "
        f"{number(settings['iterations'])} iterations."
    )
