"""Convert and check the simple values of a config: numbers, names, flags, α, β and paths.

A *reader* is a function that takes a value as the YAML gave it, and returns it in one standard
form, or raises a ValueError that says what is wrong. Two spellings of a value thus give the same
cell. `schema`, `sweeps` and `contenders` use these readers for their keys.
"""

import glob
import os
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from varineq.config.reading import parse_scalars
from varineq.config.yaml_files import parse_scalar
from varineq.solver.arguments import choice, count, number
from varineq.solver.settings import beta_schedule

Reader = Callable[[Any], Any]

FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
MAX_SEED = 2**53 - 1  # a seed is read as a float, which would round a larger integer
ALPHA_ROUNDING = 1e-9  # an α that exceeds 1 by no more than this is taken to be 1


def as_list(value: Any) -> list[Any]:
    """Return a list as it is, and put any other value into a list. Many keys take either."""
    return value if isinstance(value, list) else [value]


def parse_number(value: Any) -> Any:
    """Convert text such as "1e6", "1_000_000" or "2/3" to a number.

    This never raises an error. What is not a number is left for the key's reader to refuse.
    """
    if not isinstance(value, str):
        return value
    if "/" in value:
        with suppress(ValueError, ArithmeticError):
            return float(Fraction(value.replace(" ", "")))
    return parse_scalar(value)


def number_reader(name: str, **bounds: float) -> Callable[[Any], float]:
    """Make a reader of a finite number, which error messages call `name`.

    The bound `above=0` requires a value > 0, and `least=0` a value ≥ 0.
    """
    return lambda value: number(name, parse_number(value), **bounds)


def read_seed(value: Any) -> int:
    return count("seed", parse_number(value), most=MAX_SEED)


def read_name(value: Any) -> str:
    if value is None:
        raise ValueError("give a name, or leave the key out")
    return str(value).strip()


def read_label(value: Any) -> str:
    """Read a label or a title, and join its lines into one."""
    if value is None or isinstance(value, list | dict) or not str(value).strip():
        raise ValueError(f"give a text, in quotes if it has a comma or a colon, not {value!r}")
    return " ".join(str(value).split())


def read_flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in FLAGS:
        raise ValueError(f"give true or false, not {value!r}")
    return FLAGS[word]


def read_average(value: Any) -> str:
    """Read which points a run averages: the iterates "x", the trial points "y", or "none"."""
    return choice("average", value, ("x", "y", "none"))


def read_color(value: Any) -> str:
    from matplotlib.colors import is_color_like  # slow to import, and few configs have a colour

    if not isinstance(value, str) or not is_color_like(value.strip()):
        raise ValueError(
            f"{value!r} is no colour. Give one of matplotlib's names, such as crimson, or a code "
            'in quotes, such as "#0072B2"'
        )
    return value.strip()


def alpha_reader(*words: str) -> Callable[[Any], float | str]:
    """Make a reader of α, which is a number in (0, 1] or one of the `words`, such as "tight"."""

    def read(value: Any) -> float | str:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        with suppress(ValueError):
            alpha = number("alpha", parse_number(value))
            if 0 < alpha <= 1 + ALPHA_ROUNDING:
                return min(alpha, 1.0)
        raise ValueError(f"alpha must be {', '.join(words)} or a number in (0, 1], not {value!r}")

    return read


def read_beta(value: Any) -> float | dict[str, float]:
    """Read a constant β, or the mapping {a, b} of the schedule β_k = a/(b + k).

    An a or b that the mapping leaves out gets its default.
    """
    if isinstance(value, list):
        raise ValueError(
            "beta is one number, or {a: 100, b: 100}; it does not take a list, but `sweep` does"
        )
    a, b = beta_schedule(parse_scalars(value, parse_number))
    is_constant = b == 0  # `beta_schedule` returns a constant β as (β, 0)
    return a if is_constant else {"a": a, "b": b}


def default_beta() -> Any:
    """Return the mapping {a, b} that applies if a config gives no β."""
    return read_beta({})


def locate(path: str, config_folder: Path) -> str:
    """Find a user's file in the working directory, or else in the config's folder.

    Two spellings of a path give the same result. The file need not exist.
    """
    file = Path(path.strip()).expanduser()
    if not file.exists() and (config_folder / file).exists():
        file = config_folder / file
    return _normalized_path(file)


def locate_input(pattern: str, config_folder: Path) -> list[str]:
    """Like `locate`, for an entry of `inputs`: a file, a folder or a glob pattern.

    The result has one path or pattern. But if nothing matches yet, it has one for the working
    directory and one for the config's folder, since the file may later appear in either.
    """
    path = Path(pattern.strip()).expanduser()
    folders = (Path(), config_folder)
    for folder in folders:
        if (folder / path).exists():
            return [_normalized_path(folder / path)]
        if any(glob.iglob(str(path), root_dir=folder, recursive=True)):  # noqa: PTH207
            return [_pattern_in(folder, path)]
    return list(dict.fromkeys(_pattern_in(folder, path) for folder in folders))


def _pattern_in(folder: Path, pattern: Path) -> str:
    """Join a folder and a glob pattern, so that a * or [ in the folder's name is no wildcard."""
    has_wildcards = glob.escape(str(pattern)) != str(pattern)
    if not has_wildcards:
        return _normalized_path(folder / pattern)
    return str(Path(glob.escape(_normalized_path(folder))) / pattern)


def _normalized_path(file: Path) -> str:
    """Remove any `..` from a path, and make it relative if it lies in the working directory."""
    path = Path(os.path.normpath(file.absolute()))
    # `normpath` shortens link/.. to nothing, which is wrong if `link` is a symbolic link.
    if os.path.realpath(path) != os.path.realpath(file):
        path = Path(os.path.realpath(file.parent)) / file.name
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
