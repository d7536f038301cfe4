"""A time limit that reaches into projections and subproblems, however deeply they are nested."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """The time limit has passed."""


@contextmanager
def until(moment: float) -> Iterator[None]:
    """Within this block, `check` raises once `time.perf_counter()` is past the moment."""
    token = _deadline.set(moment)
    try:
        yield
    finally:
        _deadline.reset(token)


def check() -> None:
    """Raise OutOfTime if the limit has passed. Every factorization begins with this."""
    if time.perf_counter() > _deadline.get():
        raise OutOfTime
