"""Tabulate the constants of the paper's example operator, for notebooks/constants.ipynb.

μ and p are the constants of quasi-sharpness, and α, L₀ and L₁ those of α-symmetry. These are the
paper's two assumptions. K₀, K₁ and K₂ are derived from α, L₀ and L₁, and the step sizes of the
policy `theory` are computed from them.
"""

import math
from collections.abc import Iterable

import pandas as pd

from varineq.present.tables import number
from varineq.problems.powers import paper_constants

HEADINGS = {  # each column of the CSV file, and its heading in print
    "p": "$p$",
    "alpha": r"$\alpha$",
    "mu": r"$\mu$",
    "L0": "$L_0$",
    "L1": "$L_1$",
    "K0": "$K_0$",
    "K1": "$K_1$",
    "K2": "$K_2$",
}


def values(pairs: Iterable[tuple[float, float]]) -> pd.DataFrame:
    """Compute a row of constants for each pair (p, α)."""
    rows = []
    for p, alpha in pairs:
        c = paper_constants(p, alpha)
        try:
            K = c.K
        except ValueError:  # The K's are undefined at α = 1, and overflow just below that.
            K = (math.nan if c.alpha == 1 else math.inf,) * 3
        rows.append([c.p, c.alpha, c.mu, c.L0, c.L1, *K])
    return pd.DataFrame(rows, columns=list(HEADINGS))


def shown(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Format the table of `values` for print, and return it with its caption."""
    caption = (
        "The constants of the paper's operator, which the runs use. $p = 9$ is the paper's example "
        r"of small $L_0$ and $L_1$ beside a large Lipschitz constant. The $K_i$ need $\alpha < 1$."
    )
    return table.map(number).rename(columns=HEADINGS), caption
