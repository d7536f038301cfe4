"""A row of the benchmark's table, and the clock."""

import time
from typing import NamedTuple


class Row(NamedTuple):
    """`ours / theirs` may be at most `most`; below 1/2 that reads as so many times faster."""

    what: str
    against: str
    ours: float
    theirs: float
    unit: str
    most: float | None = None

    @property
    def met(self):
        return self.most is None or self.ours <= self.most * self.theirs

    def __str__(self):
        ratio = self.ours / self.theirs
        measured, goal = f"{ratio:.2f}×", "none" if self.most is None else f"≤ {self.most:g}×"
        if self.most and self.most < 0.5:
            measured, goal = f"{1 / ratio:.0f}× faster", f"≥ {1 / self.most:.0f}×"
        times = (f"{t:,.0f} {self.unit}" if t >= 100 else f"{t:.3g} {self.unit}" for t in self[2:4])
        cells = self.what, next(times), f"{self.against}, {next(times)}", measured, goal
        return f"| {' | '.join(cells)}{'' if self.met else ', missed'} |"


def seconds(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def typical(*functions, budget=2.0):
    """The functions' times in the round whose ratio, first to last, is the median.

    They take turns, so that a slow moment hits all alike: three rounds, or as many as fit the
    budget in seconds.
    """
    rounds = []
    while len(rounds) < 3 or sum(map(sum, rounds)) < budget:
        rounds.append([seconds(function) for function in functions])
    return sorted(rounds, key=lambda times: (times[0] / times[-1], times[0]))[len(rounds) // 2]
