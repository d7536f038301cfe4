"""Lay out the paper's Table 1, which lists the rates of convergence of its three methods.

A *rate* is an upper bound on the squared distance to the solution after k iterations.
notebooks/table1.ipynb writes two tables: `formulas` has the rates as Table 1 gives them beside our
corrections, and `numbers` has each rate's value at the end of a run beside the measured value.

Both take `rates`, which has a row for each method, each p and each form of the rate. The runs in it
begin at the point `start`, and are on the paper's operator, whose solution is 0. A row's `bound`
and `measured` are the values at the end of the run. Its `first_violation` is the first iteration at
which the bound fails, and is empty if it never does.
"""

from typing import Any

import pandas as pd

from varineq.present import compat
from varineq.present.tables import number
from varineq.store.files import read_csv
from varineq.theorems.statements import STATEMENTS

# The paper gives a rate in two forms: "table" in its Table 1, and "printed" in a theorem.
FORM_NAMES = {"table": "Table 1", "printed": "theorem", "corrected": "corrected"}
NO_RATE = "converges; no rate"
LITTLE_PROGRESS = 0.01  # A bound "says little" if it falls by less than this share over a run.
VALUE_DIGITS = 7  # enough to show a bound that has hardly moved from its first value
SYMBOLS = (
    r"$D_k = \mathrm{dist}(x_k, U^*)$, $R_k^2 = D_k^2 + \|x_k - y_{k-1}\|^2$, "
    r"$\underline{\gamma}$ is the floor on the step, and "
    r"$C_4 = \min\{(2 R_1^2)^{-(p-2)/2} / 2,\ 2^{2-p} \mu \underline{\gamma}\}$."
)


def read(path: str) -> pd.DataFrame:
    """Read the `rates`, from results/checks/rates.csv or from figures/table1.csv."""
    rates = read_csv(path, dtype={"first_violation": "Int64"})
    # Projection has no formula, since the paper proves only that it converges.
    return rates.rename(columns={"latex": "formula"}).fillna({"formula": "asymptotic"})


def squared_distance(start: list[float]) -> float:
    """Return the squared distance from a start to the solution 0."""
    return sum(coordinate * coordinate for coordinate in start)


def says_little(rates: pd.DataFrame, start: list[float]) -> pd.Series:
    """Tell for each bound whether it ends its run almost at the start's squared distance."""
    return rates["bound"] > (1 - LITTLE_PROGRESS) * squared_distance(start)


def formulas(rates: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return a table of the rates in Table 1 and our corrections of them, and its caption."""
    rows, caption = [], f"The rates. {SYMBOLS}"
    # A method has one rate for p = 2, which is "linear" (geometric), and one for all p > 2.
    for method, is_linear in dict.fromkeys(zip(rates["method"], rates["p"] == 2, strict=True)):
        name = f"{method}-{'linear' if is_linear else 'rate'}"
        in_table, corrected = STATEMENTS.get((name, "table")), STATEMENTS.get((name, "corrected"))
        if corrected is None:
            correction = "the same"
        elif is_linear:
            # The corrected formula bounds one iteration, but Table 1 bounds a whole run. Applied
            # to a run, it gives the table's formula with another floor, so we say that in words.
            correction = "the same, with the corrected floor"
        else:
            correction = f"${corrected.formula}$"
            if corrected.symbols:
                caption += f" For {method.title()}, ${corrected.symbols}$."
        p_range = "$p = 2$" if is_linear else "$p > 2$"
        as_printed = f"${in_table.formula}$" if in_table else NO_RATE
        rows.append([method.title(), p_range, as_printed, correction])
    return pd.DataFrame(rows, columns=["Method", "Case", "As printed", "Corrected"]), caption


def _outcome(rate: Any) -> str:
    """Say whether a bound held at every iteration of its run."""
    if pd.isna(rate.bound):
        return "–"
    if pd.notna(rate.first_violation):
        return f"fails at $k = {rate.first_violation}$"
    return "holds, but says little" if rate.says_little else "holds"


def numbers(rates: pd.DataFrame, start: list[float]) -> tuple[pd.DataFrame, str]:
    """Return a table of each bound's value beside the measured one, and its caption."""
    rates = rates.assign(says_little=says_little(rates, start))
    table = pd.DataFrame(
        {
            "Method": rates["method"].str.title(),
            "$p$": rates["p"].map(lambda p: number(p, digits=10)),
            "Form": rates["form"].replace(FORM_NAMES),
            "Iterations": rates["iterations"],
            r"Floor $\underline{\gamma}$": rates["floor"].map(number),
            "Bound": rates["bound"].map(lambda value: number(value, VALUE_DIGITS)),
            "Measured": rates["measured"].map(lambda value: number(value, VALUE_DIGITS)),
            "Over the whole run": [_outcome(rate) for rate in rates.itertuples()],
        }
    )
    caption = (
        f"Bound and measured $D^2$ ($R^2$ for Popov) at the end of a run from "
        rf"$({start[0]:g}, {start[1]:g})$, with the tight $\alpha$. The form called theorem is "
        "that of Theorems 5.3 and 6.3. A form that holds on this run may fail on another. One that "
        f"says little is still above {1 - LITTLE_PROGRESS:.0%} of the start's $D^2$."
    )
    return table, caption


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
