"""Section 2 of the paper: the assumptions on the operator F, and what follows from them.

`Forms(name, place in the paper, meaning)` declares a statement, and its decorator `form` adds one
version of it. The decorated function has an inequality lhs ≤ rhs as its docstring, and returns two
lists, whose terms add up to lhs and to rhs. `register` adds a version that has only a formula, and
no numerical check. These statements need no run. The argument `s` is a `PairSample`, which has
pairs of points u and v of the set, and `s.c` is the problem with its constants.

    s.Fu, s.Fv   F(u) and F(v)
    s.apart      ‖u − v‖
    s.peak       the largest ‖F(w_θ)‖, over the points w_θ of the segment from u to v
    s.c.slope    the factor on ‖u − v‖ in the bound of Proposition 2.2
    u*           a solution; we take the one that is nearest to v

Among the options, `assumes` lists the assumptions on F that the proof needs, `problems` names the
only test problems to check on, and `term_kind` sets the tolerance for rounding. An `erratum` says
why a form is false; a `slip` leaves the conclusion true. `WITHOUT_ROW` gives the reason why a
numbered item of the paper has no row in the table of verdicts.

`SHARP` and `SMOOTH` are the names "quasi-sharp" and "alpha-symmetric". Each names an assumption,
and also the statement that the paper's example operator meets it.
"""

from typing import Any

from varineq.theorems.examples.scenarios import OPERATORS
from varineq.theorems.runs.arithmetic import norm
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.statements.statement import (
    SHARP,
    SMOOTH,
    WITHOUT_ROW,
    Erratum,
    Forms,
    Place,
    Sides,
)

for _number in ("2.1", "2.3", "2.4"):
    WITHOUT_ROW[Place("Assumption", _number)] = (
        "They are hypotheses. `varineq check` tests them on a problem."
    )

# Proposition 2.5 is about the paper's example operator. We check its constants on our variants of
# that operator too, since we use them there. The family `example` is the paper's operator with p
# left free, so that the search can try any p ≥ 1.
EXAMPLE_OPERATOR: dict[str, Any] = {
    "topic": "operator",
    "problems": (*OPERATORS, "example"),
    "assumes": (),
}

sharpness = Forms(
    SHARP,
    Place("Proposition", "2.5"),
    "The example operator is p-quasi sharp with μ = 2^(1−p), for every p ≥ 1.",
    **EXAMPLE_OPERATOR,
)


@sharpness.form("printed")
def quasi_sharp(s: PairSample) -> Sides:
    r"""\mu\,\mathrm{dist}(u, U^*)^p \le \langle F(u), u - u^* \rangle"""
    return [s.c.mu * s.c.distance(s.u) ** s.c.p], list(s.Fu * (s.u - s.c.nearest(s.v)))


def at_least_two(p: float) -> bool:
    return p >= 2


smoothness = Forms(
    SMOOTH,
    Place("Proposition", "2.5"),
    "The example operator is α-symmetric with the stated L₀ and L₁.",
    p_condition=at_least_two,
    term_kind="differences",
    **EXAMPLE_OPERATOR,
)


@smoothness.form("printed")
def alpha_symmetric(s: PairSample) -> Sides:
    r"""\|F(u) - F(v)\| \le (L_0 + L_1 \max_\theta \|F(w_\theta)\|^\alpha)\, \|u - v\|"""
    return [norm(s.Fu - s.Fv)], [(s.c.L0 + s.c.L1 * s.peak**s.c.alpha) * s.apart]


two_points = Forms(
    "two-point-bound",
    Place("Proposition", "2.2", detail="“only if”"),
    "On a convex set, an α-symmetric operator's change is bounded from its value at one end.",
    topic="operator",
    term_kind="differences",
    assumes=(SMOOTH,),
)


@two_points.form("printed")
def two_point_bound(s: PairSample) -> Sides:
    r"""\|F(u) - F(v)\| \le (K_0 + K_1 \|F(v)\|^\alpha + K_2 \|u - v\|^{\alpha/(1-\alpha)})\,
    \|u - v\|

    \text{or at } \alpha = 1,\ (L_0 + L_1 \|F(v)\|)\, e^{L_1 \|u - v\|}\, \|u - v\|"""
    return [norm(s.Fu - s.Fv)], [s.c.slope(norm(s.Fv), s.apart) * s.apart]


# Proposition 2.2 is an "if and only if", and this is its other direction. Its premise is the
# two-point bound above, so it is checked on the family `converse`, which meets that bound. Its
# conclusion is α-symmetry, so it reuses that formula.
converse = Forms(
    "two-point-converse",
    Place("Proposition", "2.2", "a", "“if”"),
    "That two-point bound implies α-symmetry with the same L₀ and L₁.",
    topic="operator",
    term_kind="differences",
    problems=("converse",),
)
converse.form(
    "printed",
    erratum=Erratum(
        "slip", "The converse holds with K₀ and K₁ in place of L₀ and L₁. No proof uses it."
    ),
)(alpha_symmetric)


@converse.form("corrected")
def converse_corrected(s: PairSample) -> Sides:
    r"""\|F(u) - F(v)\| \le (K_0 + K_1 \max_\theta \|F(w_\theta)\|^\alpha)\, \|u - v\|"""
    return [norm(s.Fu - s.Fv)], [(s.c.K0 + s.c.K1 * s.peak**s.c.alpha) * s.apart]


# The same direction at α = 1 has no numerical check, only a proof in Coq. A check needs a family
# that is known to meet the premise, and `converse` covers only α < 1.
Forms(
    "two-point-converse-one",
    Place("Proposition", "2.2", "b", "“if”"),
    "At α = 1 and on a convex set, the two-point bound implies α-symmetry with the same L₀ and L₁.",
    topic="operator",
).register(
    "printed",
    r"\|F(u) - F(v)\| \le (L_0 + L_1 \max_\theta \|F(w_\theta)\|)\, \|u - v\|",
    assumes=(),
)
