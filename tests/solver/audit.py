"""A fixture that checks every success of `auto` in the suite with the code in docs/solver.md."""

import functools
import math
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import varineq as vi
from varineq.solver.auto import entry

MANUAL = Path(__file__).parents[2] / "docs" / "solver.md"


@functools.cache
def manuals_rule():
    (source,) = re.findall(r"^def passes\(.*?\n\n\n", MANUAL.read_text(), re.DOTALL | re.MULTILINE)
    exec(source, names := {"np": np, "hypot": math.hypot})
    return names["passes"]


def described(convex, x, F, multipliers):
    """The keywords of `passes` for a set, from its public attributes and the result."""
    n = len(x)
    lower, upper, rows, curved, first = np.full(n, -np.inf), np.full(n, np.inf), [], [], 0
    multipliers = iter(() if multipliers is None else multipliers)

    def add(at, C, d, equal, found):
        C = scipy.sparse.csr_array(C) @ scipy.sparse.eye_array(n, format="csr")[at]
        kept = np.isfinite(d) & (abs(C).sum(axis=1) > 0)
        rows.append((C[kept], d[kept], np.full(kept.sum(), equal), np.array(found)[kept]))

    for part, size in convex.factors(n) if convex else ():
        at, first = slice(first, first + size), first + size
        part = part.guess_box(x[at]) if is_box(part, x[at], F[at]) else part
        if isinstance(part, vi.Box | vi.Polyhedron):
            lower[at], upper[at] = part.bounds(size)
        if isinstance(part, vi.Simplex):
            used, lower[at] = np.sort(F[at][x[at] > 0]), 0
            level = used[len(used) // 2] if len(used) else F[at].min()
            add(at, np.ones((1, size)), np.array([part.total]), True, [-level])
        elif isinstance(part, vi.Polyhedron):
            for A, b, equal in ((part.A, part.b, False), (part.A_eq, part.b_eq, True)):
                if A is not None and len(b):
                    two_sided = type(part) is not vi.Polyhedron and not equal  # as SciPy's rows
                    found = np.array([next(multipliers) for _ in range(len(b) // (1 + two_sided))])
                    add(at, A, b, equal, np.r_[found, -found].clip(0) if two_sided else found)
        elif not isinstance(part, vi.Box):
            curved.append((at, part.project))
    keywords = {"lower": lower, "upper": upper, "curved": curved}
    if sum(len(row[1]) for row in rows):
        C, *vectors = zip(*rows, strict=True)
        keywords["rows"] = scipy.sparse.vstack(C).tocsr(), *map(np.concatenate, vectors)
    return keywords


def is_box(part, x, F):
    box = part.guess_box(x)
    return box is not None and all((box.project(z) == part.project(z)).all() for z in (x, x - F))


def recheck(given, result, start):
    def F(x):
        try:
            return np.ravel(given.problem.operator(given.shaped(x.copy()), *given.args)) * 1.0
        except (ArithmeticError, ValueError):
            return np.nan * x

    x, multipliers = np.ravel(result.x), result.multipliers
    if hasattr(given.set, "_equality_rows"):  # SciPy's rows come in the user's order
        multipliers = multipliers[np.r_[given.set._two_sided_rows, given.set._equality_rows]]
    with np.errstate(all="ignore"):
        return manuals_rule()(F, start, x, **described(given.set, x, F(x), multipliers))


@pytest.fixture(autouse=True)
def every_success_passes_the_manuals_rule(monkeypatch):
    solve_auto, begin, starts = entry.solve_auto, entry.AutoRun.begin, []

    def noting_the_start(run, start):
        starts.append(start.x)
        begin(run, start)

    def checked(given, **keywords):
        result = solve_auto(given, **keywords)
        if result.success and keywords["tol"] is None:
            assert recheck(given, result, starts[-1]), "the manual's rule refuses this success"
        return result

    monkeypatch.setattr(entry.AutoRun, "begin", noting_the_start)
    monkeypatch.setattr(entry, "solve_auto", checked)
