"""Find a problem by its name, built in or `file.py:function`, and call it with its arguments."""

import atexit
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from varineq.problems import PROBLEMS
from varineq.problems.powers import tight_alpha
from varineq.solver import compat, user_errors, user_files
from varineq.solver.arguments import choice
from varineq.solver.problem import Problem
from varineq.solver.sets import Ball, Box, Polyhedron, Product, SecondOrderCone, Set, Simplex

SETS: dict[str, Callable[..., Set]] = {
    "box": Box,
    "ball": Ball,
    "simplex": Simplex,
    "polyhedron": Polyhedron,
    "second_order_cone": SecondOrderCone,
    "product": Product,
}

# One problem's file at a time is open. It runs again only if its text has changed.
_closing = ExitStack()
_modules: dict[tuple[Path, str, bytes], ModuleType] = {}


@atexit.register
def close_problem_file() -> None:
    """Forget the problem's file and its neighbours, so that the next use runs them afresh."""
    _modules.clear()
    _closing.close()


def _module(path: str) -> ModuleType:
    key = Path.cwd(), path, Path(path).read_bytes()
    if key not in _modules:
        close_problem_file()
        _modules[key] = _closing.enter_context(
            user_files.opened(path, compat.PROBLEM_MODULE)
        ).module
    return _modules[key]


@contextmanager
def locating_errors(name: str) -> Iterator[None]:
    """Turn whatever a user's file raises into a ValueError that names the line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        path = name.rpartition(":")[0]
        files = {frame.filename for frame in traceback.extract_tb(error.__traceback__)}
        if path not in files and isinstance(error, ValueError):
            raise  # the package's own, which names its cause already
        raise user_errors.located(error, path, name) from error


def factory(name: str) -> Callable[..., Problem]:
    """The function that makes the problem with this name."""
    path, _, function = name.rpartition(":")
    if not path:
        try:
            return PROBLEMS[choice("problem", name, PROBLEMS)]
        except ValueError as error:
            raise ValueError(f"{error}, or file.py:function") from None
    if not Path(path).is_file():
        raise ValueError(f"the problem's file {path} does not exist in {Path.cwd()}")
    module = _module(path)
    if not callable(getattr(module, function, None)):
        own = [k for k, v in vars(module).items() if inspect.isfunction(v) and k[0] != "_"]
        raise ValueError(f"{path} has no function {function!r}; it has: {', '.join(own) or 'none'}")
    return getattr(module, function)


def arguments(
    name: str, p: float | None, alpha: float | str, parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """The keywords for the problem's function, with p and α only if it takes them.

    Two ways to write the same problem give the same keywords: defaults are left out, numbers have
    their defaults' types, and α = "tight" is replaced by its value.
    """
    takes = inspect.signature(factory(name)).parameters
    named = {k: v for k, v in takes.items() if v.kind not in (v.VAR_KEYWORD, v.VAR_POSITIONAL)}
    given = {}
    for key, value in sorted(parameters.items()):
        if key in ("p", "alpha"):
            raise ValueError(f"give {key} by itself, not among the parameters")
        if key not in named and not any(v.kind == v.VAR_KEYWORD for v in takes.values()):
            valid = ", ".join(k for k in named if k not in ("p", "alpha")) or "none"
            raise ValueError(f"{name} has no parameter {key!r}; it has: {valid}")
        default = named[key].default if key in named else inspect.Parameter.empty
        value = _like(default, value)
        if type(value) is not type(default) or value != default:
            given[key] = value
    if "p" in named and p is None and isinstance(named["p"].default, int | float):
        p = float(named["p"].default)
    if "p" in named and p is not None:
        given["p"] = p
    if "alpha" in named:
        tight = None if p is None or p < 2 else tight_alpha(p)
        if tight is not None and (alpha == "tight" or abs(float(alpha) - tight) <= 1e-9):
            alpha = tight
        if alpha != "tight":
            given["alpha"] = alpha
    if missing := [k for k, v in named.items() if k not in given and v.default is v.empty]:
        raise ValueError(f"the problem {name} needs {' and '.join(missing)}")
    return given


def _like(default: Any, value: Any) -> Any:
    """A number in the type of its default, so that 50, 50.0 and "50" are one problem."""
    if type(default) not in (int, float) or type(value) not in (int, float, str):
        return value
    try:
        real = float(value)
    except (ValueError, OverflowError):
        return value
    if type(default) is int and real.is_integer():
        return value if type(value) is int else int(real)
    return real


def make_set(description: Any) -> Set:
    """A set from {name: {keyword: value}}. A product lists such sets, each with a `size`."""
    if isinstance(description, str):
        description = {description: {}}
    if not isinstance(description, Mapping) or len(description) != 1:
        raise ValueError(
            f"name one set of {', '.join(SETS)}, as in {{box: {{lower: 0, upper: 2}}}}; "
            f"got {description!r}"
        )
    ((name, keywords),) = description.items()
    name = choice("set", name, SETS)
    if name == "product":
        if not isinstance(keywords, list) or not all(
            isinstance(part, dict) and "size" in part for part in keywords
        ):
            raise ValueError("a product lists sets with sizes, as in [{simplex: {}, size: 3}]")
        return Product(
            (make_set({k: v for k, v in part.items() if k != "size"}), part["size"])
            for part in keywords
        )
    takes = inspect.signature(SETS[name]).parameters
    if not isinstance(keywords, Mapping | None):
        raise ValueError(f"{name} takes a mapping with the keys: {', '.join(takes)}")
    valid = {key.lower(): key for key in takes}
    given = {valid[choice(f"key of {name}", k, valid)]: v for k, v in (keywords or {}).items()}
    if missing := [k for k, v in takes.items() if v.default is v.empty and k not in given]:
        raise ValueError(f"{name} needs {' and '.join(missing)}")
    return SETS[name](**given)


def describe_set(constraint: Set) -> dict[str, Any]:
    """The inverse of `make_set`. Equal sets get equal descriptions."""
    if isinstance(constraint, Product):
        return {"product": [describe_set(part) | {"size": size} for part, size in constraint.parts]}
    takes = inspect.signature(type(constraint)).parameters
    given = {key: getattr(constraint, key) for key in takes}
    keywords = {key: np.asarray(v).tolist() for key, v in given.items() if v is not None}
    return {name: keywords for name, kind in SETS.items() if type(constraint) is kind}


def load(name: str, given: Mapping[str, Any], constraint: Any = None) -> Problem:
    """The problem for the `arguments` given, on the set that `constraint` describes, if any."""
    function = factory(name)
    with locating_errors(name):
        problem = function(**given)
    if not isinstance(problem, Problem):
        raise ValueError(f"{name} must return a varineq.Problem, not {type(problem).__name__}")
    return problem.on(None if constraint is None else make_set(constraint))


compat.add_old_names(globals())
