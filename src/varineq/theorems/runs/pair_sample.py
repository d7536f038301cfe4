"""Pairs of points, under the names that statements about F or about the set use."""

from functools import cached_property

import numpy as np

from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.iteration_window import UNDERFLOW, Terms
from varineq.theorems.runs.vectorized_problem import VectorizedProblem

NODES = 33  # the number of points of a segment at which ‖F‖ is taken


class PairSample:
    """Pairs of points, for statements about F or the set. Formulas call it `s`.

    `raw_u` and `raw_v` lie anywhere, and `u` and `v` are their projections onto the set. With
    `overestimate_peak`, a failure of α-symmetry is certain, since `peak` is then never too low.
    """

    def __init__(
        self, c: VectorizedProblem, u: Array, v: Array, overestimate_peak: bool = False
    ) -> None:
        self.c, self.raw_u, self.raw_v, self.overestimate_peak = c, u, v, overestimate_peak
        self.u, self.v = c.project(u), c.project(v)
        self.k = np.zeros(u.shape[1:], dtype=int)
        self.Fu, self.Fv = c.F(self.u), c.F(self.v)

    @cached_property
    def apart(self) -> Array:
        """‖u − v‖"""
        return norm(self.u - self.v)

    @cached_property
    def peak(self) -> Array:
        """The largest ‖F‖ between u and v.

        We take it at evenly spaced nodes, which can be too low. With `overestimate_peak`, we add
        the most that Proposition 2.2 lets ‖F‖ rise between two nodes.
        """
        nodes = np.linspace(0, 1, 3 if self.overestimate_peak else NODES)
        inside = (self.c.F(t * self.u + (1 - t) * self.v) for t in nodes[1:-1])
        peak = np.max([norm(F) for F in (self.Fu, self.Fv, *inside)], axis=0)
        reach = self.apart * nodes[1] / 2
        return peak + reach * self.c.slope(peak, reach) if self.overestimate_peak else peak

    def counts(self, size: Array, terms: Terms) -> Array:
        """Whether a check counts: its terms have not underflowed, or are 0 as F is constant."""
        return (size > UNDERFLOW) | ((terms == "differences") & (self.apart > 1e-100))

    def rounding_scale(self, size: Array, terms: Terms) -> Array:
        """How large the numbers were that got rounded on the way to terms of this size."""
        c = self.c
        if terms == "numbers":
            return size
        if terms == "points":
            reach = norm(self.raw_u) + norm(self.raw_v) + norm(self.u) + c.extent
            return size + reach * (1 + reach)  # the terms are distances or their squares
        # The other terms are values of F. F is rounded in proportion to its value, and it magnifies
        # the rounding of its argument by its slope. In ⟨F(u), u − u*⟩ both factors are rounded.
        star, value = c.nearest(self.v), norm(self.Fu) + norm(self.Fv) * (terms == "differences")
        scale = norm(star) + c.extent + norm(self.v) * (not c.single)  # u* is computed from v
        noise = c.noise + value + (scale + norm(self.u)) * (c.L0 + c.L1 * value**c.alpha)  # in F
        if terms == "differences":
            return size + noise
        return size + scale * value + noise * norm(self.u - star)
