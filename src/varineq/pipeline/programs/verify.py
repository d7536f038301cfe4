"""The program of the rules `verify` and `accept`.

The folder expected/ holds the CSV tables that we obtained. `verify` compares a user's results with
them, within tolerances, to show that the reproduction worked on that machine. `accept` overwrites
them with the current results, after a change that was meant to alter those. Usage:

    python -m varineq.pipeline.programs.verify {verify|accept} EXPECTED_FOLDER RESULT_CSV…
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from varineq.problems import PROBLEMS
from varineq.store import JobError, trajectories
from varineq.store.files import read_csv, write_csv


class Tolerance(NamedTuple):
    relative: float = 0.0
    absolute: float = 0.0


# Another processor or maths library rounds differently, so each column has a tolerance.
DEFAULT_TOLERANCE = Tolerance(relative=1e-6)
TOLERANCES = {
    # These change when rounding makes a run cross a threshold a little earlier or later.
    "iterations": Tolerance(relative=0.02),
    "evaluations": Tolerance(relative=0.02),
    "checks": Tolerance(relative=0.1),
    "slack": Tolerance(relative=0.1),
    "share": Tolerance(absolute=0.051),  # one start in 20
    # At the end of a converged run, these two are only rounding noise.
    "distance": Tolerance(relative=1e-6, absolute=1e-14),
    "residual": Tolerance(relative=1e-6, absolute=1e-14),
    "order": Tolerance(relative=1e-3, absolute=1e-6),
}
# The columns that identify a row. The rows of the two tables are matched on these columns.
KEY_COLUMNS = (
    *("statement", "form", "claim", "baseline", "method", "policy"),
    *("problem", "p", "alpha", "start", "radius"),
    *("beta", "beta.a", "beta.b", "step", "first_step", "seed"),
)
# The columns that are neither stored in expected/ nor compared.
IGNORED_COLUMNS = ("trajectory", "command", "evidence", "formula", "latex", "violations", "note")
# The columns of theorems.csv that describe a counterexample to an inequality lhs ≤ rhs.
COUNTEREXAMPLE_COLUMNS = ["problem", "p", "alpha", "x0", "k", "lhs", "rhs"]


def verify(expected_folder: Path, results: list[str]) -> None:
    """Raise a JobError that lists the differences, if there are any or nothing can be compared."""
    compared = 0
    mismatches = []
    for result in results:
        expected = _expected_file(expected_folder, result)
        if expected.exists():
            compared += 1
            found = differences(_read_comparable(expected), _read_comparable(result))
            mismatches += [f"{result}: {difference}" for difference in found]
        else:
            print(f"{result}: not compared, as there is no {expected}")
        if result.endswith("summary.csv"):
            for path in read_csv(result)["trajectory"].unique():
                trajectories.read(path)  # raises an error if the file is missing or damaged
    if mismatches or not compared:
        total = f"{len(mismatches)} values moved in {compared} tables."
        raise JobError("\n".join([*mismatches, total]))
    print(f"All {compared} tables match {expected_folder} within the tolerances.")


def accept(expected_folder: Path, results: list[str]) -> None:
    for result in results:
        write_csv(_expected_file(expected_folder, result), _read_comparable(result))
    print(f"{expected_folder} now holds the numbers of {len(results)} tables.")


def differences(expected: pd.DataFrame, actual: pd.DataFrame) -> Iterator[str]:
    """Describe each missing row, each new row, and each value that is outside its tolerance."""
    expected_rows, actual_rows = _rows_by_key(expected), _rows_by_key(actual)
    yield from (f"{key}: the row is missing" for key in expected_rows if key not in actual_rows)
    yield from (f"{key}: the row is new" for key in actual_rows if key not in expected_rows)
    for key, expected_row in expected_rows.items():
        if key not in actual_rows:
            continue
        for column in expected:
            old, new = expected_row[column], actual_rows[key].get(column, "no such column")
            relative, absolute = TOLERANCES.get(column, DEFAULT_TOLERANCE)
            if isinstance(old, str) or isinstance(new, str):
                if old != new:
                    yield f"{key}: {column} moved from {old} to {new}"
            elif not np.isclose(new, old, rtol=relative, atol=absolute, equal_nan=True):
                allowed = f"relative {relative:g}, absolute {absolute:g}"
                yield f"{key}: {column} moved from {old} to {new} (allowed: {allowed})"


def _expected_file(expected_folder: Path, result: str) -> Path:
    """A table keeps its name, except that results/figure1/summary.csv becomes figure1.csv."""
    path = Path(result)
    name = f"{path.parent.name}.csv" if path.name == "summary.csv" else path.name
    return expected_folder / name


def _has_counterexamples(table: pd.DataFrame) -> bool:
    return "lhs" in table  # only theorems.csv has this column


def _read_comparable(path: str | Path) -> pd.DataFrame:
    """Read a table, and leave out what is not compared."""
    table = read_csv(path)
    if _has_counterexamples(table):
        # A counterexample that is not on a built-in problem was found by a numerical search, and
        # where that search ends depends on rounding.
        table.loc[~table["problem"].isin(PROBLEMS), COUNTEREXAMPLE_COLUMNS] = np.nan
    return table.drop(columns=[column for column in IGNORED_COLUMNS if column in table])


def _rows_by_key(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the rows by keys such as "method=popov, policy=clipped, p=4"."""
    columns = [name for name in table if name in KEY_COLUMNS or name.startswith("parameters.")]
    if _has_counterexamples(table):  # there, the problem, p and alpha do not identify the row
        columns = [name for name in columns if name not in COUNTEREXAMPLE_COLUMNS]
    return {_key(row, columns): row for _, row in table.iterrows()}


def _key(row: pd.Series, columns: list[str]) -> str:
    values = {column: row[column] for column in columns if pd.notna(row[column])}
    return ", ".join(
        f"{column}={value:.10g}" if isinstance(value, float) else f"{column}={value}"
        for column, value in values.items()
    )


if __name__ == "__main__":
    action, folder, *result_files = sys.argv[1:]
    try:
        {"verify": verify, "accept": accept}[action](Path(folder), result_files)
    except JobError as error:
        sys.exit(str(error))
