"""What methods and axes are called in legends and tables.

This module does not import matplotlib, so that planning a workflow can use it.
"""

from pathlib import PurePath

METHODS = {
    "projection": "Projection",
    "korpelevich": "Korpelevich",
    "popov": "Popov",
    "eg_plus": "EG+",
    "graal": "GRAAL",
    "auto": "Auto",
}
# A reader could take these for the paper's own steps, so a legend says that they are ours.
OUR_POLICIES = ("improved",)
AXES = {
    "alpha": "α",
    "beta": "β",
    "first_step": "first step",
}
# The built-in quantities on a figure's axes. A metric goes by its own name.
QUANTITIES = {
    "k": "iterations",
    "evaluations": "calls of F",
    "distance": "distance to the solution",
    "residual": "residual",
    "step": "step size",
}


def contender(method: str, policy: str) -> str:
    """The label of a contender for which the config gives none, such as "Popov, clipped"."""
    name = METHODS.get(method, method)
    if method == "auto":
        return name
    return f"{name}, {policy}" + (" (ours)" if policy in OUR_POLICIES else "")


def problem(name: str) -> str:
    """A problem's short name: that of its function, or of its file if that says more."""
    file, _, function = name.rpartition(":")
    return PurePath(file).stem if function == "problem" else function


def axis(column: str) -> str:
    """The name of an axis of a sweep, such as "first step" or "b1"."""
    return AXES.get(column, column.removeprefix("parameters.").removeprefix("options."))


def quantity(column: str) -> str:
    """The name of a column of a trajectory, such as "calls of F"."""
    return QUANTITIES.get(column, column)
