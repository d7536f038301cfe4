"""A problem's own measures of a point, such as a test loss: their names and their values."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from varineq.solver.engine.checked_calls import outside_domain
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
    name: str, metric: Any, points: Iterable[Any], args: tuple[Any, ...], under_way: bool
) -> Vector:
    """metric(x, *args) at each point. If it fails, a ValueError names its file and line.

    A run with too long a step goes so far out that `math` overflows or leaves a function's domain.
    That is the run's failure, so for the points of a run that is `under_way` it counts as inf.
    """
    values = []
    with np.errstate(all="ignore"):
        for x in points:
            try:
                value = metric(x.copy()[()], *args)  # [()] makes a number of an array without axes
            except (Exception, SystemExit) as error:
                if not (under_way and (isinstance(error, OverflowError) or outside_domain(error))):
                    failure = ValueError(f"the metric {name}: {located_in(metric, error)}")
                    failure.add_note(f"It raised this at x = {x}")
                    raise failure from error
                value = math.inf
            values.append(value if isinstance(value, float) else _as_number(name, metric, value))
    return np.array(values, dtype=float)


def _as_number(name: str, metric: Any, value: Any) -> float:
    """Any real number will do, also in an array with one entry."""
    try:
        found = np.asarray(value)
        if found.dtype.kind in "biufO" and not np.ma.is_masked(value):
            return float(found.item())
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"the metric {name}: {place(metric)}, must return one number, but returned {value!r:.80}"
    )
