"""Read the values that several keys take. Each reader raises ValueError with the cause."""

import glob
import os
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from varineq.config.reading import parse_scalar, parse_scalars
from varineq.solver.arguments import choice, count, number
from varineq.solver.settings import beta_schedule

FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def real(value: Any) -> Any:
    """A number, however it is spelt: 1e6, "1_000_000", 2/3. Anything else stays as it is."""
    if isinstance(value, str) and "/" in value:
        with suppress(ValueError, ArithmeticError):
            return float(Fraction(value.replace(" ", "")))
    return parse_scalar(value) if isinstance(value, str) else value


def read_number(name: str, **bounds: float) -> Callable[[Any], float]:
    """A reader of a finite number, with the `bounds` `above` or `least`."""
    return lambda value: number(name, real(value), **bounds)


def read_seed(value: Any) -> int:
    return count("seed", real(value), most=2**53 - 1)


def read_text(value: Any) -> str:
    if value is None:
        raise ValueError("give a name, or leave the key out")
    return str(value).strip()


def read_words(value: Any) -> str:
    """A label or a title, on one line."""
    if value is None or isinstance(value, list | dict) or not str(value).strip():
        raise ValueError(f"give a text, in quotes if it has a comma or a colon, not {value!r}")
    return " ".join(str(value).split())


def read_flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in FLAGS:
        raise ValueError(f"give true or false, not {value!r}")
    return FLAGS[word]


def read_average(value: Any) -> str:
    """Which points a run averages: "x", "y" or "none"."""
    return choice("average", value, ("x", "y", "none"))


def read_color(value: Any) -> str:
    from matplotlib.colors import is_color_like  # here, since it is slow to import

    if not isinstance(value, str) or not is_color_like(value.strip()):
        raise ValueError(
            f"{value!r} is no colour. Give one of matplotlib's names, such as crimson, or a code "
            'in quotes, such as "#0072B2"'
        )
    return value.strip()


def read_alpha(*words: str) -> Callable[[Any], float | str]:
    """A reader of α, which is a number in (0, 1] or one of the `words`."""

    def read(value: Any) -> float | str:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        with suppress(ValueError):
            if 0 < (alpha := number("alpha", real(value))) <= 1 + 1e-9:
                return min(alpha, 1.0)
        raise ValueError(f"alpha must be {', '.join(words)} or a number in (0, 1], not {value!r}")

    return read


def read_beta(value: Any) -> float | dict[str, float]:
    """A constant β, or the a and b of β = a/(b + k)."""
    if isinstance(value, list):
        raise ValueError(
            "beta is one number, or {a: 100, b: 100}; it does not take a list, but `sweep` does"
        )
    a, b = beta_schedule(parse_scalars(value, real))
    return {"a": a, "b": b} if b else a


def locate(path: str, folder: Path) -> str:
    """The path of a user's file, which is looked for from the working directory, then in `folder`.

    `folder` is that of the config. Two spellings of a path give the same result.
    """
    file = Path(path.strip()).expanduser()
    if not file.exists() and (folder / file).exists():
        file = folder / file
    return _normalized(file)


def locate_input(pattern: str, folder: Path) -> list[str]:
    """Like `locate`, for a file, a folder or a glob pattern.

    If nothing matches yet, both places are returned, since it may appear in either.
    """
    file = Path(pattern.strip()).expanduser()
    for base in (Path(), folder):
        if (base / file).exists():
            return [_normalized(base / file)]
        if any(glob.iglob(str(file), root_dir=base, recursive=True)):  # noqa: PTH207
            return [_pattern_in(base, file)]
    return list(dict.fromkeys(_pattern_in(base, file) for base in (Path(), folder)))


def _pattern_in(folder: Path, pattern: Path) -> str:
    """A glob pattern that starts in `folder`, whose own name must not be read as a pattern."""
    if glob.escape(str(pattern)) == str(pattern):
        return _normalized(folder / pattern)
    return str(Path(glob.escape(_normalized(folder))) / pattern)


def _normalized(file: Path) -> str:
    """The path without `..`, and relative to the working directory if it lies in it."""
    short = Path(os.path.normpath(file.absolute()))
    if os.path.realpath(short) != os.path.realpath(file):  # a `..` follows a symbolic link
        short = Path(os.path.realpath(file.parent)) / file.name
    return str(short.relative_to(Path.cwd()) if short.is_relative_to(Path.cwd()) else short)
