"""A problem's own measures of a point, such as a test loss: their names and their values."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.user_errors import located_in, place
from varineq.solver.vectors import Vector

COLUMNS = ("k", "evaluations", "x", "step", "distance", "residual")  # of every trajectory
TAKEN = (*COLUMNS, "start")  # a stored trajectory also numbers its starts


def check_metrics(metrics: Any) -> dict[str, Callable[..., Any]]:
    """A copy of `Problem`'s argument `metrics`. Raises ValueError if it is not well formed."""
    if not isinstance(metrics, Mapping | None):
        raise ValueError(f'metrics is a mapping such as {{"loss": f}}, not {metrics!r:.80}')
    for name, metric in (metrics or {}).items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"a metric's name has letters, digits and _, unlike {name!r}")
        if name in TAKEN:
            raise ValueError(f"a trajectory has a column {name} already; rename that metric")
        if not callable(metric):
            raise ValueError(f"the metric {name} must be a function of x, not {metric!r:.80}")
    return dict(metrics or {})


def values_of(
    name: str, metric: Any, points: NDArray[np.float64], args: tuple[Any, ...], shape: Any
) -> Vector:
    """metric(x, *args) at each row. If it fails, a ValueError names its file and line."""
    values = np.empty(len(points))
    with np.errstate(all="ignore"):
        for i, point in enumerate(points):
            try:
                value = metric(point.reshape(shape).copy()[()], *args)
            except OverflowError:  # where NumPy would give inf, on a run that is running away
                value = math.inf
            except Exception as error:
                failure = ValueError(f"the metric {name}: {located_in(metric, error)}")
                failure.add_note(f"It raised this at x = {point}")
                raise failure from error
            values[i] = value if isinstance(value, float) else _as_number(name, metric, value)
    return values


def _as_number(name: str, metric: Any, value: Any) -> float:
    """Any real number will do, also in an array with one entry."""
    try:
        found = np.asarray(value)
        if found.dtype.kind in "biufO":
            return float(found.item())
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"the metric {name}: {place(metric)}, must return one number, but returned {value!r:.80}"
    )
