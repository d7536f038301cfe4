"""The vector arithmetic that the methods, the policies and users' plugins are written with.

NumPy's arithmetic allocates a new array for each result, which is slow for short vectors. These
functions work in place instead, as plain loops that numba compiles. `@vector_loop` marks such a
loop. Its argument `long` is an equivalent in NumPy, which is used on long vectors until the loop
is compiled. The two must round identically. `static_len` is `len`, in a form that compiles better.
`@formula` lets compiled code call any other function.
"""

import sys

import numpy as np
from numpy.typing import ArrayLike, NDArray

from varineq.solver import compat

# The names that are imported "as" themselves are offered to plugins and problems from here too.
from varineq.solver.jit import formula as formula
from varineq.solver.jit import inlined as inlined
from varineq.solver.jit import static_len, vector_loop
from varineq.solver.scalars import power as power

Vector = NDArray[np.float64]

TINY = sys.float_info.min  # the smallest normal float; arithmetic on smaller ones is very slow

# If a vector's largest entry is in this range, the sum of its squares neither overflows nor
# underflows. Otherwise a norm scales the vector first, by a power of two, which is exact.
MIN_SAFE, MAX_SAFE = 1e-140, 1e140
SCALE_UP, SCALE_DOWN = 2.0**600, 2.0**-600


@formula
def _safe_scale(largest: float) -> float:
    """Return the factor for a vector whose largest entry is outside the safe range."""
    return SCALE_DOWN if largest > 1.0 else SCALE_UP


def _norm_in_numpy(v: Vector) -> float:
    """The same as `norm`. `cumsum` adds in the same order as the loop, whereas `sum` does not."""
    largest = np.abs(v).max()
    scale = 1.0 if MIN_SAFE < largest < MAX_SAFE else _safe_scale(largest)
    return np.sqrt(np.square(scale * v).cumsum()[-1]) / scale


@vector_loop(long=_norm_in_numpy)
def norm(v: Vector) -> float:
    """The Euclidean norm ‖v‖, which is accurate even where v·v would overflow or underflow."""
    largest = squares = 0.0
    for i in range(static_len(v)):
        largest = max(largest, abs(v[i]))
    if MIN_SAFE < largest < MAX_SAFE:
        for i in range(static_len(v)):
            squares += v[i] * v[i]
        return np.sqrt(squares)
    scale = _safe_scale(largest)
    for i in range(static_len(v)):
        squares += (scale * v[i]) * (scale * v[i])
    return np.sqrt(squares) / scale


@vector_loop(long=lambda u, v: _norm_in_numpy(u - v))
def distance(u: Vector, v: Vector) -> float:
    """‖u − v‖, computed like `norm`."""
    largest = squares = 0.0
    for i in range(static_len(v)):
        largest = max(largest, abs(u[i] - v[i]))
    if MIN_SAFE < largest < MAX_SAFE:
        for i in range(static_len(v)):
            squares += (u[i] - v[i]) * (u[i] - v[i])
        return np.sqrt(squares)
    scale = _safe_scale(largest)
    for i in range(static_len(v)):
        difference = scale * (u[i] - v[i])
        squares += difference * difference
    return np.sqrt(squares) / scale


@vector_loop(long=lambda out, a, u, b, v: np.copyto(out, a * u + b * v))
def combine(out: Vector, a: float, u: Vector, b: float, v: Vector) -> None:
    """out = a·u + b·v"""
    for i in range(static_len(out)):
        out[i] = a * u[i] + b * v[i]


@vector_loop(long=np.copyto)
def copy(out: Vector, v: Vector) -> None:
    """out = v"""
    for i in range(static_len(out)):
        out[i] = v[i]


@vector_loop(long=lambda out, v, weight: np.add(out, weight * (v - out), out=out))
def move_towards(out: Vector, v: Vector, weight: float) -> None:
    """out += weight·(v − out)"""
    for i in range(static_len(out)):
        out[i] += weight * (v[i] - out[i])


@vector_loop(long=np.array_equal)
def equal(u: Vector, v: Vector) -> bool:
    same = True
    for i in range(static_len(v)):
        same &= u[i] == v[i]
    return same


@vector_loop(long=lambda u, v: np.isfinite(u).all() and np.isfinite(v).all())
def finite(u: Vector, v: Vector) -> bool:
    """Tell whether both vectors, which have the same length, are free of inf and NaN."""
    all_finite = True
    for i in range(static_len(u)):
        all_finite &= (u[i] - u[i]) == (v[i] - v[i])  # t − t is 0, or NaN if t is not finite
    return all_finite


@vector_loop(long=lambda v: np.putmask(v, np.abs(v) < TINY, 0.0))
def flush(v: Vector) -> None:
    """Set the subnormal entries, those smaller than TINY in magnitude, to 0."""
    for i in range(static_len(v)):
        if -TINY < v[i] < TINY:
            v[i] = 0.0


def row_distances(points: NDArray[np.float64], others: ArrayLike) -> Vector:
    """Return the distance from each row of `points` to its row of `others`, or to a single point.

    Like `norm`, it is safe from overflow and underflow. Compiled code cannot call it.
    """
    with np.errstate(all="ignore"):
        # One column for each point. With many points of few entries, NumPy is quicker this way.
        columns = np.subtract(points.T, np.atleast_2d(others).T, order="C")
        largest = np.abs(columns).max(axis=0)
        scale = np.where(largest < MIN_SAFE, SCALE_UP, 1.0)
        scale[largest > MAX_SAFE] = SCALE_DOWN
        columns *= scale
        return np.sqrt(np.einsum("ij,ij->j", columns, columns)) / scale


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
