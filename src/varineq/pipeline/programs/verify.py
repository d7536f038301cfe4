"""Compare fresh results with the committed numbers in expected/, or replace those.

python -m varineq.pipeline.programs.verify {verify|accept} FOLDER CSV…
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from varineq.problems import PROBLEMS
from varineq.store import JobError, trajectories
from varineq.store.files import read_csv, write_csv

# Each column's relative and absolute tolerance. They are needed because another processor or maths
# library rounds differently. A converged run's last distance is rounding noise, and a count moves
# when a threshold is crossed a step later.
TOLERANCES = {
    "iterations": (0.02, 0.0),
    "evaluations": (0.02, 0.0),
    "checks": (0.1, 0.0),
    "slack": (0.1, 0.0),
    "distance": (1e-6, 1e-14),
    "residual": (1e-6, 1e-14),
    "order": (1e-3, 1e-6),
    "share": (0.0, 0.051),
}
OTHERWISE = (1e-6, 0.0)
# The columns that identify a row, by which the fresh rows are matched with the expected ones.
KEYS = (
    *("statement", "form", "claim", "baseline", "method", "policy"),
    *("problem", "p", "alpha", "start", "radius"),
    *("beta", "beta.a", "beta.b", "step", "first_step", "seed"),
)
# The columns that are neither kept in expected/ nor compared.
PROSE = ("trajectory", "command", "evidence", "formula", "latex", "violations", "note")
EXAMPLE = ["problem", "p", "alpha", "x0", "k", "lhs", "rhs"]  # the columns of a counterexample


def _name(result: str) -> str:
    path = Path(result)
    return f"{path.parent.name}.csv" if path.name == "summary.csv" else path.name


def _numbers(path: str | Path) -> pd.DataFrame:
    """Read a table, and leave out what is not compared."""
    table = read_csv(path)
    # Only theorems.csv has the column `lhs`. Its counterexamples are compared only on the built-in
    # problems. The others come from a search, and rounding decides where that stops.
    if "lhs" in table:
        table.loc[~table["problem"].isin(PROBLEMS), EXAMPLE] = np.nan
    return table.drop(columns=[column for column in PROSE if column in table])


def _rows(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the rows by their keys, such as "method=popov, policy=clipped, p=4".

    In theorems.csv, the problem, p and alpha describe a counterexample, and are not in the key.
    """
    keys = [k for k in table if k in KEYS or k.startswith("parameters.")]
    keys = [k for k in keys if "lhs" not in table or k not in EXAMPLE]
    return {
        ", ".join(
            f"{k}={row[k]:.10g}" if isinstance(row[k], float) else f"{k}={row[k]}"
            for k in keys
            if pd.notna(row[k])
        ): row
        for _, row in table.iterrows()
    }


def differences(expected: pd.DataFrame, fresh: pd.DataFrame) -> Iterator[str]:
    old, new = _rows(expected), _rows(fresh)
    yield from (f"{key}: the row is missing" for key in old if key not in new)
    yield from (f"{key}: the row is new" for key in new if key not in old)
    for key in (key for key in old if key in new):
        for column in expected:
            was, now = old[key][column], new[key].get(column, "no such column")
            relative, absolute = TOLERANCES.get(column, OTHERWISE)
            if isinstance(was, str) or isinstance(now, str):
                if was != now:
                    yield f"{key}: {column} moved from {was} to {now}"
            elif not np.isclose(now, was, relative, absolute, equal_nan=True):
                allowed = f"relative {relative:g}, absolute {absolute:g}"
                yield f"{key}: {column} moved from {was} to {now} (allowed: {allowed})"


def verify(folder: Path, results: list[str]) -> None:
    known = [result for result in results if (folder / _name(result)).exists()]
    for result in results:
        if result not in known:
            print(f"{result}: not compared, as there is no {folder / _name(result)}")
        if result.endswith("summary.csv"):
            for path in read_csv(result)["trajectory"].unique():
                trajectories.read(path)  # raises an error if the file is missing or damaged
    moved = [
        f"{result}: {difference}"
        for result in known
        for difference in differences(_numbers(folder / _name(result)), _numbers(result))
    ]
    if moved or not known:
        raise JobError("\n".join([*moved, f"{len(moved)} values moved in {len(known)} tables."]))
    print(f"All {len(known)} tables match {folder} within the tolerances.")


def accept(folder: Path, results: list[str]) -> None:
    for result in results:
        write_csv(folder / _name(result), _numbers(result))
    print(f"{folder} now holds the numbers of {len(results)} tables.")


if __name__ == "__main__":
    try:
        {"verify": verify, "accept": accept}[sys.argv[1]](Path(sys.argv[2]), sys.argv[3:])
    except JobError as error:
        sys.exit(str(error))
