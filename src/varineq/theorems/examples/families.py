"""The families of test problems in which we search for counterexamples to the paper's statements.

A family is a function that builds a problem from p, α and some parameters. A counterexample is
valid only if its problem meets the paper's assumptions, with the constants that the family gives:

    quasi-sharpness   ⟨F(u), u − u*⟩ ≥ μ·dist(u, U*)^p for each solution u* in U*
    α-symmetry        the slope of F is at most L₀ + L₁‖F‖^α

So each docstring has the formula in its first line, which the report quotes, and then shows why the
constants are valid. The only solution is 0, unless the docstring says otherwise.

The decorator `@family` gives the ranges from which the search draws p, α and the parameters. Unless
it says otherwise, there are two unknowns, p is in [2, 10], α is in (0, 1], and each parameter is in
[10⁻⁴, 10⁴]. Values are drawn on a log scale of their distance from the range's `origin`.
`NEARLY_ZERO` is a range that reaches almost to 0, and `ALPHA_TIGHT` stands for the smallest valid
α. With `searched=False`, the search skips the family, which serves only as a known counterexample.
Its ranges then only limit the values, other than the defaults, that `varineq replay` accepts.
A parameter's default is its simplest value, which the search tries first to simplify a violation.

Each function returns `VectorizedProblem(F, α, L₀, L₁, μ, p, project, nearest)`. The last two are
optional: they map a point to the nearest point of the set, and to the nearest solution. The keyword
`projection_scale` gives the size of the numbers inside the projection, so that the checks can allow
for their rounding.

A family's argument may be a float, an mpmath number or an array with a value for each of many
problems. Expressions such as `0 * m` and `p / p` give a constant with the same type and shape.
"""

from typing import Any

import numpy as np

from varineq.theorems.examples.family_registry import (
    ALPHA_BELOW_ONE,
    ALPHA_ONE,
    ALPHA_TIGHT,
    FAMILIES,
    NEARLY_ZERO,
    P_ABOVE_TWO,
    P_ANY,
    P_BELOW_TWO,
    P_TWO,
    SearchRange,
    family,
)
from varineq.theorems.examples.shapes import (
    clip,
    disc_projection,
    project_onto_bowl,
    sign,
    spectral_norm,
)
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
from varineq.theorems.runs.vectorized_problem import PointMap, VectorizedProblem

__all__ = ["FAMILIES"]  # import it from here, since it is empty until this module has been loaded


def _bound_if_p_above_two(
    c: VectorizedProblem, project: PointMap, max_distance: Array
) -> VectorizedProblem:
    """If p > 2, restrict the problem `c` to a bounded set, on which it is quasi-sharp for that p.

    `c` comes with a μ that is valid for the exponent 2, and is changed in place.

    `project` is the projection onto the bounded set. No point of that set is farther from the
    solution than R = `max_distance`, so dist² ≥ dist^p/R^(p−2), and μ is divided by R^(p−2).
    """
    if np.all(c.p > 2):
        c.project, c.mu = project, c.mu / max_distance ** (c.p - 2)
    return c


@family(L1=NEARLY_ZERO)
def linear(
    p: Array, alpha: Array, m: Any = 1, r: Any = 0, extra: Any = 0, L1: Any = 1, radius: Any = 1
) -> VectorizedProblem:
    """F(u) = (m·u₁ + r·u₂, (m + extra)·u₂ − r·u₁) on the plane, or for p > 2 on a disc.

    The rotation r cancels in ⟨F(u), u⟩, which is at least m‖u‖². F is Lipschitz, and L₀ is the norm
    of its matrix, so any L₁ and α are valid.
    """

    def F(u: Array) -> Array:
        return vector(m * u[0] + r * u[1], (m + extra) * u[1] - r * u[0])

    c = VectorizedProblem(F, alpha, spectral_norm(m, r, -r, m + extra), L1, m, p)
    return _bound_if_p_above_two(c, disc_projection(radius), radius)


@family(p=(P_TWO,))
def wavy(
    p: Array, alpha: Array, m: Any = 1, a: Any = 0, w: Any = 1, r: Any = 0
) -> VectorizedProblem:
    """F(u) = (f(u₁) + r·u₂, f(u₂) − r·u₁), with f(t) = m·t + sign(t)·a·sin²(w·t)/w.

    It is quasi-sharp with μ = m, since t·f(t) ≥ m·t². It is Lipschitz, since |f′| ≤ m + a, so
    L₁ = 0. It is not monotone if a > m.
    """

    def F(u: Array) -> Array:
        f = m * u + sign(u) * a * sin(w * u) ** 2 / w
        return vector(f[0] + r * u[1], f[1] - r * u[0])

    return VectorizedProblem(F, alpha, m + a + r, 0 * m, m, p)


