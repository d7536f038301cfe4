"""Lay out the paper's Table 1: its formulas beside the corrected ones, and then their values."""

import pandas as pd

from varineq.present.tables import number
from varineq.store.files import read_csv
from varineq.theorems.statements import STATEMENTS

FORMS = {"table": "Table 1", "printed": "theorem", "corrected": "corrected"}
ASYMPTOTIC = "converges; no rate"
LITTLE_PROGRESS = 0.01  # A bound says little if it falls by less than this share over a run.
SYMBOLS = (
    r"$D_k = \mathrm{dist}(x_k, U^*)$, $R_k^2 = D_k^2 + \|x_k - y_{k-1}\|^2$, "
    r"$\underline{\gamma}$ is the floor on the step, and "
    r"$C_4 = \min\{(2 R_1^2)^{-(p-2)/2} / 2,\ 2^{2-p} \mu \underline{\gamma}\}$."
)


def read(path: str) -> pd.DataFrame:
    """Read the rates' values, as the job `rates` wrote them."""
    rates = read_csv(path, dtype={"first_violation": "Int64"})
    return rates.rename(columns={"latex": "formula"}).fillna({"formula": "asymptotic"})


def says_little(rates: pd.DataFrame, start: list[float]) -> pd.Series:
    """Find the bounds that, at the end of their run, are still almost at the start's value."""
    return rates["bound"] > (1 - LITTLE_PROGRESS) * sum(t * t for t in start)


def formulas(rates: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return a table of the printed and the corrected rates, and its caption."""
    rows, caption = [], f"The rates. {SYMBOLS}"
    cases = zip(rates["method"], rates["p"] == 2, strict=True)
    for method, linear in dict.fromkeys(cases):
        name = f"{method}-{'linear' if linear else 'rate'}"
        printed, corrected = ASYMPTOTIC, "the same"
        if entry := STATEMENTS.get((name, "table")):
            printed = f"${entry.formula}$"
        if entry := STATEMENTS.get((name, "corrected")):
            # At p = 2 a correction bounds one step, and changes nothing but the floor.
            corrected = "the same, with the corrected floor" if linear else f"${entry.formula}$"
            if entry.symbols and not linear:
                caption += f" For {method.title()}, ${entry.symbols}$."
        rows.append([method.title(), "$p = 2$" if linear else "$p > 2$", printed, corrected])
    return pd.DataFrame(rows, columns=["Method", "Case", "As printed", "Corrected"]), caption


def numbers(rates: pd.DataFrame, start: list[float]) -> tuple[pd.DataFrame, str]:
    """Return a table of each bound's value beside the measured one, and its caption."""

    def status(row: pd.Series) -> str:
        if pd.isna(row.bound):
            return "–"
        if pd.notna(row.first_violation):
            return f"fails at $k = {row.first_violation}$"
        return "holds, but says little" if row.little else "holds"

    table = pd.DataFrame(
        {
            "Method": rates["method"].str.title(),
            "$p$": rates["p"].map(lambda p: number(p, 10)),
            "Form": rates["form"].replace(FORMS),
            "Iterations": rates["iterations"],
            r"Floor $\underline{\gamma}$": rates["floor"].map(number),
            "Bound": rates["bound"].map(lambda t: number(t, 7)),
            "Measured": rates["measured"].map(lambda t: number(t, 7)),
            "Over the whole run": rates.assign(little=says_little(rates, start)).apply(
                status, axis=1
            ),
        }
    )
    caption = (
        f"Bound and measured $D^2$ ($R^2$ for Popov) at the end of a run from "
        rf"$({start[0]:g}, {start[1]:g})$, with the tight $\alpha$. The form called theorem is "
        "that of Theorems 5.3 and 6.3. A form that holds on this run may fail on another. One that "
        f"says little is still above {1 - LITTLE_PROGRESS:.0%} of the start's $D^2$."
    )
    return table, caption
