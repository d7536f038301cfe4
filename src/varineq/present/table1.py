"""The paper's Table 1: its formulas beside the corrected ones, then their numbers."""

import pandas as pd

from varineq.present.tables import number
from varineq.store.files import read_csv

FORMS = {"table": "Table 1", "printed": "theorem", "corrected": "corrected"}
ASYMPTOTIC = "converges; no rate"


def read(path: str) -> pd.DataFrame:
    rates = read_csv(path, dtype={"first_violation": "Int64"})
    return rates.rename(columns={"latex": "formula"}).fillna({"formula": "asymptotic"})


def idle(rates: pd.DataFrame, start: list[float]) -> pd.Series:
    """Where a bound at the end of its run promises less than 1% of progress."""
    return rates["bound"] > 0.99 * sum(t * t for t in start)


def formulas(rates: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    rows, asides = [], []
    for method, own in rates.groupby("method", sort=False):
        for case, runs in own.groupby(
            own["p"].map(lambda p: "$p = 2$" if p == 2 else "$p > 2$"), sort=False
        ):
            found = {}
            for r in runs.itertuples():
                formula, _, aside = str(r.formula).partition(r", \quad ")  # too wide for a cell
                found[r.form] = f"${formula}$"
                asides += [f" For {str(method).title()}, ${aside}$."] if aside else []
            printed = ASYMPTOTIC if method == "projection" else found["table"]
            same = "the same, with the corrected floor" if method == "popov" else "the same"
            rows.append([method.title(), case, printed, found.get("corrected", same)])
    caption = (
        r"The rates. $D_k = \mathrm{dist}(x_k, U^*)$, $R_k^2 = D_k^2 + \|x_k - y_{k-1}\|^2$, "
        r"$\underline{\gamma}$ is the floor on the step, and "
        r"$C_4 = \min\{(2 R_1^2)^{-(p-2)/2} / 2,\ 2^{2-p} \mu \underline{\gamma}\}$."
    )
    caption += "".join(dict.fromkeys(asides))
    return pd.DataFrame(rows, columns=["Method", "Case", "As printed", "Corrected"]), caption


def numbers(rates: pd.DataFrame, start: list[float]) -> tuple[pd.DataFrame, str]:
    def status(row: pd.Series) -> str:
        if pd.isna(row.bound):
            return "–"
        if pd.notna(row.first_violation):
            return f"fails at $k = {row.first_violation}$"
        return "holds, but says little" if row.idle else "holds"

    table = pd.DataFrame(
        {
            "Method": rates["method"].str.title(),
            "$p$": rates["p"].map(lambda p: number(p, 10)),
            "Form": rates["form"].replace(FORMS),
            "Iterations": rates["iterations"],
            r"Floor $\underline{\gamma}$": rates["floor"].map(number),
            "Bound": rates["bound"].map(lambda t: number(t, 7)),
            "Measured": rates["measured"].map(lambda t: number(t, 7)),
            "Over the whole run": rates.assign(idle=idle(rates, start)).apply(status, axis=1),
        }
    )
    caption = (
        f"Bound and measured $D^2$ ($R^2$ for Popov) at the end of a run from "
        rf"$({start[0]:g}, {start[1]:g})$, with the tight $\alpha$. The form called theorem is "
        "that of Theorems 5.3 and 6.3. A form that holds on this run may fail on another. One that "
        "says little is still above 99% of the start's $D^2$."
    )
    return table, caption
