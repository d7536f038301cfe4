"""The linear algebra of `auto` and of the sets, for matrices that may be dense or sparse.

The functions here build block matrices, find scales that make a matrix well balanced, and solve
linear systems. Each chooses dense or sparse arithmetic by itself, so callers need not distinguish
the two. SciPy is slow to import, so it is imported only for a matrix that is large or sparse.
"""

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine import deadline
from varineq.solver.vectors import Vector

Matrix = Any  # an ndarray, or a SciPy sparse array in CSR form
Mask = NDArray[np.bool_]
LinearSolver = Callable[[Vector], Vector]  # takes b, and returns the x that solves a system Ax = b

# These limits only choose the quicker of two ways to compute the same thing.
MAX_HYPOT_ENTRIES = 20  # up to this many entries, `math.hypot` is quicker than NumPy
MIN_THREADED_ENTRIES = 5000  # from this many entries, BLAS would start threads for a dot product
MAX_DENSE_ROWS = 100  # up to this many rows, dense arithmetic is quicker than sparse
MAX_SPARSE_DENSITY = 0.1  # with a larger fraction of nonzero entries, dense is quicker at any size
DENSE_BLOCKS_FRACTION = 0.3  # a block matrix is dense if dense blocks cover this much of it
MAX_BANDWIDTH = 16  # up to this many diagonals, a banded factorization is quicker than SuperLU
MAX_ROW_ENTRIES = 2000  # `factorize_without_pivoting` takes a time quadratic in a row's entries

# A sum of squares in this range has neither underflowed nor overflowed.
SAFE_SQUARES = 1e-280, 1e280

# The scales need not be accurate, so only a few *sweeps* over the matrix are made for them.
SIZE_SWEEPS, BALANCING_SWEEPS, EQUILIBRATION_SWEEPS = 3, 4, 6

# The least number that `factorize_without_pivoting` adds to each diagonal entry. It is about the
# square root of machine epsilon, so the factors keep half of their digits.
MIN_PIVOT = 1e-8
MAX_REFINEMENTS = 4
REFINED_ERROR = 1e-5  # a relative error of a linear solve that does not slow Newton's method down


# Vectors


def norm2(v: Vector) -> float:
    """Return the Euclidean norm of v, even if v·v would overflow or underflow."""
    if len(v) <= MAX_HYPOT_ENTRIES:
        return np.float64(math.hypot(*v.tolist()))
    squares = np.vdot(v, v) if len(v) < MIN_THREADED_ENTRIES else np.einsum("i,i", v, v)
    if SAFE_SQUARES[0] < squares < SAFE_SQUARES[1]:
        return squares**0.5
    largest = abs(v).max(initial=0.0)
    return largest * norm2(v / largest) if 0 < largest < np.inf else largest


@functools.lru_cache(maxsize=16)
def probe_direction(size: int, index: int) -> Vector:
    """Return a pseudo-random vector whose entries have either sign, and sizes from ½ to 1.

    Each `index` gives another vector, which is the same in every run. A regular direction such as
    (1, 1, …) would be a poor one in which to probe F, since terms such as x₁ − x₂ cancel along it.
    """
    j = np.arange(1.0, size + 1)
    wave = np.sin(j * j * (index + 2**0.5) + index)
    return np.copysign(0.5, wave) + wave / 2


# Building matrices


def is_dense(M: Matrix) -> bool:
    return isinstance(M, np.ndarray)


def dense_or_sparse(M: Matrix) -> Matrix:
    """Return M in whichever of the two forms is quicker to factor."""
    if max(M.shape) <= MAX_DENSE_ROWS:
        return _to_dense(M)
    nonzeros = np.count_nonzero(M) if is_dense(M) else M.nnz
    if nonzeros > MAX_SPARSE_DENSITY * M.shape[0] * M.shape[1]:
        return _to_dense(M)
    import scipy.sparse

    return scipy.sparse.csr_array(M)


def _to_dense(block: Matrix) -> Matrix:
    if is_dense(block):
        return block
    return np.zeros(block) if isinstance(block, tuple) else block.toarray()


def block_matrix(blocks: list[list[Matrix]]) -> Matrix:
    """Assemble a matrix from rows of blocks. A pair (m, n) stands for an m × n block of zeros."""
    shapes: Any = [[getattr(B, "shape", B) for B in row] for row in blocks]
    height, width = sum(row[0][0] for row in shapes), sum(shape[1] for shape in shapes[0])
    dense_entries = sum(B.size for row in blocks for B in row if is_dense(B))
    is_small = max(height, width) <= MAX_DENSE_ROWS
    if is_small or dense_entries >= DENSE_BLOCKS_FRACTION * height * width:
        return np.concatenate([np.concatenate(list(map(_to_dense, row)), axis=1) for row in blocks])
    from scipy.sparse import block_array, coo_array

    sparse_blocks = [[coo_array(B) for B in row] for row in blocks]
    return dense_or_sparse(block_array(sparse_blocks, format="csr"))


