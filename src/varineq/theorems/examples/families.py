"""Families of problems in which the search looks for counterexamples to the paper's statements.

The first line of each docstring is the formula. The rest shows why the family's constants are
valid: μ and p for quasi-sharpness, and α, L₀ and L₁ for α-symmetry. Unless a family says otherwise,
its only solution is 0.

The decorator gives the ranges in which p, α and the parameters are searched; `family.py` defines
their names. A parameter's default is its simplest value.
"""

from typing import Any

import numpy as np

from varineq.theorems.examples.family_registry import (
    ABOVE,
    ANY,
    BELOW,
    FAINT,
    FAMILIES,
    FRACTION,
    ONE,
    TIGHT,
    TWO,
    SearchRange,
    family,
)
from varineq.theorems.examples.shapes import ball, clip, onto_bowl, sign, spectral
from varineq.theorems.runs.arithmetic import (
    Array,
    exp,
    expm1,
    largest,
    log1p,
    norm,
    sin,
    smallest,
    vector,
)
from varineq.theorems.runs.vectorized_problem import Map, VectorizedProblem

__all__ = ["FAMILIES"]


def _bounded(c: VectorizedProblem, project: Map, reach: Array) -> VectorizedProblem:
    """Make a problem that is sharp for p = 2 sharp for a larger p, by bounding its set.

    If no point is farther than `reach` from the solution, then dist² ≥ dist^p/reach^(p−2).
    """
    if np.all(c.p > 2):
        c.project, c.mu = project, c.mu / reach ** (c.p - 2)
    return c


@family(L1=FAINT)
def linear(
    p: Array, alpha: Array, m: Any = 1, r: Any = 0, extra: Any = 0, L1: Any = 1, radius: Any = 1
) -> VectorizedProblem:
    """F(u) = (m·u₁ + r·u₂, (m + extra)·u₂ − r·u₁) on the plane, or for p > 2 on a disc.

    The rotation r cancels in ⟨F(u), u⟩, which is at least m‖u‖². F is Lipschitz, and L₀ is the norm
    of its matrix, so any L₁ and α are valid.
    """

    def F(u: Array) -> Array:
        return vector(m * u[0] + r * u[1], (m + extra) * u[1] - r * u[0])

    c = VectorizedProblem(F, alpha, spectral(m, r, -r, m + extra), L1, m, p)
    return _bounded(c, ball(radius), radius)


@family(p=(TWO,))
def wavy(
    p: Array, alpha: Array, m: Any = 1, a: Any = 0, w: Any = 1, r: Any = 0
) -> VectorizedProblem:
    """F(u) = (f(u₁) + r·u₂, f(u₂) − r·u₁), with f(t) = m·t + sign(t)·a·sin²(w·t)/w.

    It is sharp with μ = m, since t·f(t) ≥ m·t². It is Lipschitz, since |f′| ≤ m + a, so L₁ = 0. It
    is not monotone if a > m.
    """

    def F(u: Array) -> Array:
        f = m * u + sign(u) * a * sin(w * u) ** 2 / w
        return vector(f[0] + r * u[1], f[1] - r * u[0])

    return VectorizedProblem(F, alpha, m + a + r, 0 * m, m, p)


@family(p=(ABOVE,), alpha=(TIGHT, ONE))
def power(p: Array, alpha: Array, m: Any = 1, r: Any = 0, touch: Any = 1) -> VectorizedProblem:
    """F(u) = m·‖u‖^(p−2)·(u₁ + r·u₂, u₂ − r·u₁) on the plane.

    ⟨F(u), u⟩ = m‖u‖^p. With M = m·√(1 + r²) and a = (p−2)/(p−1), the Jacobian's norm is exactly
    (p−1)·M^(1−a)·‖F‖^a, so L₀ = 0. For α = 1, we bound the concave function t^a by its
    tangent at t = `touch`, whose intercept and slope give L₀ and L₁.
    """

    def F(u: Array) -> Array:
        return m * norm(u) ** (p - 2) * vector(u[0] + r * u[1], u[1] - r * u[0])

    a = (p - 2) / (p - 1)
    L = (p - 1) * (m * (1 + r**2) ** 0.5) ** (1 - a)
    if alpha is TIGHT:
        return VectorizedProblem(F, a, 0 * L, L, m, p)
    return VectorizedProblem(F, alpha, L * (1 - a) * touch**a, L * a * touch ** (a - 1), m, p)


