"""Generated convex quadratic programs that are degenerate, badly scaled or have redundant rows.

Each is built around a known solution and its multipliers, so its least value is known exactly.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

import varineq as vi

KINDS = ("degenerate", "badly scaled", "redundant", "all three")


class Program(NamedTuple):
    """The least ½xᵀPx + qᵀx on Ax ≤ b, A_eq·x = b_eq and lower ≤ x ≤ upper. `x` attains it."""

    P: scipy.sparse.csr_array
    q: np.ndarray
    A: scipy.sparse.csr_array
    b: np.ndarray
    A_eq: scipy.sparse.csr_array
    b_eq: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray
    units: np.ndarray  # of the unknowns

    def solve(self, **keywords):
        polyhedron = vi.Polyhedron(self.A, self.b, self.A_eq, self.b_eq, self.lower, self.upper)
        keywords = {"jac": self.P, "method": "auto", "constraint": polyhedron} | keywords
        return vi.solve(lambda x: self.P @ x + self.q, 0 * self.q, **keywords)

    def value(self, x):
        return x @ (self.P @ x) / 2 + self.q @ x

    def error(self, x):
        """The larger of the relative infeasibility and the relative error of the value.

        Both are relative to the known solution, so a huge x cannot make them small.
        """
        sizes = abs(self.x) + self.units
        broken = np.r_[
            (self.A @ x - self.b) / (abs(self.A) @ sizes),
            abs(self.A_eq @ x - self.b_eq) / (abs(self.A_eq) @ sizes),
            np.maximum(self.lower - x, x - self.upper) / sizes,
        ]
        scale = abs(self.q) @ sizes + sizes @ (abs(self.P) @ sizes)
        return max(broken.max(), abs(self.value(x) - self.value(self.x)) / scale)


def _sparse(random, rows, n):
    """About four small whole numbers in each row, so that ties are exact."""
    A = random.integers(-3, 4, (rows, n)) * (random.random((rows, n)) < 4 / n)
    A[range(rows), random.integers(n, size=rows)] = 1
    return A.astype(float)


def generate(kind, seed, n=120):
    random = np.random.default_rng(seed)
    degenerate, scaled, redundant = (kind in (name, "all three") for name in KINDS[:3])

    def forces(count):
        """Multipliers of constraints that hold. If degenerate, half of them are 0."""
        return random.integers(1, 5, count) * (random.random(count) < (0.5 if degenerate else 1))

    x = random.integers(1, 6, n) * (random.random(n) < 0.5) * 1.0
    lower = np.where(random.random(n) < 0.9, 0, -np.inf)
    upper = np.where(random.random(n) < 0.2, x + random.integers(0, 3, n), np.inf)
    A, A_eq = _sparse(random, n // 2, n), _sparse(random, n // 3, n)
    tight = random.random(len(A)) < (0.8 if degenerate else 0.3)
    B = _sparse(random, n // 10, n)  # P has a low rank, so the program is nearly linear
    P = B.T @ B
    q = -P @ x - (forces(len(A)) * tight) @ A - random.integers(-3, 4, len(A_eq)) @ A_eq
    q += forces(n) * (x == lower) - forces(n) * (x == upper)
    b = A @ x + ~tight * random.integers(1, 5, len(A))
    if redundant:  # sums of rows, copies, and inequalities that only repeat an equality
        mix = abs(_sparse(random, len(A) // 4, len(A)))
        A, b = np.r_[A, mix @ A, A[:5], -A_eq[:5]], np.r_[b, mix @ b, b[:5], -A_eq[:5] @ x]
        A_eq = np.r_[A_eq, A_eq[:5] + A_eq[5:10], 3 * A_eq[:3]]
        A, b, A_eq = A[A.any(axis=1)], b[A.any(axis=1)], A_eq[A_eq.any(axis=1)]

    def scales(count):
        return 10 ** (random.uniform(-3, 3, count) * scaled)

    u, rows, equalities, cost = scales(n), scales(len(A)), scales(len(A_eq)), scales(1)
    sparse = scipy.sparse.csr_array
    return Program(
        sparse(cost * P / u / u[:, None]),
        cost * q / u,
        sparse(rows[:, None] * A / u),
        rows * b,
        sparse(equalities[:, None] * A_eq / u),
        equalities * (A_eq @ x),
        lower * u,
        upper * u,
        x * u,
        u,
    )
