"""The formulas that project onto a box, ball, simplex or second-order cone, in place.

They run both as plain Python and inside a solver loop that numba has compiled. A set is passed to
that loop as an array of numbers, so that a new set needs no new compilation. The set may be a
Cartesian product of such sets, and the array has one *block* for each of them:

    kind, dimension, number of parameters, the parameters…

`encode_block` writes a block, and `project_blocks` projects onto the set that the array encodes.
The decorators `formula` and `vector_loop` mark functions that compiled code may call.

The formulas are built from small loops over a vector. Such a loop is slow in Python, so each has an
equivalent in NumPy for long vectors, which gives the same result to the last bit.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.jit import SHORT_VECTOR, compiled_as
from varineq.solver.vectors import Vector, distance, formula, norm, vector_loop

BOX, BALL, SIMPLEX, CONE = range(4)  # the kinds of block


def encode_block(kind: int, size: int, *parameters: Vector | float) -> Vector:
    data = np.hstack(parameters)
    return np.hstack([kind, size, len(data), data])


def _loop_or_numpy(numpy_version: Callable[..., Any]) -> Callable[[Any], Any]:
    """Decorate a loop over a vector, so that Python calls `numpy_version` if the vector is long.

    Compiled code always runs the loop, and so does Python for mpmath's high-precision numbers.
    """

    def decorate(body: Callable[..., Any]) -> Any:
        @functools.wraps(body)
        def in_python(x: Vector, *others: Any) -> Any:
            use_loop = len(x) <= SHORT_VECTOR or x.dtype.hasobject
            return (body if use_loop else numpy_version)(x, *others)

        return compiled_as(body)(in_python)

    return decorate


def _numpy_move_along_ray(x: Vector, center: Vector, old: float, new: float) -> None:
    x[:] = center + (x - center) / old * new


@_loop_or_numpy(_numpy_move_along_ray)
def _move_along_ray(x: Vector, center: Vector, old: float, new: float) -> None:
    """Move x along its ray from the center, from the distance `old` to `new`."""
    for i in range(len(x)):
        x[i] = center[i] + (x[i] - center[i]) / old * new


@_loop_or_numpy(lambda x, old, new: np.copyto(x, x / old * new if new else 0.0))
def _scale_norm(x: Vector, old: float, new: float) -> None:
    """Scale x from the norm `old` to `new`."""
    for i in range(len(x)):
        x[i] = x[i] / old * new if new else 0.0


def _numpy_subtract_largest(x: Vector) -> None:
    # As in the loop, a NaN is ignored unless it is the first entry. Only NaN differs from itself.
    x -= np.fmax.reduce(x) if x[0] == x[0] else x[0]


@_loop_or_numpy(_numpy_subtract_largest)
def _subtract_largest(x: Vector) -> None:
    largest = x[0]
    for i in range(len(x)):
        largest = max(largest, x[i])
    for i in range(len(x)):
        x[i] -= largest


def _numpy_next_threshold(x: Vector, tau: float, total: float) -> float:
    if not len(above := x[x >= tau]):
        return np.nan
    above[0] -= total
    return above.cumsum()[-1] / len(above)  # a running sum adds in the loop's order


@_loop_or_numpy(_numpy_next_threshold)
def _next_threshold(x: Vector, tau: float, total: float) -> float:
    """Return what must be subtracted from each entry ≥ τ, so that those sum to `total`."""
    excess, count = -total, 0
    for i in range(len(x)):
        if x[i] >= tau:
            excess += x[i]
            count += 1
    return excess / count if count else np.nan


@_loop_or_numpy(lambda x, tau: np.copyto(x, np.where(x < tau, 0.0, x - tau)))
def _subtract_and_clip(x: Vector, tau: float) -> None:
    """Set x = max(x − τ, 0)."""
    for i in range(len(x)):
        x[i] = 0.0 if x[i] < tau else x[i] - tau


def _numpy_box(x: Vector, lower: Vector, upper: Vector) -> None:
    np.copyto(x, lower, where=x < lower)
    np.copyto(x, upper, where=x > upper)


@_loop_or_numpy(_numpy_box)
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
        _move_along_ray(x, center, from_center, radius)


@formula
def onto_simplex(x: Vector, total: float) -> None:
    """The projection is max(x − τ, 0), for the threshold τ that makes its sum `total`.

    Michelot's (1986) algorithm starts with a τ that is too low, and raises it until it is right.
    """
    # Adding a constant to all entries does not change the projection. With the largest entry at 0,
    # `total` cannot be lost in the rounding of a large x.
    _subtract_largest(x)
    tau = -total
    while True:
        next_tau = _next_threshold(x, tau, total)
        if not next_tau > tau:
            break
        tau = next_tau
    _subtract_and_clip(x, tau)


@formula
def onto_cone(x: Vector) -> None:
    """Project onto the cone ‖x[1:]‖ ≤ x[0].

    For a point outside it, x[0] becomes the mean of x[0] and ‖x[1:]‖, or 0 if that is negative.
    The vector x[1:] is then scaled so that its norm equals the new x[0].
    """
    radius = norm(x[1:])
    if not radius <= x[0]:
        height = max(x[0] / 2 + radius / 2, 0.0)
        _scale_norm(x[1:], radius, height)
        x[0] = height


@vector_loop
def project_blocks(x: Vector, data: Vector) -> None:
    """Project x onto the product of the sets that `data` encodes."""
    header = first = 0  # where the present block begins in `data`, and its unknowns in x
    while header < len(data):
        kind, size, count = data[header], int(data[header + 1]), int(data[header + 2])
        piece, start = x[first : first + size], header + 3  # the parameters begin at `start`
        if kind == BOX:  # its parameters are the lower bounds and the upper bounds
            onto_box(piece, data[start : start + size], data[start + size : start + count])
        elif kind == BALL:  # the center and the radius
            onto_ball(piece, data[start : start + size], data[start + size])
        elif kind == SIMPLEX:  # the total
            onto_simplex(piece, data[start])
        else:
            onto_cone(piece)
        header, first = start + count, first + size
