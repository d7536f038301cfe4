"""A stretch of a run, or a sample of points, under the names that statements use.

A number is an array over the iterations, and a vector has the shape (2, iterations). The entries
are float64, or mpmath's numbers in a replay.
"""

import functools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from varineq.solver.problem import Problem
from varineq.solver.settings import schedule
from varineq.solver.vectors import loop

Array = Any


def dot(u: Array, v: Array) -> Array:
    return u[0] * v[0] + u[1] * v[1]


def square(v: Array) -> Array:
    """‖v‖²"""
    return dot(v, v)


def norm(v: Array) -> Array:
    return np.sqrt(square(v))


@functools.cache
def _mapped(write: Callable[..., None]) -> Callable[..., None]:
    @loop
    def each(points: Array, out: Array, data: Array) -> None:
        for i in range(len(points)):
            write(points[i], out[i], data)

    return each


class Setting:
    """A problem with its constants, in the arithmetic of `real`."""

    def __init__(self, problem: Problem, real: Callable[[float], Any] = np.float64) -> None:
        c: Any = problem.constants
        self.problem, self.real = problem, real
        self.alpha, self.L0, self.L1, self.mu, self.p = map(real, (c.alpha, c.L0, c.L1, c.mu, c.p))
        if c.alpha < 1:
            self.K0, self.K1, self.K2, self.exponent = map(real, (*c.K, c.exponent))

    def array(self, values: Any) -> Array:
        return np.vectorize(self.real)(values)

    def F(self, u: Array) -> Array:
        operator: Any = self.problem.operator
        points = np.ascontiguousarray(u.T)
        out = np.empty_like(points)
        _mapped(operator.write)(points, out, self.array(operator.data))
        return out.T

    def nearest(self, u: Array) -> Array:
        """The solution that is nearest to each point."""
        solution = self.problem.solution
        return solution(u) if callable(solution) else self.array(solution)[:, None]

    def distance(self, u: Array) -> Array:
        return norm(u - self.nearest(u))


class Origin(Setting):
    """What a run's first two rows fix, and what its windows carry from one to the next."""

    def __init__(self, problem: Problem, beta: Any, rows: Array, real: Any = np.float64) -> None:
        super().__init__(problem, real)
        self.a, self.b = map(real, schedule(beta))
        x0, x1, y0 = rows["x"][:1].T, rows["x"][1:2].T, rows["y"][1:2].T
        self.star0 = self.nearest(x0)
        self.D0 = self.distance(x0)[0]
        self.R1 = np.sqrt(self.distance(x1) ** 2 + square(x1 - y0))[0]
        self.F_star = norm(self.F(self.star0))[0]  # on these problems, the same at every solution
        self.maxima: dict[str, Any] = {}

    def beta(self, k: Array) -> Array:
        return self.a / (k + self.b) if self.b else 0 * k + self.a


class Window:
    """Iterations k that lead from `x` = x_k, by `y` = y_k, to `x_next`. `c` is the `Origin`.

    Where a statement is for every solution u*, `star` is the one nearest to x_k.
    """

    def __init__(self, c: Origin, rows: Array) -> None:
        self.c = c
        self.k, self.gamma = rows["k"][:-1], rows["step"][:-1].copy()
        self._x, self._y = np.ascontiguousarray(rows["x"].T), np.ascontiguousarray(rows["y"].T)
        self.x, self.x_next = self._x[:, :-1], self._x[:, 1:]
        self.y_old, self.y = self._y[:, :-1], self._y[:, 1:]
        self.star = c.nearest(self.x)
        distances = c.distance(self._x)
        self.D, self.D_next = distances[:-1], distances[1:]

    @cached_property
    def beta(self) -> Array:
        return self.c.beta(self.k)

    @cached_property
    def after(self) -> Array:
        """‖x_{k+1} − u*‖²"""
        return square(self.x_next - self.star)

    @cached_property
    def ahead(self) -> Array:
        """‖x_k − y_k‖²"""
        return square(self.x - self.y)

    @cached_property
    def sharpness(self) -> Array:
        """μ·dist(y_k, U*)^p"""
        return self.c.mu * self.c.distance(self.y) ** self.c.p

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
    def Fy(self) -> Array:
        return self.c.F(self.y)

    def running_max(self, name: str, values: Array) -> Array:
        """The largest of `values` up to each k, earlier windows included."""
        result = np.maximum(np.maximum.accumulate(values), self.c.maxima.get(name, 0))
        self.c.maxima[name] = result[-1]
        return result


class Sample:
    """Pairs of points u and v of the set. `c` is the `Setting`."""

    def __init__(self, c: Setting, u: Array, v: Array) -> None:
        self.c, self.u, self.v = c, u, v
        self.k = np.zeros(u.shape[1], dtype=int)
        self.Fu, self.Fv = c.F(u), c.F(v)
        self.apart = norm(u - v)
