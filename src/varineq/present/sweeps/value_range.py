"""The range and the ticks of a scale on which a measured value is shown."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from varineq.present.style import power_of_ten
from varineq.present.sweeps.labels import number

MOST_TICKS = 7


def set_log_ticks(axis: Axis, low: float, high: float, most: int = MOST_TICKS) -> None:
    """Ticks for a log scale: powers of ten, and numbers between where those are too few."""
    span = math.log10(high) - math.log10(low)
    if span < 0.8:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
    else:
        between = (1, 2, 5) if span < 1.5 else (1, 3) if span < 2.2 else (1,)
        axis.set_major_locator(LogLocator(subs=between, numticks=most))
        plain = span < 2.2 or (low > 5e-4 and high < 5e3)
        axis.set_major_formatter(
            FuncFormatter(lambda t, _: number(t) if plain else power_of_ten(t))
        )
    axis.set_minor_locator(NullLocator())


def is_log(span: tuple[float, float]) -> bool:
    """Whether a range from `limits` is for a log scale, which every positive range is."""
    return span[0] > 0


def value_limits(
    values: Iterable[float], notes: list[str], zero: float | None = None
) -> tuple[float, float]:
    """The range of a scale, to which the caller clips the values.

    If that will move any value, a sentence that says so is appended to `notes`.

    The range is positive, for a log scale, unless a value is negative, as a metric may be. A
    value of 0 is drawn at `zero`, or else below all others.
    """
    seen = np.asarray(values, float)
    seen = seen[np.isfinite(seen)]
    if (seen < 0).any():
        low, high = float(seen.min()), float(seen.max())
        return low, high if high > low else low / 2
    if zero and (seen == 0).any():
        notes.append(f"Values of 0 are drawn at {number(zero)}.")
        seen = np.where(seen == 0, zero, seen)
    positive = seen[seen > 0]
    if not len(positive):
        positive = np.ones(1)
    # A run that is on its way to overflow must not flatten the others.
    high = float(np.clip(positive.max(), 1e-200, min(1e200, 1e9 * max(1, positive.min()))))
    low = float(np.clip(positive.min(), 1e-250, high))
    if (seen > high).any():
        notes.append(f"The scale ends at {number(high)}, and larger values are drawn there.")
    if (seen < low).any():
        low /= 10 if (seen == 0).any() else 1
        tiny = "Values of 0" if (seen[seen < low] == 0).all() else "Smaller values"
        notes.append(f"{tiny} are drawn at {number(low)}.")
    return low, high if high > 1.01 * low else 2 * high