def block_diagonal(blocks: list[Matrix]) -> Matrix:
    """Assemble a block-diagonal matrix. A vector stands for a diagonal block with its entries."""
    width = sum(B.shape[-1] for B in blocks)
    # Filling a dense array is quick, so it pays even for a matrix that is then made sparse.
    if width > 4 * MAX_DENSE_ROWS or not all(map(is_dense, blocks)):
        from scipy.sparse import block_diag, coo_array, diags_array

        parts = [diags_array(B) if B.ndim == 1 else coo_array(B) for B in blocks]
        return dense_or_sparse(block_diag(parts, format="csr"))
    M = np.zeros((sum(map(len, blocks)), width))
    i = j = 0
    for B in blocks:
        M[i : i + len(B), j : j + B.shape[-1]] = np.diag(B) if B.ndim == 1 else B
        i, j = i + len(B), j + B.shape[-1]
    return dense_or_sparse(M)


def row_indices(M: Matrix) -> np.ndarray:
    """Return the row of each stored entry of a sparse M, as `M.indices` has the column."""
    return np.repeat(np.arange(M.shape[0]), np.diff(M.indptr))


# Scaling


def scaled(M: Matrix, rows: Vector, columns: Vector) -> Matrix:
    """Return diag(rows)·M·diag(columns)."""
    if is_dense(M):
        return rows[:, None] * M * columns
    data = M.data * np.repeat(rows, np.diff(M.indptr)) * columns[M.indices]
    return type(M)((data, M.indices, M.indptr), shape=M.shape)


def balancing_scales(abs_M: Matrix, row_sizes: Vector) -> Vector:
    """Return d such that the rows of diag(d)·M·diag(d) have sizes near 1, given |M|.

    M is the Jacobian of some equations, and `row_sizes` has the size of the terms that each of them
    adds up. It is needed because M alone may not determine d. In a zero-sum game, for example, one
    player's scales can be multiplied by any number if the other's are divided by it.
    """
    # If each diagonal entry is over a third of its row's sum, it is enough to scale those to 1.
    if not np.count_nonzero(3 * abs_M.diagonal() <= abs_M.sum(axis=1)):
        return abs_M.diagonal() ** -0.5

    # Estimate each unknown's size, as the change in it that would alter the equations by as much
    # as their terms. An equation whose terms are all 0 gets its size from those estimates.
    transposed = abs_M.T
    for _ in range(SIZE_SWEEPS):
        weights = 1 / row_sizes
        weights[weights == np.inf] = 0
        unknown_sizes = 1 / (transposed @ weights)
        unknown_sizes[unknown_sizes == np.inf] = 0
        row_sizes = np.maximum(row_sizes, abs_M @ unknown_sizes)
        if np.count_nonzero(unknown_sizes) == len(unknown_sizes):
            break
    # M_ii is roughly row_size/unknown_size, and this first guess at d scales that ratio to 1.
    d = np.sqrt(unknown_sizes) / np.sqrt(row_sizes)
    known = (d > 0) & (d < np.inf)
    if not known.all():
        d[~known] = np.exp(np.log(d[known]).mean()) if known.any() else 1.0

    # Improve d by Ruiz's (2001) iteration on the entries √|M_ij·M_ji|. Those change in the same way
    # whether an equation or its unknown is rescaled, so the result depends on the units of neither.
    roots = abs_M**0.5
    symmetrized = roots * roots.T
    for _ in range(BALANCING_SWEEPS):
        row_sums = d * (symmetrized @ d)
        row_sums[row_sums == 0] = 1
        d /= np.sqrt(row_sums)
    return d


def scale_exponents(C: Matrix, sweeps: int) -> tuple[Vector, Vector]:
    """Return r and c with log₂|C_ij| ≈ r_i + c_j on the nonzero entries (Curtis and Reid, 1972).

    Dividing row i by 2^r_i and column j by 2^c_j thus brings the entries near 1. The fit is by
    least squares, and each sweep solves for c and then for r.
    """
    m, n = C.shape
    i, j = C.nonzero()
    logs = np.log2(abs(C[i, j])) if len(i) else np.zeros(0)
    row_counts = np.bincount(i, minlength=m)
    column_counts = np.maximum(np.bincount(j, minlength=n), 1)
    r = np.zeros(m)
    for _ in range(sweeps):
        c = np.bincount(j, logs - r[i], n) / column_counts
        r = np.bincount(i, logs - c[j], m) / row_counts
    return r, c


def equilibrating_scales(M: Matrix, d: Vector) -> Vector:
    """Improve the scales d until the rows of diag(d)·M·diag(d) have norms near 1 (Ruiz, 2001)."""
    squares, correction = scaled(M, d, d) ** 2, np.ones(len(d))
    for _ in range(EQUILIBRATION_SWEEPS):
        norms = correction * np.sqrt(squares @ correction**2)
        correction /= np.sqrt(np.where((norms > 0) & (norms < np.inf), norms, 1))
    return d * correction