@family(size=1, p=(TWO, SearchRange(2.01, 3, 2)), alpha=(ONE,))
def exponential(p: Array, alpha: Array, m: Any = 1, L1: Any = 1) -> VectorizedProblem:
    """F(u) = sign(u)·m·(exp(L₁|u|) − 1)/L₁ on the line.

    Its slope is exactly m + L₁|F|, so it is α-symmetric for α = 1 and for no smaller α. It is sharp
    for 2 ≤ p ≤ 3, since e^s − 1 ≥ max{s, s²} ≥ s^(p−1) for s = L₁|u|.
    """
    mu = m * L1 ** (p - 2)
    return VectorizedProblem(lambda u: sign(u) * m * expm1(L1 * abs(u)) / L1, alpha, m, L1, mu, p)


@family(size=1, p=(TWO,), alpha=(SearchRange(0.01, 0.98, -1),))
def binomial(p: Array, alpha: Array, m: Any = 1, c: Any = 1) -> VectorizedProblem:
    """F(u) = sign(u)·m·((1 + c|u|/q)^q − 1)/c on the line, with q = 1/(1 − α).

    m ≤ F′ = m·(1 + c|F|/m)^α ≤ m + m^(1−α)·c^α·|F|^α, so L₀ and L₁ are both needed.
    """

    def F(u: Array) -> Array:
        return sign(u) * m * expm1(log1p((1 - alpha) * c * abs(u)) / (1 - alpha)) / c

    return VectorizedProblem(F, alpha, m, m ** (1 - alpha) * c**alpha, m, p)


@family(push=SearchRange(1e-4, 1e8))
def steep(
    p: Array, alpha: Array, m: Any = 1, push: Any = 1, L1: Any = 1, radius: Any = 1
) -> VectorizedProblem:
    """F(u) = (m·u₁, g(u₂)) on u₂ ≥ 0, with g′ = L₁·g^α and g(0) = push; for p > 2 in a box.

    The Jacobian is diagonal, with the entries m and L₁·g^α, so L₀ = m. As g is convex,
    g(t) ≥ g′(0)·t, so F is sharp for p = 2 with μ = min{m, g′(0)}.
    """

    def F(u: Array) -> Array:
        if np.all(alpha == 1):
            return vector(m * u[0], push * exp(L1 * u[1]))
        base = push ** (1 - alpha) + (1 - alpha) * L1 * u[1]
        return vector(m * u[0], base ** (1 / (1 - alpha)))

    def box(u: Array) -> Array:
        return vector(clip(u[0], -radius, radius), clip(u[1], 0 * radius, radius))

    mu = smallest(m, L1 * push**alpha)
    c = VectorizedProblem(F, alpha, m, L1, mu, p, lambda u: vector(u[0], largest(u[1], 0 * m)))
    return _bounded(c, box, (2 * radius**2) ** 0.5)


@family(p=(BELOW,), L1=FAINT)
def corner(
    p: Array, alpha: Array, m: Any = 1, r: Any = 0, push: Any = 1, L1: Any = 1
) -> VectorizedProblem:
    """F(u) = (m·u₁ + r·u₂ + push, m·u₂ − r·u₁ + push) on u ≥ 0, for 1 ≤ p < 2.

    Here ⟨F(u), u⟩ ≥ m‖u‖² + push·‖u‖. That is at least μ‖u‖^p, by the inequality of the arithmetic
    and geometric means with the weights p − 1 and 2 − p.
    """

    def F(u: Array) -> Array:
        return vector(m * u[0] + r * u[1], m * u[1] - r * u[0]) + push

    mu = m ** (p - 1) / (p - 1) ** (p - 1) * (push / (2 - p)) ** (2 - p)
    return VectorizedProblem(F, alpha, (m**2 + r**2) ** 0.5, L1, mu, p, lambda u: largest(u, 0 * m))


