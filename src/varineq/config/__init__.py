"""A config. `reading` parses its files, and `schema` validates it.

`contenders` reads an experiment's `methods`, `sweeps` its `sweep`, and `values` the single values.
"""

from collections.abc import Iterator
from contextlib import contextmanager

MAX_CELLS = 20_000

Keys = tuple[str | int, ...]  # the way to a value: keys of mappings, and positions in lists


class ConfigError(Exception):
    """A config that is refused. The message names the place, the cause and the valid choices."""


class InvalidValue(ValueError):
    """What is wrong with the value at a path of keys."""

    def __init__(self, path: Keys, cause: object) -> None:
        super().__init__(str(cause))
        self.path = path


@contextmanager
def at(*path: str | int) -> Iterator[None]:
    """Give any ValueError that the block raises its place in the config."""
    try:
        yield
    except ValueError as error:
        raise InvalidValue((*path, *getattr(error, "path", ())), error) from None
