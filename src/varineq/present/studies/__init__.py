"""Our own studies of the three questions that the paper leaves open."""

from collections.abc import Iterable
from typing import NamedTuple


class Section(NamedTuple):
    title: str
    question: str  # Markdown
    figure: str  # the path of a PNG
    answer: str  # Markdown
    experiments: tuple[str, ...]


def sections(experiments: Iterable[str]) -> list[Section]:
    """The studies among these experiments, answered from their runs."""
    return []
