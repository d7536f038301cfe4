"""The quantities of a run that the paper's formulas use, such as ‖x_k − y_k‖².

A statement about a method is a function of an `IterationWindow`, which it calls `w`. A window is
a range of consecutive iterations. A short run is one window, and a long run is cut into several to
save memory. Most attributes are arrays over k, so a formula checks all iterations at once.

Iteration k computes the trial point y_k from the iterate x_k, and then x_{k+1}, with the step size
γ_k. U* is the set of solutions, u* is one of them, and D_k = dist(x_k, U*).
"""

from functools import cached_property
from typing import Literal

import numpy as np

from varineq.theorems.runs.arithmetic import Array, dot, norm, square
from varineq.theorems.runs.vectorized_problem import VectorizedProblem

UNDERFLOW = 1e-290  # a check whose terms add up to less is skipped, as they may have lost digits
# Rounding errors add up along a run. For a bound that depends on all iterations since the start,
# the tolerance at iteration k is therefore multiplied by 1 + k/ITERATIONS_PER_TOLERANCE.
ITERATIONS_PER_TOLERANCE = 500

# What kind of quantity an inequality compares. That decides how large its rounding error can be.
TermKind = Literal[
    "squares",  # squared distances, or inner products, at one iteration
    "rates",  # a squared distance, and a bound on it that depends on all iterations so far
    "step sizes",
    "differences",  # differences of F's values
    "points",  # points and their projections
    "numbers",  # plain numbers
]


