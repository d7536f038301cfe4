"""A digest of a statement's formula, which ties a row of the table to its theorem in Coq.

The digest covers the formula in Python and in LaTeX, the conditions under which it is claimed, the
methods and step rules that it is about, and every helper and constant that these use. It is made
from syntax trees, so comments, layout, annotations and the version of Python do not change it.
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

DIGITS = 12  # hexadecimal ones: short enough to type, and too many for an edit to match by chance
# The fields of a syntax tree that do not change a value. A decorator's effect is covered anyway,
# since we start from the function that it returned.
IGNORED = {"annotation", "returns", "type_comment", "decorator_list", "ctx"}


def digest(statement: Statement) -> str:
    """The digest that stands beside the statement in proofs/Statements.v."""
    claim: list[Any] = [statement.latex, statement.sides, statement.factor, statement.first_k]
    claim += [statement.p_condition, statement.k_condition, statement.assumes]
    for batch in statement.batches:
        if batch == SAMPLED_POINTS:
            claim += [PairSample.__init__]
        else:
            method, policy = batch.split("-")
            claim += [
                IterationWindow.__init__,
                METHODS[method].build,
                POLICIES[policy].rules[method],
            ]
            # The step rules find β_k and the K's ready in their state. These put them there.
            claim += [BetaSchedule.__call__] if takes_beta(batch) else []
            if POLICIES[policy].takes == "constants":
                claim += [Constants.K, Constants.exponent]
    for name in statement.problems:
        claim += [PROBLEMS[name] if name in OPERATORS else FAMILIES[name].build]
    text = "\n".join(_describe(claim, seen=set()))
    return hashlib.sha256(text.encode()).hexdigest()[:DIGITS]


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Lines of text that change whenever the value does, or anything that it uses."""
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
    elif _only_speeds_up(value):
        yield from _describe(value.__wrapped__, seen)
    elif isinstance(value, FunctionType) and not _is_library(value):
        yield from _describe_function(value, seen)
    else:  # a class, a module or a library's function
        yield getattr(value, "__name__", type(value).__name__)


def _only_speeds_up(value: Any) -> bool:
    """Whether this wraps a function in order to compile it, or to cache its values."""
    compiles = isinstance(value, FunctionType) and value.__globals__ is vars(jit)
    return (compiles or hasattr(value, "cache_info")) and hasattr(value, "__wrapped__")


def _is_library(function: FunctionType) -> bool:
    """Whether it comes from Python, from an installed library, or from our bridge to numba."""
    package = function.__globals__["__name__"].partition(".")[0]
    if package == "varineq":
        return function.__globals__ is vars(jit)
    return package in (*sys.stdlib_module_names, "numpy", "scipy", "mpmath")


def _describe_function(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    if function in seen:
        yield function.__code__.co_name
        return
    seen.add(function)
    code = function.__code__
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    visible = function.__globals__ | dict(zip(code.co_freevars, cells, strict=True))
    for tree in _definitions(code.co_filename)[code.co_firstlineno]:
        used: dict[str, Any] = {}
        yield _text(tree, visible, used)
        yield from _describe(sorted(used.items()), seen)
    if (compiled := getattr(function, "body", function)) is not function:
        yield from _describe(compiled, seen)  # what compiled code calls in its place


@functools.cache
def _definitions(file: str) -> dict[int, list[ast.AST]]:
    """The functions of a file, by the line on which each begins, its decorators included."""
    found: dict[int, list[ast.AST]] = {}
    for node in ast.walk(ast.parse(Path(file).read_bytes())):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            found.setdefault(first, []).append(node)
    return found


def _text(node: Any, visible: dict[str, Any], used: dict[str, Any]) -> str:
    """A syntax tree as text. Whatever its names refer to is entered into `used`.

    `ast.dump` would not do, since its text differs between versions of Python.
    """
    if isinstance(node, list):
        kept = (item for item in node if not _is_docstring(item))
        return "[" + ", ".join(_text(item, visible, used) for item in kept) + "]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.Raise | ast.JoinedStr):  # the wording of a message is no formula
        return type(node).__name__
    used |= _referents(node, visible)
    fields = (
        f"{name}={_text(value, visible, used)}"
        for name, value in sorted(ast.iter_fields(node))
        if name not in IGNORED and value not in (None, [])
    )
    return f"{type(node).__name__}({', '.join(fields)})"


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _referents(node: ast.AST, visible: dict[str, Any]) -> dict[str, Any]:
    """What a name such as `polyak`, `step_sizes.K` or `w.Fx` may refer to.

    The type of `w` is unknown here, so `w.Fx` stands for each member called `Fx` in the classes
    that formulas work on.
    """
    if isinstance(node, ast.Name) and node.id in visible:
        return {node.id: visible[node.id]}
    if not isinstance(node, ast.Attribute):
        return {}
    owner = visible.get(node.value.id) if isinstance(node.value, ast.Name) else None
    if isinstance(owner, ModuleType):
        ours = owner.__name__.startswith("varineq")
        return {f"{owner.__name__}.{node.attr}": getattr(owner, node.attr)} if ours else {}
    return {
        f"{holder.__name__}.{node.attr}": vars(holder)[node.attr]
        for holder in (IterationWindow, PairSample, VectorizedProblem)
        if node.attr in vars(holder)
    }
