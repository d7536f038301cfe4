"""SciPy's ways to pass a problem, brought to the flat vectors that the methods work on."""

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
    """A callback's `intermediate_result`: x and `fun` = F(x) in the shape of x0, after `nit` steps.

    NumPy reads it as x, so after `callback=path.append`, `np.array(path)` is the path.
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
    """A problem with its start, `args`, `jac` and `callback`, all checked."""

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
        if isinstance(self.set, Custom) and start.ndim != 1:
            jacobian = self.set.jacobian
            shaped = None if jacobian is None else lambda z: jacobian(self.shaped(z))
            self.set = Custom(self._flattened(self.set.function), shaped)
        if self.set is not problem.constraint:
            problem = replace(problem, constraint=self.set)
        if jac is True:
            problem, jac = _parted(problem)
        self.problem, self._callback = problem, callback
        self._jac: Any = problem.jac if jac is None or jac is False else jac
        if isinstance(jac, str) and jac in ("2-point", "3-point"):
            self._jac = None
        if not (self._jac is None or callable(self._jac)):
            constant = self._jac
            if not hasattr(constant, "shape"):
                constant = array("jac, unless it is a function,", constant, dimensions=(0, 2))
            self._jac = lambda *_: constant

    def shaped(self, x: Vector) -> Any:
        """A flat x in the shape of x0."""
        return x.reshape(self.shape)[()]  # [()] makes a number of an array without axes

    def _flattened(self, project: Callable[[Any], Any]) -> Callable[[Vector], Vector]:
        def flat(x: Vector) -> Vector:
            out = np.empty(self.shape)
            call_checked(lambda y: project(y[()]), "the projection", x.reshape(self.shape), out)
            return out.ravel()

        return flat

    @property
    def jac(self) -> Callable[[Vector], Any] | None:
        return None if self._jac is None else lambda x: self._jac(self.shaped(x), *self.args)

    @property
    def callback(self) -> Callable[..., Any] | None:
        """The user's callback, as a function of k, x, the residual and F(x)."""
        function, parameters = self._callback, {}
        if function is None:
            return None
        with suppress(ValueError, TypeError):  # a built-in has no signature
            parameters = dict(inspect.signature(function).parameters)
        wants_x = list(parameters) in (["x"], ["xk"])
        first = next(iter(parameters.values()), None)
        keyword = first.name if first and first.kind is first.KEYWORD_ONLY else None

        def call_back(k: int, x: Vector, residual: float, Fx: Vector | None = None) -> Any:
            value = self.shaped(x.copy())
            if not wants_x:
                fun = None if Fx is None else self.shaped(Fx.copy())
                value = Iterate(value, float(residual), k, fun)
            return function(value) if keyword is None else function(**{keyword: value})

        return call_back


def _parted(problem: Problem) -> tuple[Problem, Callable[..., Any]]:
    """For `jac=True`: F and its Jacobian, from an operator that returns both."""
    last: list[Any] = [None, None]

    def F(x: Any, *args: Any) -> Any:
        where, both = np.copy(x), problem.operator(x, *args)
        if not isinstance(both, tuple | list) or len(both) != 2:
            raise ValueError(f"with jac=True, F must return (F, Jacobian), not {both!r:.80}")
        last[:] = where, both[1]
        return both[0]

    def jac(x: Any, *args: Any) -> Any:
        if not np.array_equal(x, last[0]):
            F(x, *args)
        return last[1]

    return replace(problem, operator=F), jac
