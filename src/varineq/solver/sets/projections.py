"""Projections that compile: onto a product of boxes, balls, simplices and cones, in place.

A set is data, a run of blocks (kind, size, count, that many numbers), so that one compilation
serves every such set. Each projection is written once, from passes over a vector. A pass has a
form for long vectors in NumPy, which rounds as its loop does.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.jit import SHORT_VECTOR, compiled_as
from varineq.solver.vectors import Vector, distance, formula, norm, vector_loop

BOX, BALL, SIMPLEX, CONE = range(4)


def block(kind: int, size: int, *numbers: Vector | float) -> Vector:
    data = np.hstack(numbers)
    return np.hstack([kind, size, len(data), data])


def _vector_pass(long: Callable[..., Any]) -> Callable[[Any], Any]:
    """Mark a loop that compiled code runs as it is. In Python, `long` does a long vector."""

    def mark(body: Callable[..., Any]) -> Any:
        @functools.wraps(body)
        def in_python(x: Vector, *others: Any) -> Any:
            return (body if len(x) <= SHORT_VECTOR or x.dtype.hasobject else long)(x, *others)

        return compiled_as(body)(in_python)

    return mark


def _long_rescale(x: Vector, center: Vector, old: float, new: float) -> None:
    x[:] = center + (x - center) / old * new


@_vector_pass(long=_long_rescale)
def _rescale(x: Vector, center: Vector, old: float, new: float) -> None:
    """Move x along its ray from the center, from the distance `old` to `new`."""
    for i in range(len(x)):
        x[i] = center[i] + (x[i] - center[i]) / old * new


@_vector_pass(long=lambda x, old, new: np.copyto(x, x / old * new if new else 0.0))
def _resize(x: Vector, old: float, new: float) -> None:
    """Scale x from the norm `old` to `new`."""
    for i in range(len(x)):
        x[i] = x[i] / old * new if new else 0.0


def _long_subtract_largest(x: Vector) -> None:
    x -= np.fmax.reduce(x) if x[0] == x[0] else x[0]  # the loop's `max` skips a later NaN


@_vector_pass(long=_long_subtract_largest)
def _subtract_largest(x: Vector) -> None:
    top = x[0]
    for i in range(len(x)):
        top = max(top, x[i])
    for i in range(len(x)):
        x[i] -= top


def _long_level(x: Vector, tau: float, total: float) -> float:
    if not len(above := x[x >= tau]):
        return np.nan
    above[0] -= total
    return above.cumsum()[-1] / len(above)  # a running sum adds in the loop's order


@_vector_pass(long=_long_level)
def _level(x: Vector, tau: float, total: float) -> float:
    """What to subtract from each of the entries that reach τ, so that they sum to `total`."""
    excess, count = -total, 0
    for i in range(len(x)):
        if x[i] >= tau:
            excess += x[i]
            count += 1
    return excess / count if count else np.nan


@_vector_pass(long=lambda x, tau: np.copyto(x, np.where(x < tau, 0.0, x - tau)))
def _keep_above(x: Vector, tau: float) -> None:
    """x = max(x − τ, 0)"""
    for i in range(len(x)):
        x[i] = 0.0 if x[i] < tau else x[i] - tau


def _long_box(x: Vector, lower: Vector, upper: Vector) -> None:
    np.copyto(x, lower, where=x < lower)
    np.copyto(x, upper, where=x > upper)


@_vector_pass(long=_long_box)
def onto_box(x: Vector, lower: Vector, upper: Vector) -> None:
    for i in range(len(x)):
        if x[i] < lower[i]:
            x[i] = lower[i]
        elif x[i] > upper[i]:
            x[i] = upper[i]


@formula
def onto_ball(x: Vector, center: Vector, radius: float) -> None:
    from_center = distance(x, center)
    if from_center > radius:
        _rescale(x, center, from_center, radius)


@formula
def onto_simplex(x: Vector, total: float) -> None:
    """max(x − τ, 0), with τ raised until the entries above it fit. Michelot (1986)."""
    _subtract_largest(x)  # the projection ignores a shift, and `total` would be lost in a large x
    tau = -total
    while True:
        level = _level(x, tau, total)
        if not level > tau:
            break
        tau = level
    _keep_above(x, tau)


@formula
def onto_cone(x: Vector) -> None:
    radius = norm(x[1:])
    if not radius <= x[0]:
        height = max(x[0] / 2 + radius / 2, 0.0)
        _resize(x[1:], radius, height)
        x[0] = height


@vector_loop
def project_blocks(x: Vector, data: Vector) -> None:
    at = first = 0
    while at < len(data):
        kind, size, count = data[at], int(data[at + 1]), int(data[at + 2])
        piece, at = x[first : first + size], at + 3
        if kind == BOX:
            onto_box(piece, data[at : at + size], data[at + size : at + count])
        elif kind == BALL:
            onto_ball(piece, data[at : at + size], data[at + size])
        elif kind == SIMPLEX:
            onto_simplex(piece, data[at])
        else:
            onto_cone(piece)
        at, first = at + count, first + size
