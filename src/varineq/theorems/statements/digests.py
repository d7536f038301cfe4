"""Hash a statement's formula, so that an edit of it is noticed and its proof is looked at again.

Each true statement exists twice: in Python here, and as a theorem in Coq. Only reading both can
show that they say the same. After that comparison, the hash of the Python side, called its digest,
is typed into proofs/Statements.v. The statement counts as proved only while the digest matches.

The digest covers the formula in Python and in LaTeX, its conditions, the methods and policies that
it is about, and every function and constant of ours that these use. It is computed from syntax
trees, so comments, layout, annotations and the version of Python do not change it.
"""

import ast
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from varineq.problems import PROBLEMS
from varineq.solver import jit
from varineq.solver.constants import Constants
from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.examples.scenarios import OPERATORS, SAMPLED_POINTS, takes_beta
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.vectorized_problem import BetaSchedule, VectorizedProblem
from varineq.theorems.statements.statement import Statement

HEX_DIGITS = 12  # few enough to type, and too many for an edited formula to match by chance
# The fields of a syntax tree that do not affect what a function computes. A decorator can, but it
# is covered in another way: we describe the wrapper that it returns, and what that wrapper calls.
IGNORED_FIELDS = {"annotation", "returns", "type_comment", "decorator_list", "ctx"}


def digest(statement: Statement) -> str:
    """The digest that must be typed above the statement's theorem in proofs/Statements.v."""
    # `sides` is the formula in Python: a function that returns the two sides of the inequality.
    covered: list[Any] = [statement.latex, statement.sides, statement.factor, statement.first_k]
    covered += [statement.p_condition, statement.k_condition, statement.assumes]
    for batch in statement.batches:
        covered += _code_of_batch(batch)
    for name in statement.problems:
        covered.append(PROBLEMS[name] if name in OPERATORS else FAMILIES[name].build)
    text = "\n".join(_describe(covered, seen=set()))
    return hashlib.sha256(text.encode()).hexdigest()[:HEX_DIGITS]


def _code_of_batch(batch: str) -> list[Any]:
    """The functions that produce the points or the iterates on which a formula is evaluated."""
    if batch == SAMPLED_POINTS:
        return [PairSample.__init__]
    method, policy = batch.split("-")
    code: list[Any] = [IterationWindow.__init__, METHODS[method].build]
    code.append(POLICIES[policy].rules[method])  # the policy's code for this method
    # A policy reads β_k, K₀, K₁ and K₂ from the solver's state. It does not call the functions that
    # compute them, so following its calls would not find those.
    if takes_beta(batch):
        code.append(BetaSchedule.__call__)
    if POLICIES[policy].takes == "constants":
        code += [Constants.K, Constants.exponent]
    return code


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Yield lines of text that change whenever the value, or anything that it uses, changes.

    `seen` has the functions that are already described, so that the recursion ends.
    """
    if isinstance(value, property):
        yield from _describe(value.fget, seen)
    elif isinstance(value, functools.cached_property):
        yield from _describe(value.func, seen)
    elif isinstance(value, functools.partial):
        yield from _describe([value.func, value.args, value.keywords], seen)
    elif isinstance(value, dict):
        yield from _describe(list(value.items()), seen)
    elif isinstance(value, set | frozenset):
        yield from _describe(sorted(value), seen)
    elif isinstance(value, np.ndarray):
        yield from _describe(value.tolist(), seen)
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, int | float | str | None):
        yield ascii(float(value) if isinstance(value, float) else value)
    elif _is_speed_wrapper(value):
        yield from _describe(value.__wrapped__, seen)
    elif isinstance(value, FunctionType) and not _is_library(value):
        yield from _describe_function(value, seen)
    else:  # a class, a module or a library's function
        yield getattr(value, "__name__", type(value).__name__)


def _is_speed_wrapper(value: Any) -> bool:
    """Whether this wraps a function in order to compile it, or to cache its values."""
    # `solver/jit.py` creates the wrappers that compile. `functools.cache` adds `cache_info`.
    compiles = isinstance(value, FunctionType) and value.__globals__ is vars(jit)
    return (compiles or hasattr(value, "cache_info")) and hasattr(value, "__wrapped__")


def _is_library(function: FunctionType) -> bool:
    """Whether it comes from Python, from an installed library, or from `solver/jit.py`."""
    package = function.__globals__["__name__"].partition(".")[0]
    if package == "varineq":
        return function.__globals__ is vars(jit)
    return package in (*sys.stdlib_module_names, "numpy", "scipy", "mpmath")


def _describe_function(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    """Describe a function's source, and then each global or captured variable that it uses."""
    if function in seen:
        yield function.__code__.co_name
        return
    seen.add(function)
    code = function.__code__
    captured = (cell.cell_contents for cell in function.__closure__ or ())
    scope = function.__globals__ | dict(zip(code.co_freevars, captured, strict=True))
    for tree in _functions_by_line(code.co_filename)[code.co_firstlineno]:
        used: dict[str, Any] = {}
        yield _tree_as_text(tree, scope, used)
        yield from _describe(sorted(used.items()), seen)
    # A function of the solver may have a second version, its `body`, which compiled code calls.
    if (compiled_version := getattr(function, "body", function)) is not function:
        yield from _describe(compiled_version, seen)


@functools.cache
def _functions_by_line(file: str) -> dict[int, list[ast.AST]]:
    """The functions of a file, by the line on which each begins, its decorators included."""
    functions: dict[int, list[ast.AST]] = {}
    for node in ast.walk(ast.parse(Path(file).read_bytes())):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            functions.setdefault(first, []).append(node)
    return functions


def _tree_as_text(node: Any, scope: dict[str, Any], used: dict[str, Any]) -> str:
    """A syntax tree as text. Its names are looked up in `scope`, and their values added to `used`.

    We cannot use `ast.dump`, since its text differs between versions of Python.
    """
    if isinstance(node, list):
        kept = (item for item in node if not _is_docstring(item))
        return "[" + ", ".join(_tree_as_text(item, scope, used) for item in kept) + "]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.Raise | ast.JoinedStr):  # rewording an error must not change a digest
        return type(node).__name__
    used |= _referents(node, scope)
    fields = (
        f"{name}={_tree_as_text(value, scope, used)}"
        for name, value in sorted(ast.iter_fields(node))
        if name not in IGNORED_FIELDS and value not in (None, [])
    )
    return f"{type(node).__name__}({', '.join(fields)})"


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _referents(node: ast.AST, scope: dict[str, Any]) -> dict[str, Any]:
    """What a name such as `polyak`, `step_sizes.K` or `w.Fx` may refer to.

    A syntax tree does not tell the type of a variable such as `w`. So we take `w.Fx` to refer to
    every member called `Fx` in the three classes that the formulas work with.
    """
    if isinstance(node, ast.Name) and node.id in scope:
        return {node.id: scope[node.id]}
    if not isinstance(node, ast.Attribute):
        return {}
    owner = scope.get(node.value.id) if isinstance(node.value, ast.Name) else None
    if isinstance(owner, ModuleType):
        is_ours = owner.__name__.startswith("varineq")
        return {f"{owner.__name__}.{node.attr}": getattr(owner, node.attr)} if is_ours else {}
    return {
        f"{cls.__name__}.{node.attr}": vars(cls)[node.attr]
        for cls in (IterationWindow, PairSample, VectorizedProblem)
        if node.attr in vars(cls)
    }
