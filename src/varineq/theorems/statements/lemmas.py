"""Appendix B: the technical lemmas."""

from typing import Any

from varineq.theorems.runs.arithmetic import largest, norm, square
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.statements.statement import WITHOUT_ROW, Erratum, Forms, Place, Sides

POINTS: dict[str, Any] = {"topic": "lemma", "terms": "points", "assumes": ()}
NUMBERS: dict[str, Any] = {"topic": "lemma", "terms": "numbers", "problems": ("numbers",)}
SEQUENCE: dict[str, Any] = {"topic": "lemma", "terms": "numbers", "problems": ("sequence",)}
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
    "A sequence that falls, but for summable errors, has a summable total fall.",
    **SEQUENCE,
)


@summable.form("derived")
def summable_lemma(s: PairSample) -> Sides:
    r"""v_k + \textstyle\sum_{i < k} z_i \le \prod_{i < k} (1 + a_i)\, (v_0 + \sum_{i < k} b_i)"""
    # The lemma is about limits, and they follow from this bound. We check it on a sequence that
    # meets the premise with equality: v₀ = |u|, b₀ = |v|, and z_i is a share of what is there.
    given = s.c.parameters
    v = budget = abs(s.u[0])
    taken, growth = [], 1
    for i in range(SEQUENCE_LENGTH):
        a, b = (first * given["ratio"] ** i for first in (given["a"], abs(s.v[0])))
        taken.append(given["share"] * ((1 + a) * v + b))
        v, growth, budget = (1 + a) * v - taken[-1] + b, growth * (1 + a), budget + b
    return [v, *taken], [growth * budget]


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
    "A sequence that falls by a power of itself decays like a power of k.",
    **SEQUENCE,
)


@decay.form("printed")
def polyak_lemma(s: PairSample) -> Sides:
    r"""x_k \le x_0 (1 + q x_0^q \textstyle\sum_{i < k} a_i)^{-1/q}"""
    # x₀ = |u| and q = p. Each a_i takes a share of x_i away, and the premise holds with equality.
    given, q = s.c.parameters, s.c.p
    x, total = abs(s.u[0]), 0
    for i in range(SEQUENCE_LENGTH):
        a = given["share"] * given["ratio"] ** i / x**q
        x, total = x - a * x ** (1 + q), total + a
    return [x], [abs(s.u[0]) * (1 + q * abs(s.u[0]) ** q * total) ** (-1 / q)]
