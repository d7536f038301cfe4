"""Appendix B: the technical lemmas."""

from typing import Any

from varineq.theorems.arithmetic import largest, norm, square
from varineq.theorems.inequality import Sides, statement
from varineq.theorems.window import Sample

POINTS: dict[str, Any] = {"about": "points", "needs": ()}
NUMBERS: dict[str, Any] = {"about": "numbers", "problems": ("numbers",)}
SEQUENCE: dict[str, Any] = {"about": "numbers", "problems": ("sequence",)}
TERMS = 6  # of a sequence


@statement("projection-angle", "printed", "Lemma B.1, first part", **POINTS)
def projection_angle(s: Sample) -> Sides:
    r"""\langle v - P(v), u - P(v) \rangle \le 0"""
    return list((s.raw_v - s.v) * (s.u - s.v)), [0]


@statement("projection-distance", "printed", "Lemma B.1, second part", **POINTS)
def projection_distance(s: Sample) -> Sides:
    r"""\|u - P(v)\|^2 \le \|u - v\|^2 - \|v - P(v)\|^2"""
    return [square(s.u - s.v)], [square(s.u - s.raw_v), -square(s.raw_v - s.v)]


@statement("projection-nonexpansive", "printed", "Lemma B.1, third part", **POINTS)
def projection_nonexpansive(s: Sample) -> Sides:
    r"""\|P(u) - P(v)\| \le \|u - v\|"""
    return [s.apart], [norm(s.raw_u - s.raw_v)]


@statement("summable-lemma", "derived", "Lemma B.3", **SEQUENCE)
def summable_lemma(s: Sample) -> Sides:
    r"""v_k + \textstyle\sum_{i < k} z_i \le \prod_{i < k} (1 + a_i)\, (v_0 + \sum_{i < k} b_i)"""
    # The lemma is about limits. This is the bound that they follow from, on the largest sequence
    # that its premise allows: v₀ = |u|, b₀ = |v|, and z_i is a share of what there is.
    given = s.c.parameters
    v = budget = abs(s.u[0])
    taken, growth = [], 1
    for i in range(TERMS):
        a, b = (first * given["ratio"] ** i for first in (given["a"], abs(s.v[0])))
        taken.append(given["share"] * ((1 + a) * v + b))
        v, growth, budget = (1 + a) * v - taken[-1] + b, growth * (1 + a), budget + b
    return [v, *taken], [growth * budget]


@statement("power-mean", "printed", "Lemma B.4", **NUMBERS)
def power_mean_printed(s: Sample) -> Sides:
    r"""(a_1 + a_2)^p \le 2^{p-1} (a_1^p + a_2^p)"""
    a1, a2, p = abs(s.u[0]), abs(s.v[0]), s.c.p
    return [(a1 + a2) ** p], [2 ** (p - 1) * (a1**p + a2**p)]


@statement("power-mean", "corrected", "Lemma B.4", **NUMBERS)
def power_mean_corrected(s: Sample) -> Sides:
    r"""(a_1 + a_2)^p \le \max\{1, 2^{p-1}\} (a_1^p + a_2^p)"""
    a1, a2, p = abs(s.u[0]), abs(s.v[0]), s.c.p
    return [(a1 + a2) ** p], [largest(1, 2 ** (p - 1)) * (a1**p + a2**p)]


@statement("polyak-lemma", "printed", "Lemma B.5", **SEQUENCE)
def polyak_lemma(s: Sample) -> Sides:
    r"""x_k \le x_0 (1 + q x_0^q \textstyle\sum_{i < k} a_i)^{-1/q}"""
    # x₀ = |u| and q = p. Each a_i takes a share of x_i away, and the premise holds with equality.
    given, q = s.c.parameters, s.c.p
    x, total = abs(s.u[0]), 0
    for i in range(TERMS):
        a = given["share"] * given["ratio"] ** i / x**q
        x, total = x - a * x ** (1 + q), total + a
    return [x], [abs(s.u[0]) * (1 + q * abs(s.u[0]) ** q * total) ** (-1 / q)]
