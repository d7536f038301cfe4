"""The names under which methods, settings and quantities appear in figures and tables.

The workflow's planning uses them too, for the contenders' labels. So this module must not import
matplotlib, which is slow to load.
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
# A reader could mistake these policies for the paper's, so a legend says that they are ours.
OUR_POLICIES = ("improved",)
# The settings that a figure does not call by their keys in the config.
AXES = {
    "alpha": "α",
    "beta": "β",
    "first_step": "first step",
}
# The built-in columns of a trajectory. A problem's metric keeps its own name.
QUANTITIES = {
    "k": "iterations",
    "evaluations": "calls of F",
    "distance": "distance to the solution",
    "residual": "residual",
    "step": "step size",
}


def contender(method: str, policy: str) -> str:
    """Return a contender's default label, such as "Popov, clipped"."""
    name = METHODS.get(method, method)
    if method == "auto":
        return name
    return f"{name}, {policy}" + (" (ours)" if policy in OUR_POLICIES else "")


def problem(name: str) -> str:
    """Shorten file.py:function to the function's name, or file.py:problem to the file's name."""
    file, _, function = name.rpartition(":")
    return PurePath(file).stem if function == "problem" else function


def axis(column: str) -> str:
    """Name a swept setting. For example, first_step is "first step", and options.b1 is "b1"."""
    return AXES.get(column, column.removeprefix("parameters.").removeprefix("options."))


def quantity(column: str) -> str:
    """Name a column of a trajectory. For example, evaluations is "calls of F"."""
    return QUANTITIES.get(column, column)
