"""Section 2: the assumptions on the operator."""

from typing import Any

from varineq.theorems.arithmetic import norm
from varineq.theorems.cases import OPERATORS
from varineq.theorems.inequality import SHARP, SMOOTH, Sides, statement
from varineq.theorems.window import Sample

EXAMPLE: dict[str, Any] = {"problems": (*OPERATORS, "example"), "needs": ()}
CONVERSE: dict[str, Any] = {"problems": ("converse",), "about": "differences"}


@statement(SHARP, "printed", "Proposition 2.5", **EXAMPLE)
def quasi_sharp(s: Sample) -> Sides:
    r"""\mu\,\mathrm{dist}(u, U^*)^p \le \langle F(u), u - u^* \rangle"""
    return [s.c.mu * s.c.distance(s.u) ** s.c.p], list(s.Fu * (s.u - s.c.nearest(s.v)))


@statement(
    SMOOTH, "printed", "Proposition 2.5", when=lambda p: p >= 2, about="differences", **EXAMPLE
)
def alpha_symmetric(s: Sample) -> Sides:
    r"""\|F(u) - F(v)\| \le (L_0 + L_1 \max_\theta \|F(w_\theta)\|^\alpha)\, \|u - v\|"""
    return [norm(s.Fu - s.Fv)], [(s.c.L0 + s.c.L1 * s.peak**s.c.alpha) * s.apart]


@statement("two-point-bound", "printed", "Proposition 2.2", about="differences", needs=(SMOOTH,))
def two_point_bound(s: Sample) -> Sides:
    r"""\|F(u) - F(v)\| \le (K_0 + K_1 \|F(v)\|^\alpha + K_2 \|u - v\|^{\alpha/(1-\alpha)})\,
    \|u - v\|"""
    return [norm(s.Fu - s.Fv)], [s.c.slope(norm(s.Fv), s.apart) * s.apart]


# The converse is judged on operators that meet the two-point bound, and need meet nothing else.
statement("two-point-converse", "printed", "Proposition 2.2 (a), “if”", **CONVERSE)(alpha_symmetric)


@statement("two-point-converse", "corrected", "Proposition 2.2 (a), “if”", **CONVERSE)
def converse_corrected(s: Sample) -> Sides:
    r"""\|F(u) - F(v)\| \le (K_0 + K_1 \max_\theta \|F(w_\theta)\|^\alpha)\, \|u - v\|"""
    return [norm(s.Fu - s.Fv)], [(s.c.K0 + s.c.K1 * s.peak**s.c.alpha) * s.apart]
