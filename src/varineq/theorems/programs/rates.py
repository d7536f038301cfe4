"""The numbers of Table 1: each rate's step floor, its bound and the value measured."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from varineq.solver.api import solve
from varineq.store.files import write_csv
from varineq.theorems.examples.scenarios import Scenario
from varineq.theorems.programs.check_batch import outcomes
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.floors import korpelevich_floor, popov_floor


def _rows(case: Scenario, iterations: int) -> Iterator[dict[str, Any]]:
    """A row for each form of the method's rate, with its values at the end of the run."""
    method = case.batch.split("-")[0]
    for form in ("table", "printed", "corrected"):
        statement = STATEMENTS.get((f"{method}-{'linear' if case.p == 2 else 'rate'}", form))
        if statement is None or (case.p == 2 and form != "table"):
            continue  # at p = 2 the theorems bound one step, and the table's form sums them up
        row: dict[str, Any] = {"form": form, "latex": statement.latex, "first_violation": None}
        for _, w, outcome in outcomes(case, iterations, [statement]):
            if row["first_violation"] is None and outcome.violated.any():
                row["first_violation"] = w.k[outcome.violated.argmax()]
            if method == "popov":
                floor = popov_floor(w, "corrected" if form == "corrected" else "printed")
            else:
                floor = korpelevich_floor(w)
            row |= {"iterations": w.k[-1] + 1, "floor": float(floor)}
            row |= {"bound": outcome.rhs[-1], "measured": outcome.lhs[-1]}
        yield {"method": method, "p": case.p} | row


def main(spec: dict[str, Any], output: str) -> None:
    """Write the rows. The projection method has no rate, so its rows have only a measurement."""
    start, rows = tuple(spec["start"][0]), []
    for p in spec["p"]:
        problem = Scenario("projection-clipped", "paper", p, "tight", start).build()
        result = solve(problem, start, method="projection", tol=0, maxiter=spec["iterations"])
        measured = {"iterations": result.nit, "measured": np.square(result.columns["distance"][-1])}
        rows.append({"method": "projection", "p": p, "form": "table", "latex": ""} | measured)
    for batch in ("korpelevich-theory", "popov-theory"):
        for p in spec["p"]:
            rows += _rows(Scenario(batch, "paper", p, "tight", start), spec["iterations"])
    names = ["method", "p", "form", "iterations", "floor", "bound", "measured", "first_violation"]
    table = pd.DataFrame(rows)[[*names, "latex"]].astype({"first_violation": "Int64"})
    write_csv(output, table)
