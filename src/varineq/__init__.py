"""Adaptive methods for variational inequalities. Start with `solve` and `Problem`.

Each public name is imported on its first use. That keeps `import varineq` quick for the many
programs that need only a part of the package.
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

# The module that defines each name.
_MODULES = {
    "solve": "solver.api",
    "Constants": "solver.constants",
    "Problem": "solver.problem",
    "Result": "solver.result",
    "Ball": "solver.sets",
    "Box": "solver.sets",
    "Polyhedron": "solver.sets",
    "Product": "solver.sets",
    "SecondOrderCone": "solver.sets",
    "Simplex": "solver.sets",
    "load": "store.experiments",
    "check": "theorems.user_problem.check_problem",
}


def __getattr__(name: str) -> Any:
    if name == "problems":
        return import_module("varineq.problems")
    if name in _MODULES:
        return getattr(import_module(f"varineq.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'varineq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
