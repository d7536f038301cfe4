"""The residual ‖x − P(x − F(x))‖, computed so that rounding cannot hide it."""

import numpy as np

from varineq.solver.sets import Projector
from varineq.solver.vectors import Vector, norm

MAGNIFIED = 1024  # the size to which the lost part is raised, in units of the last place


def exact_residual(x: Vector, Fx: Vector, project: Projector | None) -> float:
    """‖x − P(x − F)‖, also where F is too small beside x to change it.

    At x = 10¹⁷ with F = 1, x − F rounds to x, and the formula as written gives 0. So we recover the
    part of F that the subtraction lost, magnify it until it does change x − F, and see how much of
    it the projection lets through. A bound that F pushes against lets nothing through.
    """
    if project is None:
        return norm(Fx)
    z = x - Fx
    back = z - x
    lost = (x - (z - back)) - (Fx + back)  # Knuth's two-sum: x − F = z + lost, exactly
    projected = z.copy()
    project(projected)
    result = x - projected
    worst = np.argmax(np.abs(lost))
    if lost[worst]:
        size, reach = abs(lost[worst]), MAGNIFIED * np.spacing(abs(z[worst]))
        moved = z + lost / size * reach
        still_lost = moved == z
        project(moved)
        result -= np.where(still_lost, lost, (moved - projected) / reach * size)
    return norm(result)
