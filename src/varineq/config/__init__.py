"""From config files to jobs: `reading` parses, `schema` validates, `grid` and `jobs` expand."""


class ConfigError(Exception):
    """A config that is refused. The message names the place, the cause and the valid choices."""


class Misplaced(ValueError):
    """What is wrong with the value at a path of keys."""

    def __init__(self, path: tuple[str | int, ...], cause: object) -> None:
        super().__init__(str(cause))
        self.path = path
