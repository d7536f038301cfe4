"""Time functions, and format the results as rows of the Markdown tables in docs/performance.md.

Absolute times depend on the machine. So each row compares our time with that of a reference which
is measured in the same run, and its target is a limit on the ratio of the two.
"""

import time
from typing import NamedTuple

MIN_ROUNDS = 3  # the fewest that have a median which ignores one outlier


class Row(NamedTuple):
    """One comparison. Its target is `ours / theirs ≤ max_ratio`, and None means no target."""

    what: str
    against: str  # the name of the reference
    ours: float
    theirs: float
    unit: str
    max_ratio: float | None = None

    @property
    def met(self):
        return self.max_ratio is None or self.ours <= self.max_ratio * self.theirs

    def __str__(self):
        ratio = self.ours / self.theirs
        if self.max_ratio and self.max_ratio < 0.5:  # "50× faster" reads better than "0.02×"
            measured, target = f"{1 / ratio:.0f}× faster", f"≥ {1 / self.max_ratio:.0f}×"
        else:
            measured = f"{ratio:.2f}×"
            target = "none" if self.max_ratio is None else f"≤ {self.max_ratio:g}×"
        reference = f"{self.against}, {self._with_unit(self.theirs)}"
        columns = self.what, self._with_unit(self.ours), reference, measured, target
        return f"| {' | '.join(columns)}{'' if self.met else ', missed'} |"

    def _with_unit(self, value):
        return f"{value:,.0f} {self.unit}" if value >= 100 else f"{value:.3g} {self.unit}"


def seconds(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def median_round(*functions, min_seconds=2.0):
    """Time the functions in turn, for several rounds, and return the seconds of one round.

    That is the round with the median ratio of the first function's time to the last's. Taking turns
    means that a busy machine slows all functions alike. The rounds go on for at least
    `min_seconds`.
    """
    rounds = []
    while len(rounds) < MIN_ROUNDS or sum(map(sum, rounds)) < min_seconds:
        rounds.append([seconds(function) for function in functions])
    return sorted(rounds, key=lambda times: (times[0] / times[-1], times[0]))[len(rounds) // 2]
