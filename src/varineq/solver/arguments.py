"""Validate the arguments that users pass, throughout the package.

Each function returns the value in a standard form, or raises a ValueError that says what is wrong.
Its first argument, `name`, is what that message calls the value.
"""

import difflib
import inspect
import math
import sys
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from varineq.solver.vectors import Vector

MAX_EXACT_INTEGER = 2**53  # up to here, a float holds every integer exactly
# NumPy's `dtype.kind` for booleans, signed and unsigned integers and floats, and then for objects,
# which may be numbers such as fractions.
NUMERIC_DTYPE_KINDS = "biuf"
REAL_DTYPE_KINDS = NUMERIC_DTYPE_KINDS + "O"


def _is_finite(value: Any) -> bool:
    return abs(value) <= sys.float_info.max  # `math.isfinite` raises on a huge int


def number(name: str, value: Any, *, above: float | None = None, least: float = -math.inf) -> float:
    """Return a finite float, which must be greater than `above` and at least `least`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if above is not None and not float(value) > above:
        raise ValueError(f"{name} must be above {above:g}, not {value}")
    if float(value) < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value}")
    return float(value) + 0.0  # turns −0.0 into 0.0


def count(name: str, value: Any, *, least: int = 0, most: float = MAX_EXACT_INTEGER) -> int:
    """Return an int from `least` to `most`. The value may be written as a float, such as 1e6."""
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
    """Return a float64 copy of the value, so that the solver never shares the caller's array.

    `dimensions` lists the allowed numbers of axes. `inf` allows infinite entries, but never NaN.
    """
    try:
        if value is None or np.asarray(value).dtype.kind not in REAL_DTYPE_KINDS:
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
    """Return a float64 copy of a matrix: a NumPy array, or SciPy's CSR array if it is sparse."""
    if not hasattr(value, "tocsr"):
        return array(name, value, dimensions=(2,))
    from scipy.sparse import csr_array

    if value.ndim != 2 or value.dtype.kind not in NUMERIC_DTYPE_KINDS:
        raise ValueError(f"{name} must be a matrix of real numbers, not {value!r:.80}")
    result = csr_array(value, dtype=float, copy=True)
    result.sum_duplicates()
    if not np.isfinite(result.data).all():
        raise ValueError(f"{name} must be finite, but has an entry of inf or NaN")
    return result


def check_signature(name: str, function: Any, *arguments: str) -> None:
    """Raise ValueError unless the function can be called with as many arguments as are named."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # some built-in functions have no signature
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        expected = f"{name}({', '.join(arguments)})"
        raise ValueError(f"{name} is called as {expected}, but takes {signature}") from None


def choice(name: str, value: Any, valid: Iterable[str]) -> str:
    """Return the value in lower case and without surrounding spaces. It must be one of `valid`."""
    valid, clean = list(valid), str(value).strip().lower()
    if clean not in valid:
        similar = difflib.get_close_matches(clean, valid, n=1)
        hint = f" Did you mean {similar[0]}?" if similar else ""
        raise ValueError(f"unknown {name} {value!r}.{hint} Choose from: {', '.join(valid)}")
    return clean
