"""The time limit of a solve by `auto`, which can interrupt a long projection or subproblem.

`auto` sets the limit with `until`, and slow operations call `check` before they begin. The limit
is kept in a context variable, so that the functions in between need not pass it on.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """The time limit has passed."""


@contextmanager
def until(end_time: float) -> Iterator[None]:
    """Within this block, `check` raises once `time.perf_counter()` exceeds `end_time`."""
    token = _deadline.set(end_time)
    try:
        yield
    finally:
        _deadline.reset(token)


def check() -> None:
    """Raise OutOfTime if the limit has passed."""
    if time.perf_counter() > _deadline.get():
        raise OutOfTime
