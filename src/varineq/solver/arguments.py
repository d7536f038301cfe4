"""Checks of what users pass. Each returns the clean value, or raises ValueError with the cause."""

import difflib
import inspect
import math
import sys
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from varineq.solver.vectors import Vector


def _finite(value: Any) -> bool:
    return abs(value) <= sys.float_info.max  # `math.isfinite` raises on a huge int


def number(name: str, value: Any, *, above: float | None = None, least: float = -math.inf) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not _finite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if above is not None and not float(value) > above:
        raise ValueError(f"{name} must be above {above:g}, not {value}")
    if float(value) < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value}")
    return float(value) + 0.0  # −0.0 is 0.0


def count(name: str, value: Any, *, least: int = 0, most: float = 2**53) -> int:
    result = number(name, value, least=least)
    if not result.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    if result > most:
        raise ValueError(f"{name} is {result:g}, above the limit of {most:g}")
    return int(result)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def array(
    name: str, value: Any, *, dimensions: tuple[int, ...] = (1,), inf: bool = False
) -> Vector:
    """A new float64 array, so that the caller's is never touched and never matters again."""
    try:
        if value is None or np.asarray(value).dtype.kind not in "biufO":
            raise TypeError
        result = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold real numbers, not {value!r:.80}") from None
    if result.ndim not in dimensions or result.size == 0:
        kinds = " or ".join(("a number", "a non-empty vector", "a matrix")[d] for d in dimensions)
        raise ValueError(f"{name} must be {kinds}, but has the shape {result.shape}")
    if np.isnan(result).any() or not (inf or np.isfinite(result).all()):
        raise ValueError(f"{name} must be {'free of NaN' if inf else 'finite'}, not {result}")
    return result


def matrix(name: str, value: Any) -> Any:
    """A new float64 matrix: an array, or a SciPy sparse array in CSR form if `value` is sparse."""
    if not hasattr(value, "tocsr"):
        return array(name, value, dimensions=(2,))
    from scipy.sparse import csr_array

    if value.ndim != 2 or value.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a matrix of real numbers, not {value!r:.80}")
    result = csr_array(value, dtype=float, copy=True)
    result.sum_duplicates()
    if not np.isfinite(result.data).all():
        raise ValueError(f"{name} must be finite, but has an entry of inf or NaN")
    return result


def takes(name: str, function: Any, *arguments: str) -> None:
    """Raise ValueError unless the function can be called with these arguments."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # a built-in has none
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        due = ", ".join(arguments)
        raise ValueError(f"{name} is called as {name}({due}), but takes {signature}") from None


def choice(name: str, value: Any, valid: Iterable[str]) -> str:
    """One of `valid`, whatever its case and the spaces around it."""
    valid, clean = list(valid), str(value).strip().lower()
    if clean not in valid:
        hint = "".join(f" Did you mean {v}?" for v in difflib.get_close_matches(clean, valid, 1))
        raise ValueError(f"unknown {name} {value!r}.{hint} Choose from: {', '.join(valid)}")
    return clean
