"""The program of the rule `rates`: compute the numbers for our version of the paper's Table 1.

That table lists a rate of convergence for each method. We run each method on the paper's operator,
and record the bound that the rate gives at the last iteration, the squared distance that was
measured there, and the floor on the step size. A notebook formats the resulting CSV file.
For Popov's method, the quantity that is bounded and measured is R_k² = D_k² + ‖x_k − y_{k−1}‖².

A rate has up to three forms: as in the paper's `table`, as `printed` in its theorem, and as
`corrected` by us. α is always "tight", which is the paper's choice (p−2)/(p−1), or 1 at p = 2.
"""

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

COLUMNS = [
    *("method", "p", "form", "iterations", "floor", "bound", "measured"),
    "first_violation",  # the first k at which the bound fails, if it does
    "latex",  # the bound's formula
]


def main(settings: dict[str, Any], output: str) -> None:
    """`settings` is the config's section `table1`. Only the first of its starts is used."""
    start, iterations = tuple(settings["start"][0]), settings["iterations"]
    rows = [_projection_row(p, start, iterations) for p in settings["p"]]
    for batch in ("korpelevich-theory", "popov-theory"):
        for p in settings["p"]:
            rows += _rate_rows(Scenario(batch, "paper", p, "tight", start), iterations)
    write_csv(output, pd.DataFrame(rows)[COLUMNS].astype({"first_violation": "Int64"}))


def _projection_row(p: float, start: tuple[float, ...], iterations: int) -> dict[str, Any]:
    """The paper gives no rate for the projection method, so its row has only a measurement."""
    problem = Scenario("projection-clipped", "paper", p, "tight", start).solver_problem()
    result = solve(problem, start, method="projection", tol=0, maxiter=iterations)
    return {
        "method": "projection",
        "p": p,
        "form": "table",
        "latex": "",
        "iterations": result.nit,
        "measured": np.square(result.columns["distance"][-1]),
    }


def _rate_rows(scenario: Scenario, iterations: int) -> Iterator[dict[str, Any]]:
    """A row for each form of the method's rate, with its values at the end of the run."""
    method = scenario.batch.split("-")[0]
    if scenario.p == 2:
        # At p = 2 the rate is linear. Its theorem bounds the progress of a single iteration, so we
        # take the form in Table 1, which bounds that of the whole run.
        statements = [STATEMENTS[f"{method}-linear", "table"]]
    else:
        forms = ("table", "printed", "corrected")
        statements = [STATEMENTS[f"{method}-rate", form] for form in forms]

    for statement in statements:
        row: dict[str, Any] = {"method": method, "p": scenario.p, "form": statement.form}
        row |= {"latex": statement.latex, "first_violation": None}
        # A long run comes in several pieces `w`. The values of the last piece remain in the row.
        # `outcome` has the two sides of the statement, lhs ≤ rhs, at each iteration of the piece.
        for _, w, outcome in outcomes(scenario, iterations, [statement]):
            if row["first_violation"] is None and outcome.violated.any():
                row["first_violation"] = w.k[outcome.violated.argmax()]
            if method == "popov":
                floor = popov_floor(w, "corrected" if statement.form == "corrected" else "printed")
            else:
                floor = korpelevich_floor(w)
            row |= {"iterations": w.k[-1] + 1, "floor": float(floor)}
            row |= {"bound": outcome.rhs[-1], "measured": outcome.lhs[-1]}
        yield row
