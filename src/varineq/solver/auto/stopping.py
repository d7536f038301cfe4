"""The stopping rule: is a point a solution? docs/solver.md states it, with code to recompute it.

Write G = F(x) + Cᵀλ, where Cx ≤ d are the linear constraints (the *rows*) and λ their multipliers.
The *imbalance* r is the residual of the optimality conditions. It is G, with 0 for each unknown
that G pushes against a bound. On a curved set, such as a ball, it comes from a projected step.
A point passes if it meets the linear constraints, and r meets two conditions:

1. The backward error is small: changing x and λ in their last digits could explain each entry of r.
2. r is small beside the scale of F, which is its size or its change when x changes by a tenth.
   This is needed because the first condition gets looser as x and λ grow, and at a jump or a pole
   of F. For the same reason, the last digits of x must not change F by more than that scale.

The *carry* is the rounding error that large unknowns pass on to those near 0. A *force* is the size
of an entry of F, or of the terms of Cᵀλ. A *probe* is a call of F close to x.

F's changes are measured by calling F, so an old or a wrong Jacobian cannot loosen the rule.
No point succeeds without passing it. `false_zeros` can still refuse one that has.
"""

import itertools

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

LAST_DIGITS = 1e-13  # relative; some hundred roundings, since a row may sum that many terms
PROJECTION = 1e-14  # the rounding of a projection, relative to the point; some tens of roundings
SHORT = 1e-8  # a probe's relative step: far above rounding, but short enough for F to be linear
PATTERNS = 4  # directions to probe, each both ways; in a single one, the terms of an F_i may cancel
NOISE = 4  # the noise in F is taken as this times a second difference, which is only one sample
CARRY = 1e-15  # the carry, as a share of the largest unknown
LARGEST_CARRY = 1e-11  # so that one huge unknown cannot excuse errors in the ordinary ones
ROW_CARRY = 100  # rows allow this times the carry, since setting unknowns on bounds adds error
LONG = 0.1  # the relative step of the second condition
SMALL = 1e-6  # the largest r over the scale of F; it leaves room for ten digits of cancellation
# The scale of F counts a force only up to this many times the median force, and counts the start
# only while x is at most this many times as large. Larger sizes are not typical of the problem.
SPREAD = 1e4
NEGLIGIBLE = 1e-9  # a distance from a bound relative to x, or from a row in absolute terms
HOPELESS = 1e4  # a strict test stops probing if an entry of r is this many times its allowance


def is_solution(model: Model, x0: Vector, point: Estimate, strict: bool = False) -> bool:
    """Whether the point passes the rule. x0 is the projected start.

    If `strict`, noise and the carry are not allowed for, which saves calls of F. Each probe can
    only widen the allowance of the first condition, so the probing ends as soon as that holds.
    """
    g, x, F = model.geometry, point.x, point.F
    carry = 0.0 if strict else carry_at(x, x0)
    G, allowed = F, np.zeros(len(x))
    if g.m:
        if not rows_hold(g, x, carry):
            return False
        assert point.multipliers is not None
        G, forces = F + point.multipliers @ g.rows.C, abs(point.multipliers) @ g.abs_C
        allowed = LAST_DIGITS * (abs(F) + forces) + min(CARRY * forces.max(), LARGEST_CARRY)
    free = ~held(g, x, G) if g.bounded else np.ones(len(x), bool)

    terms = effect = np.zeros(len(x))  # about |J|·|x|, and what the last digits do to F
    near_zero = carry * (LAST_DIGITS * abs(x) < carry)
    for sign, index in itertools.product((1, -1), range(PATTERNS)):
        direction = sign * pattern(len(x), index)
        near = model.change(point, step := SHORT * abs(x) * direction)
        terms = np.maximum(terms, abs(near) / SHORT)
        if strict:
            effect = LAST_DIGITS * terms
        else:
            bend = abs(near - 2 * model.change(point, 2 * step) + model.change(point, 3 * step))
            noise = np.where(bend < abs(near) / 2, bend, 0.0)  # a larger bend is a kink or a vertex
            blur = NOISE * noise + abs(model.change(point, near_zero * direction))
            effect = np.maximum(effect, LAST_DIGITS / SHORT * abs(near) + blur)
        r, rounding = imbalance(g, x0, x, G * free, terms)
        limit = allowed + effect + rounding
        if (r <= limit).all() and limit.max() < np.inf:
            needed = max(r.max() / SMALL, effect[free].max(initial=0))
            return _scale_reaches(needed, model, x0, point, free)
        if index and strict and not (r <= HOPELESS * limit).all():
            break
    return False


