"""Adaptive methods for variational inequalities.

Names load on first use, so that planning a workflow does not wait for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from varineq import problems
    from varineq.solver.api import solve
    from varineq.solver.constants import Constants
    from varineq.solver.problem import Problem
    from varineq.solver.result import Result
    from varineq.solver.sets import Ball, Box, Polyhedron, Product, SecondOrderCone, Simplex
    from varineq.store.experiments import load
    from varineq.theorems.user_problem.check_problem import check

__version__ = "0.3.0"
__all__ = [
    "Ball",
    "Box",
    "Constants",
    "Polyhedron",
    "Problem",
    "Product",
    "Result",
    "SecondOrderCone",
    "Simplex",
    "check",
    "load",
    "problems",
    "solve",
]

# The module of each name. The others are sets.
_HOMES = {
    "solve": "solver.api",
    "Constants": "solver.constants",
    "Problem": "solver.problem",
    "Result": "solver.result",
    "load": "store.experiments",
    "check": "theorems.user_problem.check_problem",
}


def __getattr__(name: str) -> Any:
    if name == "problems":
        return import_module("varineq.problems")
    if name in __all__:
        return getattr(import_module(f"varineq.{_HOMES.get(name, 'solver.sets')}"), name)
    raise AttributeError(f"module 'varineq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
