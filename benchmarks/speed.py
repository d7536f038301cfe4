"""Measure every speed target side by side, and print the table of docs/performance.md."""

import argparse
import sys

from benchmarks import peers, solver, workflow

PARTS = {"solver": solver.rows, "peers": peers.rows, "workflow": workflow.rows}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    only, met = parser.parse_args().only, True
    print("| What | Measured | Against | Ratio | Target |\n|---|---|---|---|---|")
    for part in [only] if only else PARTS:
        for row in PARTS[part]():
            print(row, flush=True)
            met &= row.met
    sys.exit(0 if met else 1)
