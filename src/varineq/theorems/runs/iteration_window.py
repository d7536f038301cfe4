"""Consecutive iterations of a run, under the names that statements use."""

from functools import cached_property
from typing import Literal

import numpy as np

from varineq.theorems.runs.arithmetic import Array, dot, norm, square
from varineq.theorems.runs.vectorized_problem import VectorizedProblem

UNDERFLOW = 1e-290  # terms below this size have lost digits, so no check counts there
DRIFT = 500  # iterations after which a run has gathered one more allowance for rounding

# What the terms of an inequality are. That decides how much rounding they carry.
Terms = Literal[
    "squares",  # squared distances, or inner products, at one iteration
    "rates",  # a squared distance and its bound, which runs from the start
    "steps",  # step sizes
    "differences",  # differences of F's values
    "points",  # points and their projections
    "numbers",  # plain numbers
]


class IterationWindow:
    """Consecutive iterations of a run. Formulas call it `w`.

    Iteration k leads from `x` = x_k, by the trial point `y` = y_k, to `x_next` = x_{k+1}, with the
    step `gamma`. `y_old` is y_{k−1}, and `D` and `D_next` are the distances of `x` and `x_next` to
    the solutions. Where a statement is about every solution u*, we check it at `star`, the one
    that is nearest to x_k. Each of these is an array over k.

    `c` is the problem with its constants. The arguments `x` and `y` hold x_k and y_{k−1}, with one
    more column than there are steps. A long run comes as many windows. Each leaves in `c.known`
    what the later ones need, so they must be made in order, and a new run needs a new `c`.
    """

    def __init__(self, c: VectorizedProblem, k: Array, x: Array, y: Array, gamma: Array) -> None:
        self.c, self.k, self.gamma = c, k, gamma
        self.path, self.x, self.x_next = x, x[:, :-1], x[:, 1:]
        self.y_old, self.y = y[:, :-1], y[:, 1:]
        self.star = c.nearest(self.x)
        self.distances = c.distance(x)
        self.D, self.D_next = self.distances[:-1], self.distances[1:]
        # x₀ and x₁ of the whole run, and its y₀.
        self.first, self._y0 = c.known.setdefault("first", (x[:, :2], y[:, 1:2]))
        self._running: dict[str, Array] = {}

    @cached_property
    def D0(self) -> Array:
        """dist(x₀, U*)"""
        return self.c.distance(self.first[:, :1])[0]

    @cached_property
    def R1(self) -> Array:
        """R₁, where R_k² = D_k² + ‖x_k − y_{k−1}‖²."""
        x1 = self.first[:, 1:]
        return (self.c.distance(x1) ** 2 + square(x1 - self._y0))[0] ** 0.5

    def F_star(self, k: int) -> Array:
        """‖F‖ at the solution nearest to x_k, for k = 0 or 1."""
        if ("F*", k) not in self.c.known:
            star = self.c.nearest(self.first[:, k : k + 1])
            self.c.known["F*", k] = norm(self.c.F(star))[0]
        return self.c.known["F*", k]

    @cached_property
    def beta(self) -> Array:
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
        """‖x_k − y_k‖²"""
        return square(self.x - self.y)

    @cached_property
    def lag_squared(self) -> Array:
        """‖x_k − y_{k−1}‖²"""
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
        """μ·dist(y_k, U*)^p, times the factor that measures slack."""
        return self.c.factor * self.c.mu * self.D_trial**self.c.p

    @property
    def inner(self) -> Array:
        """⟨F(y_k), y_k − u*⟩, times the factor that measures slack."""
        return self.c.factor * dot(self.Fy, self.y - self.star)

    def running(self, name: str, combine: np.ufunc, values: Array) -> Array:
        """The running maximum or sum of non-negative `values`, from the start of the run.

        `combine` is `np.maximum` or `np.add`. The total is carried to the next window under `name`.
        """
        if name not in self._running:
            self._running[name] = combine(combine.accumulate(values), self.c.known.get(name, 0))
            self.c.known[name] = self._running[name][-1]
        return self._running[name]

    def counts(self, size: Array, terms: Terms) -> Array:
        """Whether a check counts: its terms have not underflowed, nor has the step."""
        return (size > UNDERFLOW) & (self.gamma > 0)

    def rounding_scale(self, size: Array, terms: Terms) -> Array:
        """How large the numbers were that got rounded on the way to terms of this size."""
        if terms == "steps":
            return size
        # An iterate is rounded in proportion to ‖u*‖ and to the length of its step, both of which
        # can far exceed ‖x − u*‖. An error δ in x changes ‖x − u*‖² by about 2δ·‖x − u*‖.
        scale, move = self._scales
        size = size + (scale + move) * size**0.5 + scale * move
        return size * (1 + self.k / DRIFT) if terms == "rates" else size

    @cached_property
    def _scales(self) -> tuple[Array, Array]:
        return norm(self.star) + self.c.extent, self.gamma * (norm(self.Fx) + self.c.noise)
