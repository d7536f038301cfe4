"""Build the problem that a config or the command line names.

A name is a key of `PROBLEMS`, or "file.py:function" for a user's own. Either way it stands for a
*factory*, a function that returns a `Problem`. `arguments` turns the user's settings into that
function's keywords, and `load` calls it. `make_set` builds a constraint from a config's notation.
"""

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
from varineq.problems.powers import ALPHA_TOLERANCE, tight_alpha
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

# Only one user's problem file is loaded at a time, so that files from different folders cannot mix
# up the modules that they import. It stays loaded, since its F may import or pickle later on.
_open_file = ExitStack()  # closing this unloads the file
_module_cache: dict[tuple[Path, str, bytes], ModuleType] = {}  # by working folder, path and text


@atexit.register
def close_problem_file() -> None:
    """Unload the user's problem file and its helper modules. The next use executes them again."""
    _module_cache.clear()
    _open_file.close()


def _module(path: str) -> ModuleType:
    """Return the file's module. The file is executed unless it is loaded and unchanged."""
    key = Path.cwd(), path, Path(path).read_bytes()
    if key not in _module_cache:
        close_problem_file()
        # The module also gets the name that earlier releases gave it, so that their pickles load.
        file = _open_file.enter_context(user_files.opened(path, compat.PROBLEM_MODULE))
        _module_cache[key] = file.module
    return _module_cache[key]


@contextmanager
def locating_errors(name: str) -> Iterator[None]:
    """Turn any error in the block into a ValueError that names the line of the problem's file."""
    try:
        yield
    except (Exception, SystemExit) as error:
        path = name.rpartition(":")[0]
        files = {frame.filename for frame in traceback.extract_tb(error.__traceback__)}
        if path not in files and isinstance(error, ValueError):
            raise  # varineq itself raised it, and the message is clear already
        raise user_errors.error_in_file(error, path, fallback_location=name) from error


def factory(name: str) -> Callable[..., Problem]:
    """Return the function that makes the problem with this name."""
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
        functions = (key for key, value in vars(module).items() if inspect.isfunction(value))
        public = ", ".join(key for key in functions if not key.startswith("_"))
        raise ValueError(f"{path} has no function {function!r}; it has: {public or 'none'}")
    return getattr(module, function)


def arguments(
    name: str, p: float | None, alpha: float | str, parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the keywords for the problem's factory. They include p and α only if it takes them.

    A cell's name depends on these keywords, so two ways to write the same problem must give the
    same ones. Therefore a parameter at its default is left out, a number gets the type of its
    default, and α = "tight" is replaced by its value, the smallest valid α.
    """
    signature = inspect.signature(factory(name)).parameters.values()
    takes_any_keyword = any(entry.kind == entry.VAR_KEYWORD for entry in signature)
    defaults = {
        entry.name: entry.default
        for entry in signature
        if entry.kind not in (entry.VAR_KEYWORD, entry.VAR_POSITIONAL)
    }
    no_default = inspect.Parameter.empty

    keywords = {}
    for key, value in sorted(parameters.items()):
        if key in ("p", "alpha"):
            raise ValueError(f"give {key} by itself, not among the parameters")
        if key not in defaults and not takes_any_keyword:
            valid = ", ".join(other for other in defaults if other not in ("p", "alpha"))
            raise ValueError(f"{name} has no parameter {key!r}; it has: {valid or 'none'}")
        default = defaults.get(key, no_default)
        value = _in_type_of_default(value, default)
        if type(value) is not type(default) or value != default:
            keywords[key] = value

    if "p" in defaults:
        if p is None and isinstance(defaults["p"], int | float):
            p = float(defaults["p"])
        if p is not None:
            keywords["p"] = p
    # If p gives "tight" no value, α is left out, and the factory uses its own default.
    if "alpha" in defaults and (alpha := _resolve_tight_alpha(alpha, p)) != "tight":
        keywords["alpha"] = alpha

    required = (key for key, default in defaults.items() if default is no_default)
    if missing := [key for key in required if key not in keywords]:
        raise ValueError(f"the problem {name} needs {' and '.join(missing)}")
    return keywords


def _resolve_tight_alpha(alpha: float | str, p: float | None) -> float | str:
    """Replace "tight", or a number very near it, by the exact smallest valid α, if p gives one."""
    if p is None or p < 2:  # the paper's operator, and so its α, is defined for p ≥ 2
        return alpha
    tight = tight_alpha(p)
    return tight if alpha == "tight" or abs(float(alpha) - tight) <= ALPHA_TOLERANCE else alpha


def _in_type_of_default(value: Any, default: Any) -> Any:
    """Convert a number to the type of its default, so that 50, 50.0 and "50" are all the same."""
    if type(default) not in (int, float) or type(value) not in (int, float, str):
        return value
    try:
        as_float = float(value)
    except (ValueError, OverflowError):
        return value
    if type(default) is int and as_float.is_integer():
        return value if type(value) is int else int(as_float)  # a float would round a huge int
    return as_float


def make_set(description: Any) -> Set:
    """Build a set from its description in a config, such as {box: {lower: 0, upper: 2}}.

    A set without keywords may be just its name. A product has a list of such descriptions, each
    with its number of unknowns as `size`.
    """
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
    parameters = inspect.signature(SETS[name]).parameters
    if not isinstance(keywords, Mapping | None):
        raise ValueError(f"{name} takes a mapping with the keys: {', '.join(parameters)}")
    # A config may write A_eq as a_eq. `choice` returns a key in lower case, or refuses it.
    by_lower_case = {key.lower(): key for key in parameters}
    values = {
        by_lower_case[choice(f"key of {name}", key, by_lower_case)]: value
        for key, value in (keywords or {}).items()
    }
    required = (key for key, entry in parameters.items() if entry.default is entry.empty)
    if missing := [key for key in required if key not in values]:
        raise ValueError(f"{name} needs {' and '.join(missing)}")
    return SETS[name](**values)


def describe_set(constraint: Set) -> dict[str, Any]:
    """The inverse of `make_set`. Equal sets get equal descriptions."""
    if isinstance(constraint, Product):
        return {"product": [describe_set(part) | {"size": size} for part, size in constraint.parts]}
    parameters = inspect.signature(type(constraint)).parameters
    values = {key: getattr(constraint, key) for key in parameters}
    keywords = {key: np.asarray(v).tolist() for key, v in values.items() if v is not None}
    return {name: keywords for name, kind in SETS.items() if type(constraint) is kind}


def load(name: str, keywords: Mapping[str, Any], constraint: Any = None) -> Problem:
    """Build the problem from the keywords that `arguments` returned.

    `constraint` is a description for `make_set`. If it is given, it replaces the problem's own set.
    """
    make_problem = factory(name)
    with locating_errors(name):
        problem = make_problem(**keywords)
    if not isinstance(problem, Problem):
        raise ValueError(f"{name} must return a varineq.Problem, not {type(problem).__name__}")
    return problem if constraint is None else problem.on(make_set(constraint))


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
