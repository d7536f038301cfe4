"""Expand an experiment into cells, and try each as far as its first F value."""

import hashlib
import inspect
import itertools
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from varineq.config import Misplaced
from varineq.config.schema import Experiment
from varineq.pipeline.cells import Cell
from varineq.pipeline.watching import files_read
from varineq.problems import PROBLEMS, loading
from varineq.solver.arguments import choice
from varineq.solver.engine.driver import Run
from varineq.solver.policies import POLICIES
from varineq.solver.settings import Settings


@contextmanager
def at(*path: str) -> Iterator[None]:
    """Give any ValueError its place in the config."""
    try:
        yield
    except ValueError as error:
        raise Misplaced((*path, *getattr(error, "path", ())), error) from None


def size(experiment: Experiment) -> int:
    """An upper bound on the number of cells, which needs no expansion."""
    return len(experiment.methods) * len(experiment.p or [None]) * len(experiment.alpha)


def name(cell: Cell) -> str:
    """Readable, and the same for equal cells only."""
    words = [cell.problem.rpartition(":")[2][:40], cell.method, cell.policy]
    words += [f"p{cell.p:.10g}"] if cell.p is not None else []
    words += [f"alpha{cell.alpha:.4g}"] if cell.alpha is not None else []
    digest = hashlib.sha256(json.dumps(vars(cell), sort_keys=True).encode()).hexdigest()
    return re.sub(r"[^A-Za-z0-9_.-]", "", "-".join([*words, digest[:10]])).lstrip("-")


def _locate(problem: str, folder: Path) -> str:
    """One spelling of a problem. A file is looked for from here, then beside its config."""
    path, _, function = problem.rpartition(":")
    if not path:
        loading.factory(problem)
        return choice("problem", problem, PROBLEMS)
    file = Path(path.strip()).expanduser()
    if not file.exists() and (folder / file).exists():
        file = folder / file
    file = Path(os.path.normpath(file.absolute()))
    if file.is_relative_to(Path.cwd()):
        file = file.relative_to(Path.cwd())
    return f"{file}:{function.strip()}"


def expand(experiment: Experiment, folder: Path) -> tuple[list[Cell], list[str], list[str]]:
    """The cells in a fixed order, the files that define their problem, and any warnings."""
    e = experiment
    with at("problem"):
        problem = _locate(e.problem, folder)
    with files_read(problem.rpartition(":")[0], e.parameters.values()) as files:
        with at("problem"):
            factory = loading.factory(problem)
        takes = inspect.signature(factory).parameters
        exponents: list[Any] = e.p or [None]
        cells: dict[str, Cell] = {}
        for p, alpha in itertools.product(exponents, e.alpha):
            cells |= {name(cell): cell for cell in _variant(e, problem, p, alpha)}
    if problem in PROBLEMS:
        files = {inspect.getfile(sys.modules[factory.__module__])}
    else:
        files |= {inspect.getfile(function) for function in PROBLEMS.values()}  # it may use them
    used = {POLICIES[policy].takes for _, policy in e.methods} | set(takes)
    unused: list[str] = [
        key for key in ("p", "alpha", "beta", "step") if key in e.model_fields_set - used
    ]
    order = {pair: i for i, pair in enumerate(e.methods)}
    ordered = sorted(
        cells.values(), key=lambda c: (order[c.method, c.policy], c.p or 0, c.alpha or 0)
    )
    return ordered, sorted(files), unused


def _variant(e: Experiment, name: str, p: float | None, alpha: float | str) -> Iterator[Cell]:
    with at("parameters" if e.parameters else "p"):
        given = loading.arguments(name, p, alpha, e.parameters)
    try:
        problem = loading.load(name, given, e.constraint)
    except ValueError as error:
        subject = str(error).split()[0]
        key = subject if subject in ("p", "alpha") else "parameters" if e.parameters else "problem"
        raise Misplaced((key,), error) from None
    if e.start is None and problem.start is None:
        raise Misplaced(("start",), f"this key is needed, since {name} has no start of its own")
    starts = e.start or [problem.start.tolist()]
    if problem.constraint is not None and e.constraint is not None:
        with at("constraint"):
            problem.constraint.check(len(starts[0]))
    with at("start" if e.start else "problem"), loading.blamed(name):
        problem.distances(Run(problem, starts[0], Settings()).x0[None])
    known: Any = problem.constants
    for method, policy in e.methods:
        takes = POLICIES[policy].takes
        cell = Cell(
            problem=name,
            arguments=given,
            constraint=e.constraint,
            p=known.p if known else given.get("p"),
            alpha=known.alpha if known else given.get("alpha"),
            method=method,
            policy=policy,
            beta=e.beta if takes == "beta" else None,
            step=e.step if takes == "step" else None,
            starts=starts,
            iterations=e.iterations,
            tolerance=e.tolerance,
        )
        with at("methods", method):
            Settings(**cell.keywords()).numbers(known)
        yield cell