@family(p=(TWO,), L0=FAINT, L1=FAINT)
def cup(
    p: Array, alpha: Array, push: Any = 1, radius: Any = 1, L0: Any = 1, L1: Any = 1
) -> VectorizedProblem:
    """F(u) = (0, push) on the disc that rests on 0.

    The disc has the centre (0, radius), so ‖u‖² ≤ 2·radius·u₂ on it, which gives μ. F is constant,
    so any L₀, L₁ and α are valid.
    """
    mu, disc = push / (2 * radius), ball(radius, radius)
    F = lambda u: vector(0 * u[0], 0 * u[1] + push)  # noqa: E731
    return VectorizedProblem(F, alpha, L0, L1, mu, p, disc, extent=radius)


@family(p=(SearchRange(2.01, 6),), L0=FAINT, L1=SearchRange(1e-16, 1e3))
def bowl(
    p: Array, alpha: Array, m: Any = 1, radius: Any = 1, L0: Any = 1, L1: Any = 1
) -> VectorizedProblem:
    """F(u) = (0, 2^(p/2)·m·R^(p−1)) on |u₁/R|^p ≤ u₂/R ≤ 1, with R the radius.

    There ‖u‖^p ≤ 2^(p/2)·R^(p−1)·u₂, so μ = m. F is constant, so any L₀, L₁ and α will do.
    """

    def F(u: Array) -> Array:
        return vector(0 * u[0], 0 * u[1] + 2 ** (p / 2) * m * radius ** (p - 1))

    def project(u: Array) -> Array:
        t, height = radius * onto_bowl(abs(u[0]) / radius, u[1] / radius, p)
        return vector(sign(u[0]) * t, height)

    return VectorizedProblem(F, alpha, L0, L1, m, p, project)


@family(p=(TWO,), L1=FAINT)
def ridge(
    p: Array, alpha: Array, m: Any = 1, d: Any = 0, s: Any = 0, w: Any = 1, L1: Any = 1
) -> VectorizedProblem:
    """F(u) = (−d·u₂, m·u₂ + s·(u₁ + w) + 2wd) on [−w, w] × ℝ₊, solved by its whole edge.

    The solutions are the points with u₂ = 0, and F varies along them. In ⟨F(u), u − u*⟩, F₁
    contributes at least −2wd·u₂, since |u₁ − u₁*| ≤ 2w. The term 2wd of F₂ makes up for that,
    so μ = m.
    """

    def F(u: Array) -> Array:
        return vector(-d * u[1], m * u[1] + s * (u[0] + w) + 2 * w * d)

    def project(u: Array) -> Array:
        return vector(clip(u[0], -w, w), largest(u[1], 0 * w))

    def nearest(u: Array) -> Array:
        return vector(u[0], 0 * u[1])

    L0 = spectral(0, -d, s, m)
    return VectorizedProblem(F, alpha, L0, L1, m, p, project, nearest, single=False, extent=w)


