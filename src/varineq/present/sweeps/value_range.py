"""Choose the range and the ticks of a y axis or colour bar that shows the results of runs.

Those results can span hundreds of powers of ten, and can be exactly 0 or close to overflow.
Matplotlib's automatic range would then hide the differences that matter, or fail.
"""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from varineq.present.style import power_of_ten
from varineq.present.sweeps.labels import number

MAX_TICKS = 7
TICK_SPACINGS = [1, 2, 5, 10]  # evenly spaced ticks are one of these apart, times a power of ten
# Bounds on a range's limits, so that matplotlib can add margins and ticks without overflow.
SMALLEST_LIMIT, LARGEST_LIMIT = 1e-200, 1e200  # for the upper limit
SMALLEST_LOWER_LIMIT = 1e-250
# A range ends no higher than this factor times max{1, its smallest value}. Otherwise one run that
# is close to overflow would squeeze all the others together.
MAX_SPREAD = 1e9


def value_limits(
    values: Iterable[float], notes: list[str], zero: float | None = None
) -> tuple[float, float]:
    """Return the range of a scale for the finite values. The caller clips them to this range.

    If that clipping will move any value, a sentence that says so is appended to `notes`.

    The range is positive, for a log scale, unless a value is negative, as a metric may be. A log
    scale has no place for 0, so that is drawn at the value `zero`, or else below all the others.
    """
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    if (finite < 0).any():
        low, high = float(finite.min()), float(finite.max())
        # A range must not be empty. If it would be, `low` is negative, and so low/2 is above it.
        return (low, high) if high > low else (low, low / 2)
    if zero and (finite == 0).any():
        notes.append(f"Values of 0 are drawn at {number(zero)}.")
        finite = np.where(finite == 0, zero, finite)
    positive = finite[finite > 0]
    smallest, largest = (positive.min(), positive.max()) if len(positive) else (1.0, 1.0)
    ceiling = min(LARGEST_LIMIT, MAX_SPREAD * max(1, smallest))
    high = float(np.clip(largest, SMALLEST_LIMIT, ceiling))
    low = float(np.clip(smallest, SMALLEST_LOWER_LIMIT, high))
    if (finite > high).any():
        notes.append(f"The scale ends at {number(high)}, and larger values are drawn there.")
    too_small = finite[finite < low]
    if len(too_small):
        if (too_small == 0).any():
            low /= 10
        subject = "Values of 0" if (too_small == 0).all() else "Smaller values"
        notes.append(f"{subject} are drawn at {number(low)}.")
    is_single_value = high <= 1.01 * low
    return (low, 2 * high) if is_single_value else (low, high)


def is_log(limits: tuple[float, float]) -> bool:
    """Tell whether a range from `value_limits` is for a log scale, as every positive range is."""
    return limits[0] > 0


def set_log_ticks(axis: Axis, low: float, high: float, most: int = MAX_TICKS) -> None:
    """Put ticks at up to `most` powers of ten, and between them if the range is short."""
    decades = math.log10(high) - math.log10(low)
    axis.set_minor_locator(NullLocator())
    if decades < 0.8:  # so short that the scale is almost linear
        axis.set_major_locator(MaxNLocator(5, steps=TICK_SPACINGS))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
        return
    multiples: tuple[int, ...]  # of each power of ten, that get a tick
    if decades < 1.5:
        multiples = (1, 2, 5)
    elif decades < 2.2:
        multiples = (1, 3)
    else:
        multiples = (1,)
    axis.set_major_locator(LogLocator(subs=multiples, numticks=most))
    has_short_decimals = low > 5e-4 and high < 5e3  # the ticks lie between 0.001 and 1000
    label = number if len(multiples) > 1 or has_short_decimals else power_of_ten
    axis.set_major_formatter(FuncFormatter(lambda value, _: label(value)))
