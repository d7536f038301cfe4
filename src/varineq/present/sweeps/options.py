"""The options of an experiment's figure, such as its quantities, its width and its title.

They come from the config's keys `best` and `figure`, which `curves.summary` attaches to the summary
that it reads. A notebook can override each with a keyword. docs/compare.md describes them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from varineq.solver.arguments import choice, number


@dataclass(frozen=True)
class FigureOptions:
    """An option that is None or empty is chosen by the function that draws the figure."""

    best: str | None = None  # the quantity by which each contender's best settings are chosen
    x: str | None = None  # the trajectory's column for the x axis: "k" or "evaluations"
    y: Sequence[str] = ()  # the quantities to draw
    xscale: str = "log"
    ylabel: Sequence[str] = ()  # a label for each of `y`, in place of its name
    width: float | None = None  # in inches
    title: str | None = None
    note: bool = True  # whether the notes on what was run are printed below the figure

    @classmethod
    def of(cls, runs: pd.DataFrame, **keywords: Any) -> "FigureOptions":
        """Take the options that are attached to a summary, overridden by any keyword but None."""
        overrides = {name: value for name, value in keywords.items() if value is not None}
        options = runs.attrs.get("figure", {}) | overrides
        if options.get("x", "k") != "k":  # a config says "iterations" for the column k
            name = choice("x", options["x"], ("iterations", "evaluations"))
            options["x"] = "k" if name == "iterations" else name
        for key in ("y", "ylabel"):
            if isinstance(options.get(key), str):
                options[key] = [options[key]]
        if "xscale" in options:
            options["xscale"] = choice("xscale", options["xscale"], ("log", "linear"))
        if "width" in options:
            options["width"] = number("width", options["width"], above=0)
        return cls(**options)
