"""Read and validate a config: the YAML that says which experiments and checks to run.

The workflow calls `reading.read`, which parses and merges the files, and then `schema.validate`,
which checks every key. The schema reads an experiment's `methods` with `contenders`, its `sweep`
with `sweeps`, and simple values with `values`. config/README.md describes the keys for users.

This module has the errors that they all share. A function that reads one value raises a plain
ValueError. The `with at(key)` blocks around the call turn that into an InvalidValue, which holds
the keys that lead to the value. Finally those keys are looked up to find the file and the line,
and the user gets a ConfigError.
"""

from collections.abc import Iterator
from contextlib import contextmanager

MAX_CELLS = 20_000  # in all the experiments of a config together

# The path to a value in a config, such as ("experiments", "figure1", "p"). A string is the key of
# a mapping, and an integer is a position in a list.
Keys = tuple[str | int, ...]


class ConfigError(Exception):
    """The config is invalid. The message gives the file and line, the cause and valid choices."""


class InvalidValue(ValueError):
    """One value of the config is invalid. `path` has the keys that lead to that value."""

    def __init__(self, path: Keys, cause: object) -> None:
        super().__init__(str(cause))
        self.path = path


@contextmanager
def at(*path: str | int) -> Iterator[None]:
    """Re-raise any ValueError from the block as an InvalidValue at these keys.

    The blocks nest: an error inside `at("sweep")` and then `at("step")` gets the path
    ("sweep", "step").
    """
    try:
        yield
    except ValueError as error:
        inner_path = getattr(error, "path", ())
        raise InvalidValue((*path, *inner_path), error) from None
