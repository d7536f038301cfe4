"""Generate the pairs of points (u, v) on which `varineq.check` tests a user's constants.

The paper's assumptions are inequalities for all pairs of points, and we can try only some. Each
function here proposes pairs at which wrong constants are likely to show.

Pairs are held in an array of the shape (2, unknowns, pairs), which has first the u's and then the
v's. A single point is a column. `c` is the problem, and `scale` is a typical distance for it: that
from the user's start to the solution.
"""

from collections.abc import Iterator

import numpy as np

from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.vectorized_problem import VectorizedProblem

SCATTERED_PAIRS = 1500
PERTURBED_PAIRS = 100
ITERATIONS_PER_RUN = 30  # from how many iterations of a run we take pairs
MAX_JACOBIAN_UNKNOWNS = 1000  # with more, its eigenvectors would take too long to compute
MAX_SLOPE = 1e150  # the square of a larger one would overflow


def scattered(random: np.random.Generator, solution: Array, scale: float) -> Array:
    """Random pairs, both very close to the solution and far from it.

    The distance of u from the solution ranges from 10⁻⁶·min(scale, 1) to 10⁴·max(scale, 1), and
    ‖u − v‖ is from 10⁻⁵ to 10 times that distance.
    """
    unknowns = len(solution)
    low, high = np.log10(min(scale, 1)) - 6, np.log10(max(scale, 1)) + 4
    distances = 10 ** random.uniform(low, high, SCATTERED_PAIRS)
    u = solution + distances * _directions(random, unknowns, SCATTERED_PAIRS)
    separations = distances * 10 ** random.uniform(-5, 1, SCATTERED_PAIRS)
    # Every third direction lies along an axis. Reversing the order puts those at other pairs than
    # the ones at which u − solution lies along an axis.
    directions = _directions(random, unknowns, SCATTERED_PAIRS)[:, ::-1]
    return np.array([u, u + separations * directions])


def along_run(w: IterationWindow, failed_ks: list[int]) -> Array:
    """The pairs of a run's points to which the paper's proofs apply the assumptions.

    We take them from logarithmically spaced iterations, and from those at which a statement failed.
    """
    spaced_ks = np.geomspace(1, len(w.k), ITERATIONS_PER_RUN).astype(int) - 1
    k = np.unique(np.concatenate([spaced_ks, failed_ks]).astype(int))
    x, y, y_old = w.x[:, k], w.y[:, k], w.y_old[:, k]  # x_k, and the trial points y_k and y_{k−1}
    # The floors on the step size use the solutions that are nearest to x₀ and to x₁.
    star0, star1 = (np.broadcast_to(w.c.nearest(point), x.shape) for point in (w.x0, w.x1))
    # The pair (x, x) is for quasi-sharpness, which uses v only to choose u*, the solution nearest
    # to v.
    pairs = [(x, x), (x, star0), (y, x), (y, star0), (y, y_old), (y_old, star1)]
    return np.concatenate(pairs, axis=2)


def along_extreme_directions(
    c: VectorizedProblem, solution: Array, point: Array, scale: float
) -> Iterator[Array]:
    """Yield pairs along the directions in which F is steepest, and least monotone, at `point`.

    The first direction tests α-symmetry, and the second quasi-sharpness. In many dimensions, random
    pairs would miss them. Both come from the Jacobian J of F, by finite differences.
    """
    unknowns = len(point)
    if unknowns > MAX_JACOBIAN_UNKNOWNS:
        return
    spacing = 1e-5 * (norm(point - solution)[0] or scale) + 1e-9 * norm(point)[0]
    neighbours = c.project(point + spacing * np.eye(unknowns))
    moves = (neighbours - point) / spacing  # the identity matrix, unless the set blocks a move
    J = (c.F(neighbours) - c.F(point)) / spacing
    if not norm(J).max() < MAX_SLOPE:  # or if it is NaN
        return

    # The steepest direction d maximizes ‖Jd‖. `eigh` sorts its eigenvectors by rising eigenvalue.
    steepest = np.linalg.eigh(J.T @ J).eigenvectors[:, -1:]
    # The least monotone d minimizes ⟨Jd, d⟩, so it is the first eigenvector of J + Jᵀ. With a set,
    # d moves the point by `moves @ d`, which replaces the second d in that product. A penalty on
    # the part of d that the set blocks excludes the directions that leave the set.
    blocked = np.eye(unknowns) - moves.T @ moves
    penalty = 4 * norm(J).sum()  # `norm` is of each column, so this is at least twice ‖J + Jᵀ‖
    monotonicity = moves.T @ J + J.T @ moves + penalty * blocked
    least_monotone = np.linalg.eigh(monotonicity).eigenvectors[:, :1]

    offsets = np.outer([1, -1], scale * np.logspace(-6, 3, 10)).ravel()
    repeated_point = point + 0 * offsets
    yield np.array([repeated_point, point + offsets * steepest])
    u = solution + offsets * least_monotone
    yield np.array([u, u])  # quasi-sharpness uses v only to choose a solution


def perturbed(random: np.random.Generator, c: VectorizedProblem, pair: Array) -> Array:
    """Random pairs near one pair. Both points get the same shift, and v gets a further one."""
    u, v = pair

    def shifts(typical_norm: Array) -> Array:
        norms = typical_norm * 10 ** random.uniform(-2.5, 0.5, PERTURBED_PAIRS)
        return norms * _directions(random, len(u), PERTURBED_PAIRS)

    common_shift = shifts(c.distance(u))
    return np.array([u + common_shift, v + common_shift + shifts(norm(u - v))])


def subdivided(pair: Array, pieces: int) -> Array:
    """Cut the segment from u to v into equal pieces, and return the two ends of each as a pair."""
    u, v = pair
    nodes = u + np.linspace(0, 1, pieces + 1) * (v - u)
    return np.array([nodes[:, :-1], nodes[:, 1:]])


def _directions(random: np.random.Generator, unknowns: int, count: int) -> Array:
    """Random unit vectors. Every third lies along an axis, to test one coordinate of F alone."""
    vectors = random.normal(size=(unknowns, count))
    axes = random.integers(unknowns, size=vectors[0, ::3].shape)
    vectors[:, ::3] *= np.arange(unknowns)[:, None] == axes
    return vectors / norm(vectors)
