"""Let `varineq.solve` accept a problem in the ways that SciPy's solvers do.

SciPy's users expect `args` (more arguments for F), several forms of `jac` (the Jacobian of F), two
kinds of callback, and a start that may be a number or a matrix. `SolveInputs` validates these
arguments. Our methods work only on flat vectors, so it also converts x to and from its own shape.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varineq.solver.arguments import array
from varineq.solver.engine.checked_calls import call_checked
from varineq.solver.problem import Problem
from varineq.solver.sets import Custom, as_set
from varineq.solver.vectors import Vector


@dataclass(frozen=True, eq=False)
class Iterate:
    """What a callback gets after `nit` iterations. x and `fun` = F(x) have the shape of x0.

    NumPy converts it to x. So after `callback=path.append`, `np.array(path)` holds the iterates.
    """

    x: Any
    residual: float
    nit: int
    fun: Any = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.x, dtype=dtype)

    def __float__(self) -> float:
        return float(self.x)


class SolveInputs:
    """The validated problem, start, `args`, `jac` and `callback` of one call of `solve`.

    `x0` is flat, and `shape` is the shape that the user gave it. `set` is the constraint as a
    `Set`, or None. The set, `jac` and `callback` all take flat vectors.
    """

    def __init__(self, problem: Problem, x0: Any, args: Any, jac: Any, callback: Any) -> None:
        if x0 is None and problem.start is None:
            raise ValueError("a start x0 is needed, since the problem has none")
        if not (callback is None or callable(callback)):
            raise ValueError(f"callback must be a function, not {callback!r:.80}")
        start = array("x0", problem.start if x0 is None else x0, dimensions=(0, 1, 2))
        self.x0, self.shape = start.ravel(), start.shape
        if isinstance(problem.solution, np.ndarray) and len(problem.solution) != start.size:
            known = len(problem.solution)
            raise ValueError(f"the problem has {known} unknowns, but x0 has {start.size}")
        self.args = args if isinstance(args, tuple) else (args,)

        self.set = None if problem.constraint is None else as_set(problem.constraint)
        if isinstance(self.set, Custom) and start.ndim != 1:  # a user's projection expects `shape`
            jacobian = self.set.jacobian
            flat_jacobian = None if jacobian is None else lambda z: jacobian(self.shaped(z))
            self.set = Custom(self._on_flat_vectors(self.set.function), flat_jacobian)
        if self.set is not problem.constraint:
            problem = replace(problem, constraint=self.set)

        if jac is True:
            problem, jac = _split_off_jacobian(problem)
        self.problem, self._callback = problem, callback
        self._jac: Any = _jacobian_function(problem.jac if jac is None or jac is False else jac)

    def shaped(self, x: Vector) -> Any:
        """Return a flat x in the shape of the user's x0."""
        return x.reshape(self.shape)[()]  # [()] turns a 0-d array into a number

    def _on_flat_vectors(self, project: Callable[[Any], Any]) -> Callable[[Vector], Vector]:
        def flat(x: Vector) -> Vector:
            out = np.empty(self.shape)
            call_checked(lambda y: project(y[()]), "the projection", x.reshape(self.shape), out)
            return out.ravel()

        return flat

    @property
    def jac(self) -> Callable[[Vector], Any] | None:
        """The user's Jacobian as a function of a flat x, or None if there is none."""
        return None if self._jac is None else lambda x: self._jac(self.shaped(x), *self.args)

    @property
    def callback(self) -> Callable[..., Any] | None:
        """The user's callback as a function of k, x, the residual and F(x), or None.

        A callback whose only parameter is named x or xk gets x. Any other gets an `Iterate`.
        """
        function, parameters = self._callback, {}
        if function is None:
            return None
        with suppress(ValueError, TypeError):  # a built-in has no signature
            parameters = dict(inspect.signature(function).parameters)
        wants_x = list(parameters) in (["x"], ["xk"])
        first = next(iter(parameters.values()), None)
        # SciPy's users often write `def callback(*, intermediate_result)`.
        keyword = first.name if first and first.kind is first.KEYWORD_ONLY else None

        def call_back(k: int, x: Vector, residual: float, Fx: Vector | None = None) -> Any:
            value = self.shaped(x.copy())
            if not wants_x:
                fun = None if Fx is None else self.shaped(Fx.copy())
                value = Iterate(value, float(residual), k, fun)
            return function(value) if keyword is None else function(**{keyword: value})

        return call_back


def _jacobian_function(jac: Any) -> Callable[..., Any] | None:
    """Return `jac` as a function of x, or None if the solver is to use finite differences."""
    if jac is None or (isinstance(jac, str) and jac in ("2-point", "3-point")):
        return None
    if callable(jac):
        return jac
    if not hasattr(jac, "shape"):  # a number or nested lists, and not yet a dense or sparse matrix
        jac = array("jac, unless it is a function,", jac, dimensions=(0, 2))
    return lambda *_: jac


def _split_off_jacobian(problem: Problem) -> tuple[Problem, Callable[..., Any]]:
    """For `jac=True`, split an operator that returns (F, Jacobian) into two functions.

    Returns the problem with F alone, and the Jacobian's function. The latest Jacobian is cached,
    so that F and the Jacobian at the same x cost one call.
    """
    cached_x: Any = None
    cached_jacobian: Any = None

    def F(x: Any, *args: Any) -> Any:
        nonlocal cached_x, cached_jacobian
        x_before = np.copy(x)  # the operator may change x
        both = problem.operator(x, *args)
        if not isinstance(both, tuple | list) or len(both) != 2:
            raise ValueError(f"with jac=True, F must return (F, Jacobian), not {both!r:.80}")
        cached_x, cached_jacobian = x_before, both[1]
        return both[0]

    def jac(x: Any, *args: Any) -> Any:
        if not np.array_equal(x, cached_x):
            F(x, *args)
        return cached_jacobian

    return replace(problem, operator=F), jac
