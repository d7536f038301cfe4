"""Measure every speed target, and print the tables of docs/performance.md.

The exit code is 1 if any target is missed. `make benchmark` runs this file.
"""

import argparse
import sys

from benchmarks import peers, solver, workflow

PARTS = {"solver": solver.rows, "peers": peers.rows, "workflow": workflow.rows}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    only = parser.parse_args().only
    all_met = True
    print("| What | Measured | Against | Ratio | Target |\n|---|---|---|---|---|")
    for part in [only] if only else PARTS:
        for row in PARTS[part]():
            print(row, flush=True)
            all_met &= row.met
    sys.exit(0 if all_met else 1)