class IterationWindow:
    """Consecutive iterations of a run on the problem `c`.

    `k` has the numbers of the iterations, and `gamma` their step sizes. `iterates` has x_k and
    `trial_points` has y_{k−1}, for each of these k and for the next one.

    Some formulas need values from earlier windows of the run, such as x₀ or a running sum. Those
    are kept in `c.run_cache`. So windows must be created in order, and a new run needs a new `c`.
    """

    def __init__(
        self, c: VectorizedProblem, k: Array, iterates: Array, trial_points: Array, gamma: Array
    ) -> None:
        self.c, self.k, self.gamma = c, k, gamma
        self.iterates = iterates
        self.x = iterates[:, :-1]  # x_k
        self.x_next = iterates[:, 1:]  # x_{k+1}
        self.y_old = trial_points[:, :-1]  # y_{k−1}
        self.y = trial_points[:, 1:]  # y_k
        # A statement about every solution u* is checked at the solution that is nearest to x_k.
        self.star = c.nearest(self.x)
        self.distances = c.distance(iterates)
        self.D = self.distances[:-1]  # D_k
        self.D_next = self.distances[1:]  # D_{k+1}
        # The beginning of the whole run, which only its first window contains.
        beginning = (iterates[:, :1], iterates[:, 1:2], trial_points[:, 1:2])
        self.x0, self.x1, self.y0 = c.run_cache.setdefault("beginning", beginning)
        self._running: dict[str, Array] = {}

    @cached_property
    def D0(self) -> Array:
        """dist(x₀, U*)"""
        return self.c.distance(self.x0)[0]

    @cached_property
    def R1(self) -> Array:
        """R₁, where R_k² = D_k² + ‖x_k − y_{k−1}‖²."""
        return (self.c.distance(self.x1) ** 2 + square(self.x1 - self.y0))[0] ** 0.5

    def F_star(self, k: int) -> Array:
        """‖F‖ at the solution nearest to x_k, for k = 0 or 1."""
        if ("F*", k) not in self.c.run_cache:
            star = self.c.nearest((self.x0, self.x1)[k])
            self.c.run_cache["F*", k] = norm(self.c.F(star))[0]
        return self.c.run_cache["F*", k]

    @cached_property
    def beta(self) -> Array:
        """β_k, the factor in a clipped or normalized step size."""
        return self.c.beta(self.k)

    @cached_property
    def before_squared(self) -> Array:
        """‖x_k − u*‖²"""
        return square(self.x - self.star)

    @cached_property
    def after_squared(self) -> Array:
        """‖x_{k+1} − u*‖²"""
        return square(self.x_next - self.star)

    @cached_property
    def ahead_squared(self) -> Array:
        """‖x_k − y_k‖², which says how far ahead the trial point lies."""
        return square(self.x - self.y)

    @cached_property
    def lag_squared(self) -> Array:
        """‖x_k − y_{k−1}‖², which says how far the previous trial point lags behind."""
        return square(self.x - self.y_old)

    @cached_property
    def lag_next_squared(self) -> Array:
        """‖x_{k+1} − y_k‖²"""
        return square(self.x_next - self.y)

    @cached_property
    def R_squared(self) -> Array:
        """R_k²"""
        return self.D**2 + self.lag_squared

    @cached_property
    def R_next_squared(self) -> Array:
        """R_{k+1}²"""
        return self.D_next**2 + self.lag_next_squared

    @cached_property
    def Fx(self) -> Array:
        return self.c.F(self.x)

    @cached_property
    def Fy(self) -> Array:
        return self.c.F(self.y)

    @cached_property
    def Fy_old(self) -> Array:
        return self.c.F(self.y_old)

    @cached_property
    def D_trial(self) -> Array:
        """dist(y_k, U*)"""
        return self.c.distance(self.y)

    @property
    def sharpness(self) -> Array:
        """μ·dist(y_k, U*)^p, times `c.factor`, which is 1 unless a slack is being measured."""
        return self.c.factor * self.c.mu * self.D_trial**self.c.p

    @property
    def inner(self) -> Array:
        """⟨F(y_k), y_k − u*⟩, times `c.factor`, which is 1 unless a slack is being measured."""
        return self.c.factor * dot(self.Fy, self.y - self.star)

    def running(self, name: str, combine: np.ufunc, values: Array) -> Array:
        """For each k, the maximum or the sum of non-negative `values` since the start of the run.

        `combine` is `np.maximum` or `np.add`. The last result is stored under `name`, so that the
        next window can continue from it.
        """
        if name not in self._running:
            earlier = self.c.run_cache.get(name, 0)
            self._running[name] = combine(combine.accumulate(values), earlier)
            self.c.run_cache[name] = self._running[name][-1]
        return self._running[name]

    def is_countable(self, magnitude: Array, term_kind: TermKind) -> Array:
        """Whether a check is meaningful: neither its terms nor the step size have underflowed.

        `magnitude` is as in `rounding_scale`. Only `PairSample.is_countable` needs `term_kind`.
        """
        return (magnitude > UNDERFLOW) & (self.gamma > 0)

    def rounding_scale(self, magnitude: Array, term_kind: TermKind) -> Array:
        """The number that, times the relative tolerance, gives a check's allowance for rounding.

        `magnitude` is the sum of the absolute values of the inequality's terms. The result is
        larger if those terms were computed from larger numbers.
        """
        if term_kind == "step sizes":
            return magnitude
        # An iterate is rounded in proportion to ‖u*‖ and to the norm of its step, both of which
        # can far exceed ‖x − u*‖. An error δ in x changes ‖x − u*‖² by about 2δ·‖x − u*‖, and the
        # square root of `magnitude` stands for that distance. It also changes a term such as
        # γ⟨F(y), y − u*⟩ by δ times the norm of the step, which gives the last summand.
        # `c.projection_scale` and `c.F_scale` add any large numbers used inside the projection
        # and inside F.
        solution, step = self._solution_scale, self._step_scale
        error = magnitude + (solution + step) * magnitude**0.5 + solution * step
        return error * (1 + self.k / ITERATIONS_PER_TOLERANCE) if term_kind == "rates" else error

    @cached_property
    def _solution_scale(self) -> Array:
        return norm(self.star) + self.c.projection_scale

    @cached_property
    def _step_scale(self) -> Array:
        return self.gamma * (norm(self.Fx) + self.c.F_scale)
