"""What a config's `best` and `figure`, or a function's keywords, ask of a figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from varineq.solver.arguments import choice, number


@dataclass(frozen=True)
class FigureOptions:
    """None, or no `y`, leaves the choice to the picture. docs/compare.md describes each option."""

    best: str | None = None
    x: str | None = None  # a column of the trajectories: "k" or "evaluations"
    y: Sequence[str] = ()
    xscale: str = "log"  # of the iterations or calls
    ylabel: Sequence[str] = ()  # in place of the names of `y`
    width: float | None = None  # in inches
    title: str | None = None
    note: bool = True

    @classmethod
    def of(cls, runs: pd.DataFrame, **keywords: Any) -> "FigureOptions":
        """The options that came with a summary. Keywords that are not None replace them."""
        given = runs.attrs.get("figure", {}) | {k: v for k, v in keywords.items() if v is not None}
        if "x" in given:
            x = "iterations" if given["x"] == "k" else given["x"]
            counts_calls = choice("x", x, ("iterations", "evaluations")) == "evaluations"
            given["x"] = "evaluations" if counts_calls else "k"
        given |= {key: [given[key]] for key in ("y", "ylabel") if isinstance(given.get(key), str)}
        if "xscale" in given:
            given["xscale"] = choice("xscale", given["xscale"], ("log", "linear"))
        if "width" in given:
            given["width"] = number("width", given["width"], above=0)
        return cls(**given)
