"""Pairs of points at which a user's constants are most likely to be wrong.

Pairs are held in an array of the shape (2, unknowns, pairs): the points u, and their partners v.
`star` is a solution, and `reach` is the start's distance from it.
"""

from collections.abc import Iterator

import numpy as np

from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.vectorized_problem import VectorizedProblem

PAIRS = 1500  # how many pairs `scattered` draws
LARGEST = 1000  # the most unknowns for which a Jacobian is formed


def _directions(random: np.random.Generator, size: int, count: int) -> Array:
    """Unit vectors, a third of them along an axis."""
    v = random.normal(size=(size, count))
    v[:, ::3] *= np.arange(size)[:, None] == random.integers(size, size=v[0, ::3].shape)
    return v / norm(v)


def scattered(random: np.random.Generator, star: Array, reach: float) -> Array:
    """Draw random pairs at all scales around the solution.

    The distance of u from it ranges from 10⁻⁶·min(reach, 1) to 10⁴·max(reach, 1).
    """
    low, high = np.log10(min(reach, 1)) - 6, np.log10(max(reach, 1)) + 4
    lengths = 10 ** random.uniform(low, high, PAIRS)
    u = star + lengths * _directions(random, len(star), PAIRS)
    shifts = lengths * 10 ** random.uniform(-5, 1, PAIRS)
    return np.array([u, u + shifts * _directions(random, len(star), PAIRS)[:, ::-1]])


def along(w: IterationWindow, failures: list[int]) -> Array:
    """Return the pairs of a run's points to which the proofs apply the assumptions.

    They come from up to 30 iterations, spaced logarithmically, and from each one in `failures`.
    """
    k = np.unique(np.r_[np.geomspace(1, len(w.k), 30).astype(int) - 1, failures].astype(int))
    x, y, y_old = w.x[:, k], w.y[:, k], w.y_old[:, k]
    first, second = (np.broadcast_to(w.c.nearest(w.path[:, [i]]), x.shape) for i in (0, 1))
    pairs = [(x, x), (x, first), (y, x), (y, first), (y, y_old), (y_old, second)]
    return np.concatenate(pairs, axis=2)


def principal(c: VectorizedProblem, star: Array, point: Array, reach: float) -> Iterator[Array]:
    """Yield pairs along the directions in which F is steepest and least monotone at `point`.

    Both come from a Jacobian by finite differences. The first tests α-symmetry, and the second
    quasi-sharpness. In many dimensions, random pairs would miss them.
    """
    size, h = len(point), 1e-5 * (norm(point - star)[0] or reach) + 1e-9 * norm(point)[0]
    if size > LARGEST:
        return
    near = c.project(point + h * np.eye(size))
    moves, changes = (near - point) / h, (c.F(near) - c.F(point)) / h
    if not norm(changes).max() < 1e150:
        return
    steepest = np.linalg.eigh(changes.T @ changes)[1][:, -1:]
    blocked = np.eye(size) - moves.T @ moves  # directions that leave the set
    form = moves.T @ changes + changes.T @ moves + 4 * norm(changes).sum() * blocked
    flattest = np.linalg.eigh(form)[1][:, :1]
    lengths = np.outer([1, -1], reach * np.logspace(-6, 3, 10)).ravel()
    yield np.array([point + 0 * lengths, point + lengths * steepest])
    yield np.array([star + lengths * flattest] * 2)


def around(
    random: np.random.Generator, c: VectorizedProblem, pair: Array, count: int = 100
) -> Array:
    """Draw random perturbations of one pair: both points shift together, and then v alone."""
    u, v = pair
    moves = (
        scale * 10 ** random.uniform(-2.5, 0.5, count) * _directions(random, len(u), count)
        for scale in (c.distance(u), norm(u - v))
    )
    both = next(moves)
    return np.array([u + both, v + both + next(moves)])


def pieces(pair: Array, count: int = 64) -> Array:
    """Cut the segment between a pair into equal pieces, and return the ends of each as a pair."""
    nodes = pair[0] + np.linspace(0, 1, count + 1) * (pair[1] - pair[0])
    return np.array([nodes[:, :-1], nodes[:, 1:]])
