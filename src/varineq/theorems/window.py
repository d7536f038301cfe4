"""A stretch of a run, or a sample of points, under the names that statements use."""

from functools import cached_property

import numpy as np

from varineq.theorems.arithmetic import Array, dot, norm, square
from varineq.theorems.setting import Setting

UNDERFLOW = 1e-290
NODES = 33  # points of a segment at which ‖F‖ is taken


class Window:
    """Iterations k that lead from `x` = x_k, by `y` = y_k, to `x_next`.

    It is made from x_k and y_{k−1}, with one more of each than of the steps γ_k. Where a statement
    is for every solution u*, `star` is the one nearest to x_k.
    """

    def __init__(self, c: Setting, k: Array, x: Array, y: Array, gamma: Array) -> None:
        self.c, self.k, self.gamma = c, k, gamma
        self.path, self.x, self.x_next = x, x[:, :-1], x[:, 1:]
        self.y_old, self.y = y[:, :-1], y[:, 1:]
        self.star = c.nearest(self.x)
        self.distances = c.distance(x)
        self.D, self.D_next = self.distances[:-1], self.distances[1:]
        # x₀, x₁ and y₀ of the run. To keep its first window would make a cycle, and hold memory.
        self.first, self._y0 = c.known.setdefault("first", (x[:, :2], y[:, 1:2]))
        self._running: dict[str, Array] = {}

    @cached_property
    def D0(self) -> Array:
        return self.c.distance(self.first[:, :1])[0]

    @cached_property
    def R1(self) -> Array:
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
        """μ·dist(y_k, U*)^p"""
        return self.c.factor * self.c.mu * self.D_trial**self.c.p

    @property
    def inner(self) -> Array:
        """⟨F(y_k), y_k − u*⟩"""
        return self.c.factor * dot(self.Fy, self.y - self.star)

    def running(self, name: str, combine: np.ufunc, values: Array) -> Array:
        """The largest or the sum of non-negative `values` up to each k, from the run's start."""
        if name not in self._running:
            self._running[name] = combine(combine.accumulate(values), self.c.known.get(name, 0))
            self.c.known[name] = self._running[name][-1]
        return self._running[name]

    def sound(self, size: Array, about: str) -> Array:
        """Whether terms of this size escaped underflow, and the step a norm's overflow."""
        return (size > UNDERFLOW) & (self.gamma > 0)

    def rounded(self, size: Array, about: str) -> Array:
        """The size of what was rounded on the way to terms of this size."""
        if about == "steps":
            return size
        scale, move = self._scales  # x is rounded, not its distance to u*
        size = size + (scale + move) * size**0.5 + scale * move
        return size * (1 + self.k / 500) if about == "rates" else size

    @cached_property
    def _scales(self) -> tuple[Array, Array]:
        return norm(self.star) + self.c.extent, self.gamma * (norm(self.Fx) + self.c.noise)


class Sample:
    """Pairs of points: `raw_u` and `raw_v` anywhere, and their projections u and v.

    `certain` asks for a `peak` that can only err toward a pass.
    """

    def __init__(self, c: Setting, u: Array, v: Array, certain: bool = False) -> None:
        self.c, self.raw_u, self.raw_v, self.certain = c, u, v, certain
        self.u, self.v = c.project(u), c.project(v)
        self.k = np.zeros(u.shape[1:], dtype=int)
        self.Fu, self.Fv = c.F(self.u), c.F(self.v)

    @cached_property
    def apart(self) -> Array:
        return norm(self.u - self.v)

    @cached_property
    def peak(self) -> Array:
        """The largest ‖F‖ between u and v.

        The largest at some nodes is at most that. If F is α-symmetric, Proposition 2.2 bounds what
        lies between the nodes, so a failure with that added is one for certain.
        """
        nodes = np.linspace(0, 1, 3 if self.certain else NODES)
        inside = (self.c.F(t * self.u + (1 - t) * self.v) for t in nodes[1:-1])
        peak = np.max([norm(F) for F in (self.Fu, self.Fv, *inside)], axis=0)
        reach = self.apart * nodes[1] / 2
        return peak + reach * self.c.slope(peak, reach) if self.certain else peak

    def sound(self, size: Array, about: str) -> Array:
        """Whether terms of this size have not underflowed. A constant F has true zeros."""
        return (size > UNDERFLOW) | ((about == "differences") & (self.apart > 1e-100))

    def rounded(self, size: Array, about: str) -> Array:
        """The size of what was rounded on the way to terms of this size."""
        c = self.c
        if about == "numbers":
            return size
        if about == "points":
            reach = norm(self.raw_u) + norm(self.raw_v) + norm(self.u) + c.extent
            return size + reach * (1 + reach)
        star, value = c.nearest(self.v), norm(self.Fu) + norm(self.Fv) * (about == "differences")
        scale = norm(star) + c.extent + norm(self.v) * (not c.single)  # u* is computed from v
        noise = c.noise + value + (scale + norm(self.u)) * (c.L0 + c.L1 * value**c.alpha)  # in F
        if about == "differences":
            return size + noise
        return size + scale * value + noise * norm(self.u - star)
