"""The vector arithmetic that methods are made of. Compiled, it allocates nothing."""

import sys

import numpy as np
from numpy.typing import ArrayLike, NDArray

from varineq.solver import compat
from varineq.solver.jit import formula as formula
from varineq.solver.jit import inlined as inlined
from varineq.solver.jit import static_len, vector_loop
from varineq.solver.scalars import power as power

Vector = NDArray[np.float64]

TINY = sys.float_info.min  # the smallest normal number
SMALL, LARGE = 1e-140, 1e140  # between them, squares are safe


@formula
def _scale(largest: float) -> float:
    """The power of two that brings a vector's squares into the safe range."""
    return 2.0**-600 if largest > 1.0 else 2.0**600


def _long_norm(v: Vector) -> float:
    """`norm` in NumPy. A running sum adds in the loop's order, where `sum` would not."""
    largest = np.abs(v).max()
    scale = 1.0 if SMALL < largest < LARGE else _scale(largest)
    return np.sqrt(np.square(scale * v).cumsum()[-1]) / scale


@vector_loop(long=_long_norm)
def norm(v: Vector) -> float:
    """‖v‖, also where v·v would overflow, or underflow into the slow subnormal numbers."""
    largest = squares = 0.0
    for i in range(static_len(v)):
        largest = max(largest, abs(v[i]))
    if SMALL < largest < LARGE:
        for i in range(static_len(v)):
            squares += v[i] * v[i]
        return np.sqrt(squares)
    scale = _scale(largest)
    for i in range(static_len(v)):
        squares += (scale * v[i]) * (scale * v[i])
    return np.sqrt(squares) / scale


@vector_loop(long=lambda u, v: _long_norm(u - v))
def distance(u: Vector, v: Vector) -> float:
    """‖u − v‖, with the range of `norm`."""
    largest = squares = 0.0
    for i in range(static_len(v)):
        largest = max(largest, abs(u[i] - v[i]))
    if SMALL < largest < LARGE:
        for i in range(static_len(v)):
            squares += (u[i] - v[i]) * (u[i] - v[i])
        return np.sqrt(squares)
    scale = _scale(largest)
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
    """Whether both vectors are free of inf and NaN."""
    good = True
    for i in range(static_len(u)):
        good &= (u[i] - u[i]) == (v[i] - v[i])  # t − t is 0, or NaN if t is not finite
    return good


@vector_loop(long=lambda v: np.putmask(v, np.abs(v) < TINY, 0.0))
def flush(v: Vector) -> None:
    """Set subnormal entries to 0."""
    for i in range(static_len(v)):
        if -TINY < v[i] < TINY:
            v[i] = 0.0


def row_distances(points: NDArray[np.float64], others: ArrayLike) -> Vector:
    """Each row's distance to its row of `others`, or to one point, with the range of `norm`."""
    with np.errstate(all="ignore"):
        columns = np.subtract(points.T, np.atleast_2d(others).T, order="C")  # long inner loops
        largest = np.abs(columns).max(axis=0)
        scale = np.where(largest < SMALL, 2.0**600, np.where(largest > LARGE, 2.0**-600, 1.0))
        columns *= scale
        return np.sqrt(np.einsum("ij,ij->j", columns, columns)) / scale


compat.add_old_names(globals())
