"""Tables and phrases, in Markdown, from which each study writes the answer to its question."""

from collections.abc import Iterable

import pandas as pd

from varineq.present.sweeps.labels import number
from varineq.present.sweeps.summary_rows import first_cell
from varineq.present.tables import markdown


def table(rows: list[dict[str, str]]) -> str:
    """A table with a column for each key of the rows."""
    return markdown(pd.DataFrame(rows)).rstrip()


def extent(values: Iterable[float]) -> str:
    """Return the range of the values as text, such as "1.2 to 40"."""
    values = list(values)
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def budget(runs: pd.DataFrame) -> str:
    """The sentence that says when a run counts as converged."""
    settings = first_cell(runs)
    return (
        f"A run converges if it reaches the residual {number(settings['tolerance'])} within "
        f"{number(settings['iterations'])} iterations."
    )
