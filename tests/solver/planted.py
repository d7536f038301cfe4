"""Random monotone problems with a solution that is known, because it was put there."""

from typing import NamedTuple

import numpy as np

import varineq as vi

KINDS = ["none", "box", "simplex", "ball", "cone", "polyhedron", "function", "product"]


class Piece(NamedTuple):
    """`make(units)` is a set, and `normal` is normal to it at `x`."""

    make: object
    x: np.ndarray
    normal: np.ndarray
    units: np.ndarray


def piece(kind, n, random, spread):
    x, normal = random.normal(size=n), np.zeros(n)
    force = random.exponential(size=n) * (random.random(n) < 0.8)  # 0 is degenerate
    own = kind in ("none", "box", "polyhedron", "function")  # each coordinate may have its unit
    units = 10 ** (spread * random.uniform(-1, 1, n if own else 1)) * np.ones(n)
    u = units[0]
    if kind == "none":
        return Piece(vi.Box(), x * (random.random(n) < 0.8), normal, units)
    if kind in ("box", "function"):
        x *= random.random(n) < 0.7
        side = random.integers(-1, 2, n)
        lower = np.where(side < 0, x, np.where(random.random(n) < 0.5, x - 2, -np.inf)) * units
        upper = np.where(side > 0, x, np.where(random.random(n) < 0.5, x + 2, np.inf)) * units
        box = vi.Box(lower, upper) if kind == "box" else lambda z: np.clip(z, lower, upper)
        return Piece(box, x, side * force, units)
    if kind == "simplex":
        x = np.r_[1, np.maximum(x[1:], 0)]
        return Piece(vi.Simplex(x.sum() * u), x, random.normal() - force * (x == 0), units)
    if kind == "ball":
        center, inside = random.normal(size=n) * random.integers(2), random.random() < 0.3
        ball = vi.Ball(center * u, np.linalg.norm(x - center) * (1 + inside) * u)
        return Piece(ball, x, (x - center) * force[0] * (not inside), units)
    if kind == "cone":
        where, radius = random.integers(4), np.linalg.norm(x[1:])
        x[0] = radius + (where == 0)
        if where == 1:  # the apex
            x, normal = 0 * x, -force[0] * np.r_[radius + force[-1], x[1:]]
        elif where:
            normal = force[0] * np.r_[-radius, x[1:]]
        return Piece(vi.SecondOrderCone(), x, normal, units)
    if kind == "polyhedron":
        A, E = random.normal(size=(n, n)), random.normal(size=(1 + n // 5, n))
        tight, x = random.random(n) < 0.3, abs(x) * (random.random(n) < 0.8)
        normal = (force * tight) @ A + random.normal(size=len(E)) @ E - force[::-1] * (x == 0)
        rows = vi.Polyhedron(A / units, A @ x + ~tight, A_eq=E / units, b_eq=E @ x, lower=0)
        return Piece(rows, x, normal, units)
    parts = [piece(k, n, random, spread) for k in random.choice(KINDS[:-1], 3)]
    joined = (np.concatenate(vectors) for vectors in list(zip(*parts, strict=True))[1:])
    return Piece(vi.Product([(part.make, n) for part in parts]), *joined)


def planted(kind, seed, n=None, spread=0.0, far=0.0):
    """The problem with its `jac`, and the error of a point in the units that it was made in."""
    random = np.random.default_rng(seed)
    convex, x, normal, units = piece(kind, n or random.integers(2, 9), random, spread)
    n, scale = len(x), 10 ** (2 * spread * random.uniform(-1, 1))
    B, S = random.normal(size=(2, n, n)) / n**0.5
    M = B @ B.T * random.integers(2) + (S - S.T) * random.integers(3) + 0.05 * np.eye(n)
    cubic = random.exponential(size=n) * random.integers(2)
    q = -normal - M @ x - cubic * x**3
    rows = scale / units
    if kind in ("none", "box") and random.integers(2):  # there, each row may have its unit too
        rows = scale * 10 ** (spread * random.uniform(-1, 1, n))

    def F(z):
        return rows * (M @ (z / units) + cubic * (z / units) ** 3 + q)

    def jac(z):
        return rows[:, None] * (M + np.diag(3 * cubic * (z / units) ** 2)) / units

    start = random.normal(size=n) * 10**far * units * (random.random() < 0.8)
    return vi.Problem(F, convex, start), jac, lambda z: abs(z / units - x).max()
