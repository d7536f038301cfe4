"""Projections that compile: onto a product of boxes, balls, simplices and cones, in place.

A set is data, a run of blocks (kind, size, length, that many numbers), so that one compilation
serves every such set.
"""

import numpy as np

from varineq.solver.vectors import Vector, formula, gap, loop, norm

BOX, BALL, SIMPLEX, CONE = range(4)


def block(kind: int, size: int, *numbers: Vector | float) -> Vector:
    data = np.hstack(numbers)
    return np.hstack([kind, size, len(data), data])


@formula
def _box(x: Vector, lower: Vector, upper: Vector) -> None:
    for i in range(len(x)):
        if x[i] < lower[i]:
            x[i] = lower[i]
        elif x[i] > upper[i]:
            x[i] = upper[i]


@formula
def _ball(x: Vector, center: Vector, radius: float) -> None:
    distance = gap(x, center)
    if distance > radius:
        for i in range(len(x)):
            x[i] = center[i] + (x[i] - center[i]) / distance * radius


@formula
def _simplex(x: Vector, total: float) -> None:
    """max(x − τ, 0), with τ raised until the entries above it fit. Michelot (1986)."""
    top = x[0]
    for i in range(len(x)):
        top = max(top, x[i])
    for i in range(len(x)):
        x[i] -= top  # the projection ignores a shift, and `total` would be lost in a large x
    tau = -total
    while True:
        excess, count = -total, 0
        for i in range(len(x)):
            if x[i] >= tau:
                excess += x[i]
                count += 1
        if not excess / count > tau:
            break
        tau = excess / count
    for i in range(len(x)):
        x[i] = 0.0 if x[i] < tau else x[i] - tau


@formula
def _cone(x: Vector) -> None:
    radius = norm(x[1:])
    if not radius <= x[0]:
        height = max(x[0] / 2 + radius / 2, 0.0)
        for i in range(1, len(x)):
            x[i] = x[i] / radius * height if height else 0.0
        x[0] = height


@loop
def project_blocks(x: Vector, data: Vector) -> None:
    at = first = 0
    while at < len(data):
        kind, size, length = data[at], int(data[at + 1]), int(data[at + 2])
        piece, at = x[first : first + size], at + 3
        if kind == BOX:
            _box(piece, data[at : at + size], data[at + size : at + length])
        elif kind == BALL:
            _ball(piece, data[at : at + size], data[at + size])
        elif kind == SIMPLEX:
            _simplex(piece, data[at])
        else:
            _cone(piece)
        at, first = at + length, first + size
