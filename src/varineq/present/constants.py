"""Tabulate the constants of the paper's operator."""

import math
from collections.abc import Iterable
from contextlib import suppress

import pandas as pd

from varineq.present.tables import number
from varineq.problems.powers import paper_constants

HEADINGS = {"p": "p", "alpha": r"\alpha", "mu": r"\mu"} | {
    name: "_".join(name) for name in ("L0", "L1", "K0", "K1", "K2")
}


def values(pairs: Iterable[tuple[float, float]]) -> pd.DataFrame:
    """Compute the constants for each (p, α). The K's are NaN at α = 1, and inf if they overflow."""
    rows = []
    for p, alpha in pairs:
        c = paper_constants(p, alpha)
        K = (math.nan if c.alpha == 1 else math.inf,) * 3
        with suppress(ValueError):
            K = c.K
        rows.append([c.p, c.alpha, c.mu, c.L0, c.L1, *K])
    return pd.DataFrame(rows, columns=list(HEADINGS))


def shown(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return the table of `values` as it is printed, and its caption."""
    caption = (
        "The constants of the paper's operator, which the runs use. $p = 9$ is the paper's example "
        r"of small $L_0$ and $L_1$ beside a large Lipschitz constant. The $K_i$ need $\alpha < 1$."
    )
    return table.map(number).rename(columns={k: f"${v}$" for k, v in HEADINGS.items()}), caption
