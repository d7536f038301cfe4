"""Random convex quadratic programs with the difficulties of real ones, to test `auto` on polyhedra.

A program may be *degenerate*, with active constraints whose multipliers are 0. It may be *badly
scaled*, with units that differ by up to 10⁶. And it may have *redundant* constraints. The generator
first draws a solution and its multipliers, and then computes data for which those are optimal. So
the minimum is known exactly.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

import varineq as vi

KINDS = ("degenerate", "badly scaled", "redundant", "all three")


class QuadraticProgram(NamedTuple):
    """Minimize ½xᵀPx + qᵀx subject to Ax ≤ b, A_eq·x = b_eq and lower ≤ x ≤ upper."""

    P: scipy.sparse.csr_array
    q: np.ndarray
    A: scipy.sparse.csr_array
    b: np.ndarray
    A_eq: scipy.sparse.csr_array
    b_eq: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray  # a solution
    units: np.ndarray  # of the unknowns

    def solve(self, **keywords):
        polyhedron = vi.Polyhedron(self.A, self.b, self.A_eq, self.b_eq, self.lower, self.upper)
        keywords = {"jac": self.P, "method": "auto", "constraint": polyhedron} | keywords
        return vi.solve(lambda x: self.P @ x + self.q, 0 * self.q, **keywords)

    def value(self, x):
        return x @ (self.P @ x) / 2 + self.q @ x

    def error(self, x):
        """Return the larger of x's infeasibility and the error of its value.

        Both are relative to the size of the known solution, so a huge x cannot make them small.
        """
        sizes = abs(self.x) + self.units
        violations = np.r_[
            (self.A @ x - self.b) / (abs(self.A) @ sizes),
            abs(self.A_eq @ x - self.b_eq) / (abs(self.A_eq) @ sizes),
            np.maximum(self.lower - x, x - self.upper) / sizes,
        ]
        scale = abs(self.q) @ sizes + sizes @ (abs(self.P) @ sizes)
        return max(violations.max(), abs(self.value(x) - self.value(self.x)) / scale)


def _random_rows(random, rows, n):
    """Return a matrix with about four small integers in each row. Integers make ties exact."""
    A = random.integers(-3, 4, (rows, n)) * (random.random((rows, n)) < 4 / n)
    A[range(rows), random.integers(n, size=rows)] = 1  # so that no row is 0
    return A.astype(float)


def generate(kind, seed, n=120):
    """Return a program of one of the KINDS, with n unknowns."""
    random = np.random.default_rng(seed)
    degenerate, badly_scaled, redundant = (kind in (name, "all three") for name in KINDS[:3])

    def multipliers(count):
        """Draw multipliers for active constraints. In a degenerate program, half of them are 0."""
        return random.integers(1, 5, count) * (random.random(count) < (0.5 if degenerate else 1))

    # The solution x, and constraints that it satisfies.
    x = random.integers(1, 6, n) * (random.random(n) < 0.5) * 1.0
    lower = np.where(random.random(n) < 0.9, 0, -np.inf)
    upper = np.where(random.random(n) < 0.2, x + random.integers(0, 3, n), np.inf)
    A, A_eq = _random_rows(random, n // 2, n), _random_rows(random, n // 3, n)
    active = random.random(len(A)) < (0.8 if degenerate else 0.3)
    B = _random_rows(random, n // 10, n)
    P = B.T @ B  # it has a low rank, so the program is nearly linear

    # Choose q so that the gradient Px + q and the multipliers satisfy the optimality conditions.
    q = -P @ x - (multipliers(len(A)) * active) @ A - random.integers(-3, 4, len(A_eq)) @ A_eq
    q += multipliers(n) * (x == lower) - multipliers(n) * (x == upper)
    b = A @ x + ~active * random.integers(1, 5, len(A))

    if redundant:  # add sums of rows, copies of rows, and inequalities that repeat an equality
        weights = abs(_random_rows(random, len(A) // 4, len(A)))
        A = np.r_[A, weights @ A, A[:5], -A_eq[:5]]
        b = np.r_[b, weights @ b, b[:5], -A_eq[:5] @ x]
        A_eq = np.r_[A_eq, A_eq[:5] + A_eq[5:10], 3 * A_eq[:3]]
        A, b, A_eq = A[A.any(axis=1)], b[A.any(axis=1)], A_eq[A_eq.any(axis=1)]  # drop zero rows

    def scales(count):
        return 10 ** (random.uniform(-3, 3, count) * badly_scaled)

    units, A_scales, A_eq_scales, cost_scale = map(scales, (n, len(A), len(A_eq), 1))
    sparse = scipy.sparse.csr_array
    return QuadraticProgram(
        P=sparse(cost_scale * P / units / units[:, None]),
        q=cost_scale * q / units,
        A=sparse(A_scales[:, None] * A / units),
        b=A_scales * b,
        A_eq=sparse(A_eq_scales[:, None] * A_eq / units),
        b_eq=A_eq_scales * (A_eq @ x),
        lower=lower * units,
        upper=upper * units,
        x=x * units,
        units=units,
    )
