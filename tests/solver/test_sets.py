import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import varineq as vi

A = np.array([[1.0, 1, 1], [-1, 0, 0], [0, -1e3, 0], [1, -2, 0.5], [0, 1e-3, -1e-3], [2, 2, 2]])
b = np.array([2.0, 1, 1e3, 1, 2e-3, 4])
PLANE = np.array([[1.0, 2, 3], [-1, -2, -3], [0, 0, -1]])
CENTER = np.array([1.0, -2, 0])

# Each set, and how far a point lies outside it.
SETS = {
    "box": (
        vi.Box([0, -np.inf, -1], [1, 2, np.inf]),
        lambda x: max(-x[0], x[0] - 1, x[1] - 2, -1 - x[2]),
    ),
    "ball": (vi.Ball(CENTER, 2), lambda x: np.linalg.norm(x - CENTER) - 2),
    "simplex": (vi.Simplex(3), lambda x: max(-x.min(), abs(x.sum() - 3))),
    "polyhedron": (vi.Polyhedron(A, b), lambda x: max((A @ x - b) / np.linalg.norm(A, axis=1))),
    "flat polyhedron": (vi.Polyhedron(PLANE, [1, -1, 0]), lambda x: max(PLANE @ x - [1, -1, 0])),
    "product": (
        vi.Product([(vi.Simplex(), 2), (vi.Ball(0, 1), 1)]),
        lambda x: max(-x[:2].min(), abs(x[:2].sum() - 1), abs(x[2]) - 1),
    ),
    "own projection": (
        vi.Product([(lambda x: x.clip(0), 2), (vi.Polyhedron([[1]], [0.5]), 1)]),
        lambda x: max(-x[:2].min(), x[2] - 0.5),
    ),
}
points = st.builds(
    lambda x, exponent: np.array(x) * 10.0**exponent,
    st.lists(st.floats(-5, 5), min_size=3, max_size=3),
    st.integers(-3, 9),
)


@pytest.mark.parametrize("name", SETS)
@given(x=points, other=points)
def test_projection(name, x, other):
    (convex, outside), before = SETS[name], x.copy()
    y, z = convex.project(x), convex.project(other)
    rounding = 1e-13 * (1 + np.abs(y).max())
    assert list(x) == list(before)
    assert outside(y) <= rounding
    assert np.abs(convex.project(y) - y).max() <= rounding
    size = 1 + np.abs([x, y]).max()
    assert (x - y) @ (z - y) <= 1e-12 * size * (1 + np.abs([y, z]).max())


@given(points)
def test_a_polyhedron_agrees_with_the_simplex_that_it_describes(x):
    simplex = vi.Polyhedron([*-np.eye(3), [1, 1, 1], [-1, -1, -1]], [0, 0, 0, 1, -1])
    tolerance = 1e-13 * (1 + np.abs(x).max())
    np.testing.assert_allclose(simplex.project(x), vi.Simplex().project(x), 0, tolerance)


@pytest.mark.parametrize(
    ("convex", "x", "expected"),
    [
        (vi.Simplex(), (0.4, 0.5, 0.6), np.array([7, 10, 13]) / 30),
        (vi.Simplex(), (0.2, -0.5), (0.85, 0.15)),
        (vi.Simplex(), (1e17, 0), (1, 0)),
        (vi.Simplex(), (1e308, -1e308), (1, 0)),
        (vi.Simplex(0), (1, 2), (0, 0)),
        (vi.Ball(0, 2), (0.5, 0), (0.5, 0)),
        (vi.Ball([0, 0], 2), (0, 0), (0, 0)),
        (vi.Ball(0, 5), (3e200, 4e200), (3, 4)),
        (vi.Ball(1, 0), (3, 4), (1, 1)),
        (vi.Polyhedron([[1, 1], [0, 0]], [1, 0]), (1, 1), (0.5, 0.5)),
        (vi.Polyhedron([[1, 0]], [0]), (1e-9, 1), (0, 1)),
        (vi.Polyhedron([[1, 0]], [1]), (1e17, 0), (1, 0)),
        (vi.Polyhedron([[1, 0]], [0]), (1e-3, 1e17), (0, 1e17)),
    ],
)
def test_known_projections(convex, x, expected):
    np.testing.assert_allclose(convex.project(x), expected, 1e-15, 1e-16)


@pytest.mark.parametrize(
    "make",
    [
        lambda: vi.Box(0, -1),
        lambda: vi.Box(np.inf, np.inf),
        lambda: vi.Ball(0, -1),
        lambda: vi.Simplex(-1),
        lambda: vi.Polyhedron([[1], [-1]], [0, -1]),
        lambda: vi.Polyhedron([[1], [-1]], [0, -1e-12]),
        lambda: vi.Polyhedron([[1], [-1]], [1, -1 - 1e-8]),
        lambda: vi.Polyhedron([[0, 0]], [-1]),
    ],
)
def test_an_empty_set_is_refused(make):
    with pytest.raises(ValueError, match="is empty"):
        make()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: vi.Box([0, 0], [1, 1, 1]), "2 entries"),
        (lambda: vi.Box(np.nan, 1), "NaN"),
        (lambda: vi.Polyhedron([[1, 2]], [1, 2]), "1 rows"),
        (lambda: vi.Product([vi.Simplex()]), r"list of \(set, size\)"),
        (lambda: vi.Product([(vi.Ball([0, 0]), 3)]), "2 dimensions"),
    ],
)
def test_a_malformed_set_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
