"""Keep one cell's code from affecting the next."""

import functools
import os
import random
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from varineq.pipeline.tracking.ownership import whose
from varineq.problems import loading


@contextmanager
def isolated(seed_numba: bool | None = None) -> Iterator[None]:
    """Start a user's code from the same state each time, and undo what it does to the process.

    The global random generators are seeded with 0. numba has generators of its own, which cost a
    compilation to seed. By default they are seeded if numba has been imported.
    """
    loading.close_problem_file()
    random.seed(0)
    np.random.seed(0)
    if seed_numba or (seed_numba is None and "numba" in sys.modules):
        _numba_seeder()()
    modules = set(sys.modules)
    folder, environment, path = os.getcwd(), dict(os.environ), list(sys.path)  # noqa: PTH109
    try:
        with np.errstate(), warnings.catch_warnings():
            yield
    finally:
        _forget_users_modules(sys.modules.keys() - modules)
        os.chdir(folder)
        loading.close_problem_file()
        sys.path[:] = path
        if dict(os.environ) != environment:
            os.environ.clear()
            os.environ.update(environment)


def save_random_state() -> Callable[[], None]:
    """A function that puts the global random generators back to where they are now."""
    python, numpy = random.getstate(), np.random.get_state()

    def restore() -> None:
        random.setstate(python)
        np.random.set_state(numpy)

    return restore


@functools.cache
def _numba_seeder() -> Callable[[], None]:
    import numba

    def seed() -> None:
        random.seed(0)
        np.random.seed(0)

    return numba.njit(seed)


def _forget_users_modules(names: set[str]) -> None:
    """The next cell imports them anew, and so gets none of their state."""
    for name in names:
        with suppress(Exception):  # a library may put anything into sys.modules
            fields = vars(sys.modules[name])
            file = fields.get("__file__") or next(iter(fields["__path__"]))
            if whose(file) == "user" and not file.endswith(".so"):  # C code cannot be unloaded
                del sys.modules[name]
