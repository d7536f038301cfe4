"""What Newton's method asks of a matrix, dense or sparse. SciPy loads only for a large one."""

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
Solver = Callable[[Vector], Vector]

SMALL = 100  # rows up to which dense arithmetic is quicker than sparse
BAND = 16  # diagonals up to which a banded factorization is quicker than SuperLU
LONGEST_ROW = 2000  # entries; ordering by minimum degree takes a time quadratic in them
LEAST_PIVOT = (
    1e-8  # about the square root of the rounding, so that the factors keep half the digits
)
REFINEMENTS, REFINED = 4, 1e-5  # steps, and the relative error that Newton's steps can bear


def norm2(v: Vector) -> float:
    """‖v‖ at NumPy's speed, also where v·v would overflow or underflow."""
    if len(v) <= 20:
        return np.float64(math.hypot(*v.tolist()))
    squares = np.vdot(v, v) if len(v) < 5000 else np.einsum("i,i", v, v)  # BLAS would use threads
    if 1e-280 < squares < 1e280:
        return squares**0.5
    largest = abs(v).max(initial=0.0)
    return largest * norm2(v / largest) if 0 < largest < np.inf else largest


@functools.lru_cache(maxsize=16)
def pattern(size: int, index: int) -> Vector:
    """Fixed numbers of sizes from ½ to 1, whose signs no structure of a problem will cancel."""
    j = np.arange(1.0, size + 1)
    wave = np.sin(j * j * (index + 2**0.5) + index)
    return np.copysign(0.5, wave) + wave / 2


def dense(M: Matrix) -> bool:
    return isinstance(M, np.ndarray)


def cheapest(M: Matrix) -> Matrix:
    """M in the form that is quicker to factor."""
    if max(M.shape) <= SMALL:
        return M if dense(M) else M.toarray()
    if (np.count_nonzero(M) if dense(M) else M.nnz) > 0.1 * M.shape[0] * M.shape[1]:
        return M if dense(M) else M.toarray()
    import scipy.sparse

    return scipy.sparse.csr_array(M)


def _array(B: Matrix) -> Matrix:
    return B if dense(B) else np.zeros(B) if isinstance(B, tuple) else B.toarray()


def stacked(blocks: list[list[Matrix]]) -> Matrix:
    """A matrix from rows of blocks. A pair of numbers stands for zeros of that shape."""
    shapes: Any = [[getattr(B, "shape", B) for B in row] for row in blocks]
    height, width = sum(row[0][0] for row in shapes), sum(shape[1] for shape in shapes[0])
    filled = sum(B.size for row in blocks for B in row if dense(B))
    if max(height, width) <= SMALL or filled >= 0.3 * height * width:
        return np.concatenate([np.concatenate(list(map(_array, row)), axis=1) for row in blocks])
    from scipy.sparse import block_array, coo_array

    return cheapest(block_array([[coo_array(B) for B in row] for row in blocks], format="csr"))


def diagonal(blocks: list[Matrix]) -> Matrix:
    """The block-diagonal matrix. A vector stands for a diagonal block."""
    if sum(B.shape[-1] for B in blocks) > 4 * SMALL or not all(map(dense, blocks)):
        from scipy.sparse import block_diag, coo_array, diags_array

        parts = [diags_array(B) if B.ndim == 1 else coo_array(B) for B in blocks]
        return cheapest(block_diag(parts, format="csr"))
    M = np.zeros((sum(map(len, blocks)), sum(B.shape[-1] for B in blocks)))
    i = j = 0
    for B in blocks:
        M[i : i + len(B), j : j + B.shape[-1]] = np.diag(B) if B.ndim == 1 else B
        i, j = i + len(B), j + B.shape[-1]
    return cheapest(M)


def scaled(M: Matrix, rows: Vector, columns: Vector) -> Matrix:
    """diag(rows)·M·diag(columns)"""
    if dense(M):
        return rows[:, None] * M * columns
    data = M.data * np.repeat(rows, np.diff(M.indptr)) * columns[M.indices]
    return type(M)((data, M.indices, M.indptr), shape=M.shape)


def balance(A: Matrix, terms: Vector) -> Vector:
    """d for which diag(d)·M·diag(d) has rows of about unit size in any units, from A = |M|.

    `terms` has the size of each row's terms. It settles what M leaves open: in a game or a linear
    program, one player's scale can be traded for the other's. The sweeps are Ruiz's (2001), on
    √|M_ij·M_ji|, to which a row's units matter as a column's do.
    """
    if not np.count_nonzero(3 * A.diagonal() <= A.sum(axis=1)):  # the diagonal decides
        return A.diagonal() ** -0.5
    T = A.T
    for _ in range(3):
        weights = 1 / terms
        weights[weights == np.inf] = 0
        sizes = 1 / (T @ weights)
        sizes[sizes == np.inf] = 0
        terms = np.maximum(terms, A @ sizes)
        if np.count_nonzero(sizes) == len(sizes):
            break
    d = np.sqrt(sizes) / np.sqrt(terms)
    known = (d > 0) & (d < np.inf)
    if not known.all():
        d[~known] = np.exp(np.log(d[known]).mean()) if known.any() else 1.0
    A = A**0.5
    A = A * A.T
    for _ in range(4):
        sums = d * (A @ d)
        sums[sums == 0] = 1
        d /= np.sqrt(sums)
    return d


