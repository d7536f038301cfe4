"""A stretch of a run, or a sample of points, under the names that statements use."""

from functools import cached_property
from typing import Literal

import numpy as np

from varineq.theorems.runs.arithmetic import Array, dot, norm, square
from varineq.theorems.runs.instance import Instance

UNDERFLOW = 1e-290  # terms below this size have lost digits, so no check counts there
NODES = 33  # the number of points of a segment at which ‖F‖ is taken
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


class Window:
    """Consecutive iterations of a run. Formulas call it `w`.

    Iteration k leads from `x` = x_k, by the trial point `y` = y_k, to `x_next` = x_{k+1}, with the
    step `gamma`. `y_old` is y_{k−1}, and `D` and `D_next` are the distances of `x` and `x_next` to
    the solutions. Where a statement is about every solution u*, we check it at `star`, the one
    that is nearest to x_k. Each of these is an array over k.

    The arguments `x` and `y` hold x_k and y_{k−1}, with one more column than there are steps.
    """

    def __init__(self, c: Instance, k: Array, x: Array, y: Array, gamma: Array) -> None:
        self.c, self.k, self.gamma = c, k, gamma
        self.path, self.x, self.x_next = x, x[:, :-1], x[:, 1:]
        self.y_old, self.y = y[:, :-1], y[:, 1:]
        self.star = c.nearest(self.x)
        self.distances = c.distance(x)
        self.D, self.D_next = self.distances[:-1], self.distances[1:]
        # A long run comes as many windows, and the later ones need x₀, x₁ and y₀ too.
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
    def before(self) -> Array:
        """‖x_k − u*‖²"""
        return square(self.x - self.star)

    @cached_property
    def after(self) -> Array:
        """‖x_{k+1} − u*‖²"""
        return square(self.x_next - self.star)

    @cached_property
    def ahead(self) -> Array:
        """‖x_k − y_k‖²"""
        return square(self.x - self.y)

    @cached_property
    def lag(self) -> Array:
        """‖x_k − y_{k−1}‖²"""
        return square(self.x - self.y_old)

    @cached_property
    def lag_next(self) -> Array:
        """‖x_{k+1} − y_k‖²"""
        return square(self.x_next - self.y)

    @cached_property
    def R2(self) -> Array:
        """R_k²"""
        return self.D**2 + self.lag

    @cached_property
    def R2_next(self) -> Array:
        """R_{k+1}²"""
        return self.D_next**2 + self.lag_next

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

    def sound(self, size: Array, terms: Terms) -> Array:
        """Whether a check counts: its terms have not underflowed, nor has the step."""
        return (size > UNDERFLOW) & (self.gamma > 0)

    def rounded(self, size: Array, terms: Terms) -> Array:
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


class Sample:
    """Pairs of points, for statements about F or the set. Formulas call it `s`.

    `raw_u` and `raw_v` lie anywhere, and `u` and `v` are their projections onto the set. With
    `certain`, `peak` is never too low, so that a failure of α-symmetry is a true one.
    """

    def __init__(self, c: Instance, u: Array, v: Array, certain: bool = False) -> None:
        self.c, self.raw_u, self.raw_v, self.certain = c, u, v, certain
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

        We take it at evenly spaced nodes, which can be too low. With `certain`, we add the most
        that Proposition 2.2 lets ‖F‖ rise between two nodes.
        """
        nodes = np.linspace(0, 1, 3 if self.certain else NODES)
        inside = (self.c.F(t * self.u + (1 - t) * self.v) for t in nodes[1:-1])
        peak = np.max([norm(F) for F in (self.Fu, self.Fv, *inside)], axis=0)
        reach = self.apart * nodes[1] / 2
        return peak + reach * self.c.slope(peak, reach) if self.certain else peak

    def sound(self, size: Array, terms: Terms) -> Array:
        """Whether a check counts: its terms have not underflowed, or are 0 as F is constant."""
        return (size > UNDERFLOW) | ((terms == "differences") & (self.apart > 1e-100))

    def rounded(self, size: Array, terms: Terms) -> Array:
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