@family(p=(P_ABOVE_TWO,), alpha=(ALPHA_TIGHT, ALPHA_ONE))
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
    if alpha is ALPHA_TIGHT:
        return VectorizedProblem(F, a, 0 * L, L, m, p)
    return VectorizedProblem(F, alpha, L * (1 - a) * touch**a, L * a * touch ** (a - 1), m, p)


@family(unknowns=1, p=(P_TWO, SearchRange(2.01, 3, origin=2)), alpha=(ALPHA_ONE,))
def exponential(p: Array, alpha: Array, m: Any = 1, L1: Any = 1) -> VectorizedProblem:
    """F(u) = sign(u)·m·(exp(L₁|u|) − 1)/L₁ on the line.

    Its slope is exactly m + L₁|F|, so it is α-symmetric for α = 1 and for no smaller α. It is
    quasi-sharp for 2 ≤ p ≤ 3, since e^s − 1 ≥ max{s, s²} ≥ s^(p−1) for s = L₁|u|.
    """
    mu = m * L1 ** (p - 2)
    return VectorizedProblem(lambda u: sign(u) * m * expm1(L1 * abs(u)) / L1, alpha, m, L1, mu, p)


@family(unknowns=1, p=(P_TWO,), alpha=(SearchRange(0.01, 0.98, origin=-1),))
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
    g(t) ≥ g′(0)·t, so F is quasi-sharp for p = 2 with μ = min{m, g′(0)}.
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
    return _bound_if_p_above_two(c, box, (2 * radius**2) ** 0.5)


@family(p=(P_BELOW_TWO,), L1=NEARLY_ZERO)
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


@family(p=(P_TWO,), L0=NEARLY_ZERO, L1=NEARLY_ZERO)
def cup(
    p: Array, alpha: Array, push: Any = 1, radius: Any = 1, L0: Any = 1, L1: Any = 1
) -> VectorizedProblem:
    """F(u) = (0, push) on a disc whose lowest point is 0.

    The disc has the centre (0, radius), so ‖u‖² ≤ 2·radius·u₂ on it, which gives μ. F is constant,
    so any L₀, L₁ and α are valid.
    """
    mu, disc = push / (2 * radius), disc_projection(radius, height=radius)
    F = lambda u: vector(0 * u[0], 0 * u[1] + push)  # noqa: E731
    return VectorizedProblem(F, alpha, L0, L1, mu, p, disc, projection_scale=radius)


@family(p=(SearchRange(2.01, 6),), L0=NEARLY_ZERO, L1=SearchRange(1e-16, 1e3))
def bowl(
    p: Array, alpha: Array, m: Any = 1, radius: Any = 1, L0: Any = 1, L1: Any = 1
) -> VectorizedProblem:
    """F(u) = (0, 2^(p/2)·m·R^(p−1)) on |u₁/R|^p ≤ u₂/R ≤ 1, with R the radius.

    There ‖u‖^p ≤ 2^(p/2)·R^(p−1)·u₂, so μ = m. F is constant, so any L₀, L₁ and α are valid.
    """

    def F(u: Array) -> Array:
        return vector(0 * u[0], 0 * u[1] + 2 ** (p / 2) * m * radius ** (p - 1))

    def project(u: Array) -> Array:
        t, height = radius * project_onto_bowl(abs(u[0]) / radius, u[1] / radius, p)
        return vector(sign(u[0]) * t, height)

    return VectorizedProblem(F, alpha, L0, L1, m, p, project)


@family(p=(P_TWO,), L1=NEARLY_ZERO)
def ridge(
    p: Array, alpha: Array, m: Any = 1, d: Any = 0, s: Any = 0, w: Any = 1, L1: Any = 1
) -> VectorizedProblem:
    """F(u) = (−d·u₂, m·u₂ + s·(u₁ + w) + 2wd) on [−w, w] × ℝ₊, with many solutions.

    The solutions are the points with u₂ = 0, and F differs among them. In ⟨F(u), u − u*⟩, F₁
    contributes at least −2wd·u₂, since |u₁ − u₁*| ≤ 2w. The term 2wd of F₂ cancels that, so μ = m.
    """

    def F(u: Array) -> Array:
        return vector(-d * u[1], m * u[1] + s * (u[0] + w) + 2 * w * d)

    def project(u: Array) -> Array:
        return vector(clip(u[0], -w, w), largest(u[1], 0 * w))

    def nearest(u: Array) -> Array:
        return vector(u[0], 0 * u[1])

    L0 = spectral_norm(0, -d, s, m)
    return VectorizedProblem(
        F, alpha, L0, L1, m, p, project, nearest, single_solution=False, projection_scale=w
    )


