"""Keep the user's code in one cell from affecting the next cell in the same process.

A pack solves many cells in one process, and the planning tries every problem in one process. A
cell's result must not depend on which cells came before it. But the user's problem may draw random
numbers, keep state in a module, or change the working directory. `isolated` resets such things.
"""

import functools
import os
import random
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from varineq.pipeline.tracking.ownership import owner
from varineq.problems import loading


@contextmanager
def isolated(seed_numba: bool | None = None) -> Iterator[None]:
    """Run a block with the global random generators seeded with 0, and undo its side effects.

    Afterwards the user's modules are unloaded. The working directory, `sys.path`, the environment
    variables, the warning filters and NumPy's error handling are restored.

    numba has separate random generators, and seeding those takes a compilation. `seed_numba` says
    whether to do that. By default it is done if numba has been imported.
    """
    loading.close_problem_file()  # so that the block executes the problem's file again
    _seed_generators()
    if seed_numba or (seed_numba is None and "numba" in sys.modules):
        _compiled_seed_generators()()
    old_modules = set(sys.modules)
    old_folder = os.getcwd()  # noqa: PTH109
    old_environment = dict(os.environ)
    old_search_path = list(sys.path)
    try:
        with np.errstate(), warnings.catch_warnings():
            yield
    finally:
        _unload_users_modules(sys.modules.keys() - old_modules)
        os.chdir(old_folder)
        loading.close_problem_file()
        sys.path[:] = old_search_path
        if dict(os.environ) != old_environment:
            os.environ.clear()
            os.environ.update(old_environment)


def save_random_state() -> Callable[[], None]:
    """Return a function that resets Python's and NumPy's global generators to their state now.

    A cell uses it to give each of its starts the same random problem.
    """
    python_state, numpy_state = random.getstate(), np.random.get_state()

    def restore() -> None:
        random.setstate(python_state)
        np.random.set_state(numpy_state)

    return restore


def _seed_generators() -> None:
    random.seed(0)
    np.random.seed(0)


@functools.cache
def _compiled_seed_generators() -> Callable[[], None]:
    """Compile `_seed_generators`. In compiled code, the same calls seed numba's generators."""
    import numba

    return numba.njit(_seed_generators)


def _unload_users_modules(names: set[str]) -> None:
    """Remove the user's modules among `names`, so that the next import runs them again."""
    for name in names:
        with suppress(Exception):  # a library may put any kind of object into sys.modules
            attributes = vars(sys.modules[name])
            # A namespace package has no file, only a list of folders.
            location = attributes.get("__file__") or next(iter(attributes["__path__"]))
            is_extension = location.endswith(".so")  # Python cannot unload compiled code
            if owner(location) == "user" and not is_extension:
                del sys.modules[name]