# Solving linear systems


def factorize(M: Matrix, shift: Any, subset: Mask | None = None) -> LinearSolver:
    """Return a function that solves (M + diag(shift))·x = b. `shift` is a number or a vector.

    With `subset`, the system has only those rows and columns of M. A singular system gives an x
    that is not finite. A small dense matrix is factored anew for each b, to avoid importing SciPy.
    """
    deadline.check()  # raises if the solve's time limit has passed
    if not is_dense(M):
        return _factorize_sparse(M, shift, subset)
    M = M.copy() if subset is None else M[subset][:, subset]
    M.flat[:: len(M) + 1] += shift  # the diagonal
    if len(M) > MAX_DENSE_ROWS:
        from scipy.linalg import lu_factor, lu_solve

        # Mᵀ is already in LAPACK's column-major order, so factoring it saves a copy.
        with warnings.catch_warnings(action="ignore"):
            factors = lu_factor(M.T, overwrite_a=True, check_finite=False)
        return lambda b: lu_solve(factors, b, trans=1, check_finite=False)
    return functools.partial(solve_dense, M)


def factorize_without_pivoting(M: Matrix, shift: Any) -> LinearSolver:
    """Do as `factorize`, but more quickly for a sparse M that is monotone and has entries near 1.

    Monotone means that xᵀMx ≥ 0 for all x. The optimality conditions of a convex quadratic program
    have such a matrix. With a small number added to its diagonal, it can be factored without
    exchanging rows (Vanderbei, 1995), which gives far sparser factors. Iterative refinement removes
    the error that the added number causes. If it does not converge, `factorize` is the fallback.
    """
    if is_dense(M) or np.diff(M.indptr).max() > MAX_ROW_ENTRIES:
        return factorize(M, shift)
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    deadline.check()
    shift = np.full(M.shape[0], shift)
    fallback = functools.cache(lambda: factorize(M, shift))
    try:
        solve_roughly = splu(
            (M + diags_array(np.maximum(shift, MIN_PIVOT))).tocsc(),
            permc_spec="MMD_AT_PLUS_A",  # order by minimum degree, as for a symmetric matrix
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        ).solve
    except RuntimeError:  # the matrix is singular
        return fallback()

    def solve(b: Vector) -> Vector:
        x, error = np.zeros(len(b)), b
        for _ in range(MAX_REFINEMENTS):
            x += solve_roughly(error)
            error = b - M @ x - shift * x
            if abs(error).max() <= REFINED_ERROR * abs(b).max():
                return x
        return fallback()(b)

    return solve


def solve_dense(M: Matrix, b: Vector) -> Any:
    """Return M⁻¹b, or a vector of NaN if M is singular."""
    try:
        return np.linalg.solve(M, b)
    except np.linalg.LinAlgError:
        return b * np.nan


def _factorize_sparse(M: Matrix, shift: Any, subset: Mask | None) -> LinearSolver:
    """Do as `factorize`, with LAPACK if M has a narrow band, and otherwise with SuperLU."""
    from scipy.linalg.lapack import dgbtrf, dgbtrs
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    n = M.shape[0]
    i, j, data = row_indices(M), M.indices, M.data
    if subset is not None:
        kept, new_index, n = subset[i] & subset[j], np.cumsum(subset) - 1, np.count_nonzero(subset)
        i, j, data = new_index[i[kept]], new_index[j[kept]], data[kept]

    below, above = int((i - j).max(initial=0)), int((j - i).max(initial=0))  # numbers of diagonals
    if below + above < MAX_BANDWIDTH:
        band = np.zeros((2 * below + above + 1, n), order="F")  # LAPACK's band storage
        band[below + above + i - j, j] = data
        band[below + above] += shift
        band, pivots, _ = dgbtrf(band, below, above, overwrite_ab=True)
        return lambda b: dgbtrs(band, below, above, b, pivots)[0]

    diagonal = np.arange(n)
    positions = np.r_[i, diagonal], np.r_[j, diagonal]
    shifted = csc_array((np.r_[data, np.full(n, shift)], positions), (n, n))
    options: dict[str, Any] = {}
    # If each diagonal entry is at least a quarter of its column's absolute sum, the pivots stay on
    # the diagonal. An ordering for symmetric matrices then halves the entries in the factors.
    if (4 * shifted.diagonal() >= np.bincount(j, np.abs(data), n)).all():
        options = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": 0.01,
            "panel_size": 4,
            "options": {"SymmetricMode": True},
        }
    try:
        return splu(shifted, **options).solve
    except RuntimeError:  # the matrix is singular
        return lambda b: b * np.nan