def log_balance(C: Matrix, sweeps: int) -> tuple[Vector, Vector]:
    """r and c with log₂|C_ij| ≈ r_i + c_j on the nonzero entries (Curtis and Reid, 1972)."""
    i, j = C.nonzero()
    (m, n), logs = C.shape, np.log2(abs(C[i, j])) if len(i) else np.zeros(0)
    of_rows, counts = np.zeros(m), np.bincount(j, minlength=n)
    for _ in range(sweeps):
        of_columns = np.bincount(j, logs - of_rows[i], n) / np.maximum(counts, 1)
        of_rows = np.bincount(i, logs - of_columns[j], m) / np.bincount(i, minlength=m)
    return of_rows, of_columns


def equilibrated(M: Matrix, d: Vector) -> Vector:
    """d, changed until the rows of diag(d)·M·diag(d) have about the norm 1 (Ruiz, 2001)."""
    squares, e = scaled(M, d, d) ** 2, np.ones(len(d))
    for _ in range(6):
        norms = e * np.sqrt(squares @ e**2)
        e /= np.sqrt(np.where((norms > 0) & (norms < np.inf), norms, 1))
    return d * e


def factor(M: Matrix, shift: Any, free: NDArray[np.bool_] | None = None) -> Solver:
    """Solves (M + diag(shift))·x = b, on the rows and columns in `free`. NaN if it is singular."""
    deadline.check()
    if not dense(M):
        return _sparse(M, shift, free)
    M = M.copy() if free is None else M[free][:, free]
    M.flat[:: len(M) + 1] += shift
    if len(M) > SMALL:
        from scipy.linalg import lu_factor, lu_solve

        with warnings.catch_warnings(action="ignore"):
            factors = lu_factor(M.T, overwrite_a=True, check_finite=False)
        return lambda b: lu_solve(factors, b, trans=1, check_finite=False)
    return functools.partial(solved, M)


def factor_on_diagonal(M: Matrix, shift: Any) -> Solver:
    """`factor` for a monotone M of unit size, such as the optimality conditions of a program.

    With a small number added to its diagonal, such a matrix can be factored without exchanging
    rows (Vanderbei, 1995), which leaves the factors far sparser. Iterative refinement takes that
    number out again. Where it does not, the usual factorization takes over.
    """
    if dense(M) or np.diff(M.indptr).max() > LONGEST_ROW:
        return factor(M, shift)
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    deadline.check()
    shift, usual = np.full(M.shape[0], shift), functools.cache(lambda: factor(M, shift))
    try:
        rough = splu(
            (M + diags_array(np.maximum(shift, LEAST_PIVOT))).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        ).solve
    except RuntimeError:
        return usual()

    def solve(b: Vector) -> Vector:
        x, left = np.zeros(len(b)), b
        for _ in range(REFINEMENTS):
            x += rough(left)
            if abs(left := b - M @ x - shift * x).max() <= REFINED * abs(b).max():
                return x
        return usual()(b)

    return solve


def solved(M: Matrix, b: Vector) -> Any:
    """M⁻¹b for a small dense M, or NaN."""
    try:
        return np.linalg.solve(M, b)
    except np.linalg.LinAlgError:
        return b * np.nan


def _sparse(M: Matrix, shift: Any, free: NDArray[np.bool_] | None) -> Solver:
    from scipy.linalg.lapack import dgbtrf, dgbtrs
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    n = M.shape[0]
    i, j, data = np.repeat(np.arange(n), np.diff(M.indptr)), M.indices, M.data
    if free is not None:
        kept, place, n = free[i] & free[j], np.cumsum(free) - 1, np.count_nonzero(free)
        i, j, data = place[i[kept]], place[j[kept]], data[kept]
    below, above = int((i - j).max(initial=0)), int((j - i).max(initial=0))
    if below + above < BAND:
        band = np.zeros((2 * below + above + 1, n), order="F")
        band[below + above + i - j, j] = data
        band[below + above] += shift
        band, pivots, _ = dgbtrf(band, below, above, overwrite_ab=True)
        return lambda b: dgbtrs(band, below, above, b, pivots)[0]
    every = np.arange(n)
    A = csc_array((np.r_[data, np.full(n, shift)], (np.r_[i, every], np.r_[j, every])), (n, n))
    # With a strong diagonal no pivot leaves it, and the symmetric ordering halves the fill.
    strong = (4 * A.diagonal() >= np.bincount(j, np.abs(data), n)).all()
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "panel_size": 4}
    try:
        return splu(A, **(symmetric | {"options": {"SymmetricMode": True}} if strong else {})).solve
    except RuntimeError:
        return lambda b: b * np.nan
