"""Validate and evaluate a problem's metrics.

A *metric* is a user's function of x that measures the quality of a point, such as a test loss. It
is evaluated at each recorded iterate, and becomes a column of the trajectory.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from varineq.solver.arguments import REAL_DTYPE_KINDS
from varineq.solver.engine.checked_calls import is_math_domain_error
from varineq.solver.user_errors import error_in_function, source_location
from varineq.solver.vectors import Vector

COLUMNS = ("k", "evaluations", "x", "step", "distance", "residual")  # every trajectory has these
RESERVED_NAMES = (*COLUMNS, "start")  # a trajectory's file also has the column "start"


def check_metrics(metrics: Any) -> dict[str, Callable[..., Any]]:
    """Validate the argument `metrics` of a `Problem`, and return a copy of it."""
    if not isinstance(metrics, Mapping | None):
        raise ValueError(f'metrics is a mapping such as {{"loss": f}}, not {metrics!r:.80}')
    for name, metric in (metrics or {}).items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"a metric's name has letters, digits and _, unlike {name!r}")
        if name in RESERVED_NAMES:
            raise ValueError(f"a trajectory has a column {name} already; rename that metric")
        if not callable(metric):
            raise ValueError(f"the metric {name} must be a function of x, not {metric!r:.80}")
    return dict(metrics or {})


def evaluate_metric(
    name: str, metric: Any, points: Iterable[Any], args: tuple[Any, ...], undefined_as_inf: bool
) -> Vector:
    """Return metric(x, *args) at each point. If that fails, a ValueError names the file and line.

    With `undefined_as_inf`, an overflow or a domain error of `math` gives the value inf instead.
    That is for the iterates of a run: if they diverge, the run has failed, and not the metric.
    """
    values = []
    with np.errstate(all="ignore"):
        for x in points:
            try:
                value = metric(x.copy()[()], *args)  # [()] turns a 0-d array into a number
            except (Exception, SystemExit) as error:
                is_undefined = isinstance(error, OverflowError) or is_math_domain_error(error)
                if not (is_undefined and undefined_as_inf):
                    failure = ValueError(f"the metric {name}: {error_in_function(error, metric)}")
                    failure.add_note(f"It raised this at x = {x}")
                    raise failure from error
                value = math.inf
            values.append(value if isinstance(value, float) else _as_number(name, metric, value))
    return np.array(values, dtype=float)


def _as_number(name: str, metric: Any, value: Any) -> float:
    """Convert a metric's value to a float. It may be any real number, or an array with one."""
    try:
        as_array = np.asarray(value)
        if as_array.dtype.kind in REAL_DTYPE_KINDS and not np.ma.is_masked(value):
            return float(as_array.item())
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"the metric {name}: {source_location(metric)}, must return one number, "
        f"but returned {value!r:.80}"
    )
