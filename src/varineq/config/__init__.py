"""A config: `reading` parses its files, and `schema` validates it."""

from collections.abc import Iterator
from contextlib import contextmanager

MOST_CELLS = 20_000


class ConfigError(Exception):
    """A config that is refused. The message names the place, the cause and the valid choices."""


class Misplaced(ValueError):
    """What is wrong with the value at a path of keys."""

    def __init__(self, path: tuple[str | int, ...], cause: object) -> None:
        super().__init__(str(cause))
        self.path = path


@contextmanager
def at(*path: str) -> Iterator[None]:
    """Give any ValueError its place in the config."""
    try:
        yield
    except ValueError as error:
        raise Misplaced((*path, *getattr(error, "path", ())), error) from None
