"""Appendix B of the paper: the technical lemmas on projections, numbers and sequences.

`Forms(name, place in the paper, meaning)` declares a statement, and its decorator `form` adds one
version of it. The decorated function has an inequality lhs ≤ rhs as its docstring, and returns two
lists, whose terms add up to lhs and to rhs. The argument `s` is a `PairSample`, which has random
pairs of points. `s.raw_u` and `s.raw_v` lie anywhere, `s.u` and `s.v` are their projections P(·)
onto the set, and `s.apart` is ‖s.u − s.v‖. So the paper's v is `s.raw_v` here, and its P(v) is
`s.v`.

The lemmas on numbers and sequences use the sample only as a source of random numbers. They take
two from the first coordinates of `s.u` and `s.v`. The sample's problem, `s.c`, supplies an exponent
as `s.c.p`, and any other numbers as `s.c.parameters`.

Among the options, `assumes` lists the assumptions on F that the proof needs, `problems` names the
only test problems to check on, and `term_kind` sets the tolerance for rounding. An `erratum` says
why a form is false, and one of the kind "slip" leaves the conclusion true. A form named `derived`
is ours, and not printed in the paper. `WITHOUT_ROW` gives the reason why a numbered item of the
paper has no row in the table of verdicts.
"""

from typing import Any

from varineq.theorems.runs.arithmetic import largest, norm, square
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.statements.statement import WITHOUT_ROW, Erratum, Forms, Place, Sides

# The options of the lemmas on projections, on two numbers, and on sequences.
POINTS: dict[str, Any] = {"topic": "lemma", "term_kind": "points", "assumes": ()}
NUMBERS: dict[str, Any] = {"topic": "lemma", "term_kind": "numbers", "problems": ("numbers",)}
SEQUENCE: dict[str, Any] = {"topic": "lemma", "term_kind": "numbers", "problems": ("sequence",)}
SEQUENCE_LENGTH = 6  # the lemmas on sequences are checked on this many terms

angle = Forms(
    "projection-angle",
    Place("Lemma", "B.1", detail="first part"),
    "A projection makes an obtuse angle with every point of the set.",
    **POINTS,
)


@angle.form("printed")
def projection_angle(s: PairSample) -> Sides:
    r"""\langle v - P(v), u - P(v) \rangle \le 0"""
    return list((s.raw_v - s.v) * (s.u - s.v)), [0]


distance = Forms(
    "projection-distance",
    Place("Lemma", "B.1", detail="second part"),
    "Projecting brings a point nearer to every point of the set.",
    **POINTS,
)


@distance.form("printed")
def projection_distance(s: PairSample) -> Sides:
    r"""\|u - P(v)\|^2 \le \|u - v\|^2 - \|v - P(v)\|^2"""
    return [square(s.u - s.v)], [square(s.u - s.raw_v), -square(s.raw_v - s.v)]


nonexpansive = Forms(
    "projection-nonexpansive",
    Place("Lemma", "B.1", detail="third part"),
    "Projecting does not move two points apart.",
    **POINTS,
)


@nonexpansive.form("printed")
def projection_nonexpansive(s: PairSample) -> Sides:
    r"""\|P(u) - P(v)\| \le \|u - v\|"""
    return [s.apart], [norm(s.raw_u - s.raw_v)]


WITHOUT_ROW[Place("Lemma", "B.2")] = (
    "It is a cited theorem on random sequences. The proofs need only Lemma B.3."
)

summable = Forms(
    "summable-lemma",
    Place("Lemma", "B.3"),
    "If a sequence decreases apart from summable errors, then its decreases are summable.",
    **SEQUENCE,
)


@summable.form("derived")
def summable_lemma(s: PairSample) -> Sides:
    r"""v_k + \textstyle\sum_{i < k} z_i \le \prod_{i < k} (1 + a_i)\, (v_0 + \sum_{i < k} b_i)"""
    # The lemma's premise is v_{i+1} ≤ (1 + a_i)·v_i − z_i + b_i. Its conclusions are about limits,
    # and they follow from the bound above. We check the bound on a sequence that meets the premise
    # with equality. Both a_i and b_i are geometric, and z_i is a fixed share of the other terms.
    share, ratio, a0 = (s.c.parameters[name] for name in ("share", "ratio", "a"))
    v0, b0 = abs(s.u[0]), abs(s.v[0])
    v, zs, product, v0_plus_bs = v0, [], 1, v0
    for i in range(SEQUENCE_LENGTH):
        a, b = a0 * ratio**i, b0 * ratio**i
        zs.append(share * ((1 + a) * v + b))
        v = (1 + a) * v - zs[-1] + b
        product, v0_plus_bs = product * (1 + a), v0_plus_bs + b
    return [v, *zs], [product * v0_plus_bs]


power_mean = Forms(
    "power-mean",
    Place("Lemma", "B.4"),
    "(a₁ + a₂)^p is at most 2^(p−1)·(a₁^p + a₂^p), for every p > 0.",
    **NUMBERS,
)


@power_mean.form(
    "printed",
    erratum=Erratum("slip", "It needs p ≥ 1. The proofs use it only with exponents above 1."),
)
def power_mean_printed(s: PairSample) -> Sides:
    r"""(a_1 + a_2)^p \le 2^{p-1} (a_1^p + a_2^p)"""
    a1, a2, p = abs(s.u[0]), abs(s.v[0]), s.c.p
    return [(a1 + a2) ** p], [2 ** (p - 1) * (a1**p + a2**p)]


@power_mean.form("corrected")
def power_mean_corrected(s: PairSample) -> Sides:
    r"""(a_1 + a_2)^p \le \max\{1, 2^{p-1}\} (a_1^p + a_2^p)"""
    a1, a2, p = abs(s.u[0]), abs(s.v[0]), s.c.p
    return [(a1 + a2) ** p], [largest(1, 2 ** (p - 1)) * (a1**p + a2**p)]


decay = Forms(
    "polyak-lemma",
    Place("Lemma", "B.5"),
    "A sequence that decreases by a power of its own value decays like a power of k.",
    **SEQUENCE,
)


@decay.form("printed")
def polyak_lemma(s: PairSample) -> Sides:
    r"""x_k \le x_0 (1 + q x_0^q \textstyle\sum_{i < k} a_i)^{-1/q}"""
    # The lemma's premise is x_{i+1} ≤ x_i − a_i·x_i^(1+q). We check a sequence that meets it with
    # equality, and choose a_i so that x_i loses the fraction share·ratio^i of its value.
    share, ratio = s.c.parameters["share"], s.c.parameters["ratio"]
    x0, q = abs(s.u[0]), s.c.p
    x, sum_of_as = x0, 0
    for i in range(SEQUENCE_LENGTH):
        a = share * ratio**i / x**q
        x, sum_of_as = x - a * x ** (1 + q), sum_of_as + a
    return [x], [x0 * (1 + q * x0**q * sum_of_as) ** (-1 / q)]
