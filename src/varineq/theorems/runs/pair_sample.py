"""Pairs of points (u, v), on which the statements that need no run are checked.

Some statements are about F or the projection alone, such as the bound on ‖F(u) − F(v)‖. Their
formulas receive a `PairSample`, which they call `s`. Statements about a method receive an
`IterationWindow` instead. Both classes have the members that `Statement.judge` uses: `c`, `k`,
`is_countable` and `rounding_scale`.
"""

from functools import cached_property

import numpy as np

from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.iteration_window import UNDERFLOW, TermKind
from varineq.theorems.runs.vectorized_problem import VectorizedProblem

# At how many points of the segment from u to v we evaluate F, to find the largest ‖F‖ on it.
NODES = 33
NODES_FOR_UPPER_BOUND = 3  # few are enough, since the bound adds a margin for the gaps
LEAST_SEPARATION = 1e-100  # u and v count as different points if they are farther apart than this


class PairSample:
    """Pairs of points of the problem `c`. Each array has a column for each pair.

    `raw_u` and `raw_v` are the points as given, and `u` and `v` are their projections onto the set.
    `Fu` and `Fv` are the values of F there. See `peak` for `overestimate_peak`.
    """

    def __init__(
        self, c: VectorizedProblem, u: Array, v: Array, overestimate_peak: bool = False
    ) -> None:
        self.c = c
        self.overestimate_peak = overestimate_peak
        self.raw_u, self.raw_v = u, v
        self.u, self.v = c.project(u), c.project(v)
        self.Fu, self.Fv = c.F(self.u), c.F(self.v)
        self.k = np.zeros(u.shape[1:], dtype=int)  # there is no run, so each pair counts as k = 0

    @cached_property
    def apart(self) -> Array:
        """‖u − v‖"""
        return norm(self.u - self.v)

    @cached_property
    def peak(self) -> Array:
        """The largest ‖F‖ on the segment from u to v, which the assumption of α-symmetry uses.

        We take the largest value at evenly spaced nodes. That can be too low, and then α-symmetry
        could seem to fail although it holds. `overestimate_peak` prevents this. It adds the most by
        which ‖F‖ can rise between the nodes, according to Proposition 2.2.
        """
        nodes = np.linspace(0, 1, NODES_FOR_UPPER_BOUND if self.overestimate_peak else NODES)
        inner_values = (self.c.F(t * self.u + (1 - t) * self.v) for t in nodes[1:-1])
        peak = np.max([norm(F) for F in (self.Fu, self.Fv, *inner_values)], axis=0)
        if not self.overestimate_peak:
            return peak
        half_gap = self.apart * nodes[1] / 2  # no point of the segment is farther from a node
        # `slope(a, r)` bounds the slope of F within the distance r of a point where ‖F‖ is a.
        return peak + half_gap * self.c.slope(peak, half_gap)

    def is_countable(self, magnitude: Array, term_kind: TermKind) -> Array:
        """Whether a check with terms of this magnitude is meaningful: nothing has underflowed.

        A difference of F's values at two different points may really be 0, as for a constant F.
        """
        may_be_zero = (term_kind == "differences") & (self.apart > LEAST_SEPARATION)
        return (magnitude > UNDERFLOW) | may_be_zero

    def rounding_scale(self, magnitude: Array, term_kind: TermKind) -> Array:
        """The number that, times the relative tolerance, gives a check's allowance for rounding.

        `magnitude` is the sum of the absolute values of the inequality's terms. The result exceeds
        it if those terms were computed from larger numbers. `term_kind` says what the terms
        are: plain `numbers`, distances of `points`, `differences` of F, or else inner products.
        `c.projection_scale` and `c.F_scale` add any large numbers used inside the projection and F.
        """
        c = self.c
        if term_kind == "numbers":
            return magnitude
        if term_kind == "points":
            point_size = norm(self.raw_u) + norm(self.raw_v) + norm(self.u) + c.projection_scale
            return magnitude + point_size * (1 + point_size)  # the terms are distances or squares

        # The remaining kinds use F. The terms have F(u) − F(v), or else ⟨F(u), u − u*⟩.
        uses_Fv = term_kind == "differences"
        F_norm = norm(self.Fu) + norm(self.Fv) * uses_Fv
        # If there are many solutions, then u* is computed from v, and inherits the error of v.
        solution = c.nearest(self.v)  # u*, the solution nearest to v
        solution_error = (
            norm(solution) + c.projection_scale + norm(self.v) * (not c.single_solution)
        )
        # F is rounded in proportion to its value, and its slope magnifies the error of a point.
        slope = c.L0 + c.L1 * F_norm**c.alpha
        F_error = c.F_scale + F_norm + (solution_error + norm(self.u)) * slope
        if term_kind == "differences":
            return magnitude + F_error
        # In ⟨F(u), u − u*⟩, the error of each factor is multiplied by the other factor.
        return magnitude + solution_error * F_norm + F_error * norm(self.u - solution)