def _scale_reaches(
    needed: float, model: Model, x0: Vector, point: Estimate, free: np.ndarray
) -> bool:
    """The second condition: whether F, or its change over a long step, is as large as `needed`.

    The first steps are along x itself. They reveal the size of F's constant terms, such as b in
    Ax − b, however far x has drifted in a direction in which F does not change. If F has no such
    terms, a step sized by the start gives the scale, as long as x is still near that size.
    """
    g, x = model.geometry, point.x
    inside = np.minimum(x - g.lower, g.upper - x) > NEGLIGIBLE * abs(x).max() if g.bounded else free
    forces = np.sort(abs(point.F[inside & (point.F != 0)]))
    if len(forces) and needed <= min(forces[-1], SPREAD * forces[len(forces) // 2]):
        return True
    steps = [-x, x]
    if abs(x).max() <= SPREAD * abs(x0).max():
        steps.append((np.minimum(abs(x0), 1) if x.any() else 1.0) * pattern(len(x), 0))
    changes = (abs(model.change(point, LONG * step)[free]).max(initial=0) for step in steps)
    return any(needed <= change for change in changes)


def carry_at(x: Vector, x0: Vector) -> float:
    """The rounding that large unknowns pass on to small ones. x = 0 is given the size 1."""
    return min(CARRY * max(abs(x).max() or 1.0, abs(x0).max()), LARGEST_CARRY)


def held(g: Geometry, x: Vector, G: Vector) -> np.ndarray:
    """The unknowns that G pushes against a bound."""
    return ((x == g.lower) & (G > 0)) | ((x == g.upper) & (G < 0))


def imbalance(
    g: Geometry, x0: Vector, x: Vector, G: Vector, terms: Vector
) -> tuple[Vector, Vector]:
    """Return |r| and its rounding error. In a curved set, r is (x − P(x − γG))/γ.

    `terms` estimates |J|·|x|, for F's Jacobian J. The step γ is `size / force`.
    """
    r, rounding = abs(G), np.zeros(len(x))
    for part, at in g.curved:
        size = max(norm2(x[at]), min(norm2(x0[at]), 1)) or 1.0
        # A huge cost on an unknown that is 0 must not shorten the step for the others.
        force = norm2(terms[at]) + norm2(G[at] * (x[at] != 0))
        force = force or norm2(G[at])  # such costs do count if there is no other force
        if force:
            y = part.nearest(z := x[at] - size / force * G[at])
            if not np.array_equal(y, z):
                r[at] = abs(x[at] - y) * (force / size)
                rounding[at] = PROJECTION * force
    return r, rounding


def slack_and_room(g: Geometry, x: Vector, carry: float) -> tuple[Vector, Vector]:
    """Return each row's slack d − Cx, and the most that rounding could contribute to it."""
    C, d, _ = g.rows
    carry = min(ROW_CARRY * carry, LARGEST_CARRY)
    return d - C @ x, g.abs_C @ (LAST_DIGITS * abs(x) + carry) + LAST_DIGITS * abs(d)


def rows_hold(g: Geometry, x: Vector, carry: float) -> bool:
    """Whether x meets the linear rows, in the sense of both conditions.

    A row may be violated by no more than the last digits of x explain. The violation must also be
    small beside the bounds and right-hand sides of the active constraints, since those do not grow
    when x diverges.
    """
    slack, room = slack_and_room(g, x, carry)
    violation, widths = np.where(g.rows.equal, abs(slack), -slack), g.abs_C.sum(axis=1)
    touched = np.r_[(g.rows.d / widths)[slack <= room], x[(x == g.lower) | (x == g.upper)]]
    size = abs(touched).max(initial=0) or np.inf  # a cone has no size of its own
    return bool((violation <= np.minimum(room, widths * max(SMALL * size, NEGLIGIBLE))).all())
