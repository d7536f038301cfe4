"""Keep one cell's code from affecting the next."""

import os
import random
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from varineq.pipeline.tracking.watching import watching
from varineq.problems import loading


@contextmanager
def afresh() -> Iterator[None]:
    """Start a user's code from the same state each time, and undo what it does to the process."""
    loading.forget()
    random.seed(0)
    np.random.seed(0)
    folder, environment, path = os.getcwd(), dict(os.environ), list(sys.path)  # noqa: PTH109
    try:
        with watching(), np.errstate(), warnings.catch_warnings():
            yield
    finally:
        os.chdir(folder)
        loading.forget()
        sys.path[:] = path
        if dict(os.environ) != environment:
            os.environ.clear()
            os.environ.update(environment)
