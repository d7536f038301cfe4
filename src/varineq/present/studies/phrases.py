"""Pieces of Markdown that several studies use in their answers."""

from collections.abc import Iterable

import pandas as pd

from varineq.present.sweeps.labels import number
from varineq.present.sweeps.summary_rows import first_cell_settings
from varineq.present.tables import markdown


def table(rows: list[dict[str, str]]) -> str:
    """Make a table. Each row maps the columns' headings to its texts."""
    return markdown(pd.DataFrame(rows)).rstrip()


def range_text(values: Iterable[float]) -> str:
    """Write the range of the values, such as "1.2 to 40"."""
    values = list(values)
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def convergence_sentence(runs: pd.DataFrame) -> str:
    """Say when a run of this experiment counts as converged."""
    settings = first_cell_settings(runs)
    return (
        f"A run converges if it reaches the residual {number(settings['tolerance'])} within "
        f"{number(settings['iterations'])} iterations."
    )