@family(unknowns=3, p=(P_TWO,), searched=False, L1=NEARLY_ZERO, mirrored=SearchRange(1, 1))
def drift(p: Array, alpha: Array, L1: Any = 0, mirrored: Any = 0) -> VectorizedProblem:
    """F(u) = (u₁ − c ∓ 10⁻¹¹·min{u₂², 10⁶}, u₂·(10⁻¹⁰ + exp(−u₂²)), 10 − c + u₃) on u₃ ≥ 0.

    This is the counterexample to Theorem 7.1 (b). Here c is u₁ clipped to [−1, 1], and ∓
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
        F, alpha, 0 * p + 2.01, L1, 0 * p + 7e-11, p, project, nearest, single_solution=False
    )


@family(unknowns=1, p=(SearchRange(4, 10),), alpha=(ALPHA_ONE,), searched=False)
def identity(p: Array, alpha: Array) -> VectorizedProblem:
    """F(u) = u on [−2, 2], with L₀ = 1, L₁ = 0 and μ = 2^(2−p).

    This is the counterexample to Theorem 7.1 (c). Since |u| ≤ 2, we have u² ≥ 2^(2−p)·|u|^p.
    """
    one = p / p
    return VectorizedProblem(
        lambda u: u, alpha, one, 0 * p, 2 ** (2 - p), p, lambda u: clip(u, -2, 2) * one
    )


# The families below have `general=False`: each is used only for the statements that name it in
# their field `problems`.


@family(p=(P_ABOVE_TWO,), alpha=(ALPHA_TIGHT, ALPHA_ONE), general=False)
def radial(p: Array, alpha: Array, m: Any = 1) -> VectorizedProblem:
    """F(u) = m·‖u‖^(p−2)·u on the plane, which is `power` without rotation."""
    return power(p, alpha, m)


@family(p=(P_BELOW_TWO, P_ABOVE_TWO), alpha=(ALPHA_TIGHT,), general=False)
def example(p: Array, alpha: Array) -> VectorizedProblem:
    """The paper's operator with the constants of Proposition 2.5, for any p ≥ 1."""

    def F(u: Array) -> Array:
        return sign(u) * abs(u) ** (p - 1) + vector(u[1], -u[0])

    q = largest(p, 2) - 1  # below p = 2 the paper claims only μ, so the L's are not used
    L0, L1 = 1 + q * 2**0.5 * 4 ** (1 / q), 2 * q * 2 ** (1 / (2 * q))
    return VectorizedProblem(F, (q - 1) / q, L0, L1, 2 ** (1 - p), p)


@family(unknowns=1, p=(P_TWO,), alpha=(ALPHA_BELOW_ONE,), general=False, L1=NEARLY_ZERO)
def converse(p: Array, alpha: Array, m: Any = 2, L0: Any = 1, L1: Any = 0) -> VectorizedProblem:
    """F(u) = min{m, K₀}·u, which meets the two-point bound through its K₀ term.

    The two-point bound is the one on ‖F(u) − F(v)‖ in Proposition 2.2. F is not α-symmetric if its
    slope is above L₀, so it refutes the converse of that proposition. F reads K₀ from the problem
    `c` itself, which exists by the time that F is called.
    """
    c: VectorizedProblem = VectorizedProblem(lambda u: smallest(m, c.K0) * u, alpha, L0, L1, m, p)
    return c


@family(unknowns=1, p=(P_ANY,), alpha=(ALPHA_ONE,), general=False)
def numbers(p: Array, alpha: Array) -> VectorizedProblem:
    """Two numbers and an exponent p.

    This is not a variational inequality. Lemma B.4 takes its numbers, |u| and |v|, from a sampled
    pair of points on the line. F and the constants other than p are placeholders.
    """
    return VectorizedProblem(lambda u: u, alpha, 1, 0, 1, p)


@family(
    unknowns=1,
    p=(P_ANY,),
    alpha=(ALPHA_ONE,),
    general=False,
    share=SearchRange(1e-6, 0.9),
    ratio=SearchRange(1e-3, 1),
)
def sequence(
    p: Array, alpha: Array, a: Any = 0, share: Any = 0.5, ratio: Any = 1
) -> VectorizedProblem:
    """A sequence in which each term loses a `share`, with coefficients in a geometric `ratio`.

    This is not a variational inequality. It only supplies the parameters from which
    `statements/lemmas.py` builds the sequences of Lemmas B.3 and B.5:

    B.3: v_{i+1} = (1 − share)·((1 + a_i)·v_i + b_i), with a_i = a·ratio^i and b_i = b₀·ratio^i.
    B.5: x_{i+1} = (1 − share·ratio^i)·x_i.

    The first terms v₀, b₀ and x₀ come from a sampled pair of points.
    """
    parameters = {"a": a, "share": share, "ratio": ratio}
    return VectorizedProblem(lambda u: u, alpha, 1, 0, 1, p, parameters=parameters)
