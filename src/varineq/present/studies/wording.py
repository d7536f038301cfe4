"""The pieces of an answer, as Markdown."""

from collections.abc import Iterable

import pandas as pd

from varineq.present import style
from varineq.present.markup import literal
from varineq.present.sweeps.runs import cell, number
from varineq.present.tables import markdown


def runner(method: str, policy: str) -> str:
    return literal(style.line(method, policy)["label"])


def table(rows: list[dict[str, str]]) -> str:
    return markdown(pd.DataFrame(rows)).rstrip()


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