@family(size=3, p=(TWO,), searched=False, L1=FAINT, mirrored=ONE)
def drift(p: Array, alpha: Array, L1: Any = 0, mirrored: Any = 0) -> VectorizedProblem:
    """F(u) = (u₁ − c ∓ 10⁻¹¹·min{u₂², 10⁶}, u₂·(10⁻¹⁰ + exp(−u₂²)), 10 − c + u₃) on u₃ ≥ 0.

    This is the counterexample to Theorem 7.1 (b). Here c is u₁ clipped to [−1, 1], and the sign
    is + if `mirrored`. The solutions are [−1, 1] × 0 × 0. The small term of F₁ lowers
    ⟨F(u), u − u*⟩ by less than 3·10⁻¹¹·u₂² + (u₁ − c)²/2, which leaves μ = 7·10⁻¹¹. The Jacobian's
    norm is below L₀ = 2.01.
    """

    def F(u: Array) -> Array:
        c, tilt = clip(u[0], -1, 1), (2 * mirrored - 1) * 1e-11 * smallest(u[1] ** 2, 1e6)
        return vector(u[0] - c + tilt, u[1] * (1e-10 + exp(-(u[1] ** 2))), 10 - c + u[2])

    def project(u: Array) -> Array:
        return vector(u[0], u[1], largest(u[2], 0 * p))

    def nearest(u: Array) -> Array:
        return vector(clip(u[0], -1, 1), 0 * u[1], 0 * u[2])

    return VectorizedProblem(
        F, alpha, 0 * p + 2.01, L1, 0 * p + 7e-11, p, project, nearest, single=False
    )


@family(size=1, p=(SearchRange(4, 10),), alpha=(ONE,), searched=False)
def identity(p: Array, alpha: Array) -> VectorizedProblem:
    """F(u) = u on [−2, 2], with L₀ = 1, L₁ = 0 and μ = 2^(2−p).

    This is the counterexample to Theorem 7.1 (c).
    """
    one = p / p
    return VectorizedProblem(
        lambda u: u, alpha, one, 0 * p, 2 ** (2 - p), p, lambda u: clip(u, -2, 2) * one
    )


# The families below are not tried on every statement. A statement that needs one names it.


@family(p=(ABOVE,), alpha=(TIGHT, ONE), general=False)
def radial(p: Array, alpha: Array, m: Any = 1) -> VectorizedProblem:
    """F(u) = m·‖u‖^(p−2)·u on the plane, which is `power` without rotation."""
    return power(p, alpha, m)


@family(p=(BELOW, ABOVE), alpha=(TIGHT,), general=False)
def example(p: Array, alpha: Array) -> VectorizedProblem:
    """The paper's operator with the constants of Proposition 2.5, for any p ≥ 1."""

    def F(u: Array) -> Array:
        return sign(u) * abs(u) ** (p - 1) + vector(u[1], -u[0])

    q = largest(p, 2) - 1  # below p = 2 only μ is claimed
    L0, L1 = 1 + q * 2**0.5 * 4 ** (1 / q), 2 * q * 2 ** (1 / (2 * q))
    return VectorizedProblem(F, (q - 1) / q, L0, L1, 2 ** (1 - p), p)


@family(size=1, p=(TWO,), alpha=(FRACTION,), general=False, L1=FAINT)
def converse(p: Array, alpha: Array, m: Any = 2, L0: Any = 1, L1: Any = 0) -> VectorizedProblem:
    """F(u) = min{m, K₀}·u, which meets the two-point bound through its K₀ term."""
    c: VectorizedProblem = VectorizedProblem(lambda u: smallest(m, c.K0) * u, alpha, L0, L1, m, p)
    return c


@family(size=1, p=(ANY,), alpha=(ONE,), general=False)
def numbers(p: Array, alpha: Array) -> VectorizedProblem:
    """Two numbers and an exponent p.

    This is no variational inequality. It only supplies the numbers for Lemma B.4.
    """
    return VectorizedProblem(lambda u: u, alpha, 1, 0, 1, p)


@family(
    size=1,
    p=(ANY,),
    alpha=(ONE,),
    general=False,
    share=SearchRange(1e-6, 0.9),
    ratio=SearchRange(1e-3, 1),
)
def sequence(
    p: Array, alpha: Array, a: Any = 0, share: Any = 0.5, ratio: Any = 1
) -> VectorizedProblem:
    """A sequence that loses a share of itself at each step, with coefficients in a fixed ratio.

    This is no variational inequality. It only supplies the parameters from which
    `statements/lemmas.py` builds the sequences of Lemmas B.3 and B.5.
    """
    given = {"a": a, "share": share, "ratio": ratio}
    return VectorizedProblem(lambda u: u, alpha, 1, 0, 1, p, parameters=given)
