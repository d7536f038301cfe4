import pickle

import daqp
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint

import varineq as vi
from varineq.solver.sets import as_set, projections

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
    "cone": (vi.SecondOrderCone(), lambda x: np.linalg.norm(x[1:]) - x[0]),
    "equality and bounds": (
        vi.Polyhedron(A_eq=scipy.sparse.csr_array(PLANE[:2]), b_eq=[1, -1], lower=0, upper=0.3),
        lambda x: max(abs(PLANE[0] @ x - 1), -x.min(), x.max() - 0.3),
    ),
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
    assert np.abs(convex.nearest(x) - y).max() <= 1e-15 * size
    assert (x - y) @ (z - y) <= 1e-12 * size * (1 + np.abs([y, z]).max())


@pytest.mark.parametrize(
    "convex", [vi.Box(0, 1), vi.Ball(0.3, 2), vi.Simplex(3), vi.SecondOrderCone()]
)
def test_long_vectors_are_projected_with_the_bits_of_the_loops(convex, monkeypatch):
    vectors = np.random.default_rng(0).normal(size=(30, 50)) * np.logspace(-3, 9, 30)[:, None]
    in_numpy = [convex.nearest(x).tobytes() for x in vectors]
    monkeypatch.setattr(projections, "SHORT_VECTOR", 50)
    assert [convex.nearest(x).tobytes() for x in vectors] == in_numpy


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
        (vi.SecondOrderCone(), (1, 3, 4), (3, 1.8, 2.4)),
        (vi.SecondOrderCone(), (-5, 3, 4), (0, 0, 0)),
        (vi.SecondOrderCone(), (-1,), (0,)),
        (vi.SecondOrderCone(), (0, 3e200, 4e200), (2.5e200, 1.5e200, 2e200)),
        (vi.Polyhedron([[1, 0], [0, 1]], [1, np.inf]), (3, 4), (1, 4)),
        (vi.Polyhedron([[1, 0]], [np.inf]), (3, 4), (3, 4)),
        (vi.Polyhedron(upper=2), (3, 1, 4), (2, 1, 2)),
        (as_set(Bounds(0, 2)), (3, -1), (2, 0)),
        (as_set([LinearConstraint([1, 1], 2, 3), Bounds(ub=[0.5, 9])]), (0, 0), (0.5, 1.5)),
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
        lambda: vi.Polyhedron([[1]], [-np.inf]),
        lambda: vi.Polyhedron(A_eq=[[0, 0]], b_eq=[1]),
        lambda: vi.Polyhedron(A_eq=[[1, 1], [2, 2]], b_eq=[1, 3]),
        lambda: vi.Polyhedron(A_eq=np.ones((1, 500)), b_eq=[-1], lower=0),
        lambda: as_set(LinearConstraint([1, 1], 2, 1)),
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
        (lambda: vi.Polyhedron(A_eq=[[1, 2]]), "both A_eq and b_eq"),
        (lambda: vi.Polyhedron([[1, 2]], [1], lower=[0, 0, 0]), "differ in their dimensions"),
        (lambda: vi.Polyhedron(scipy.sparse.csr_array([[np.nan]]), [1]), "finite"),
        (lambda: vi.Product([vi.Simplex()]), r"list of \(set, size\)"),
        (lambda: vi.Product([(vi.Ball([0, 0]), 3)]), "2 dimensions"),
    ],
)
def test_a_malformed_set_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("n", [30, 900])
def test_a_sparse_polyhedron_agrees_with_the_simplices_that_it_describes(n):
    sums = scipy.sparse.kron(scipy.sparse.eye_array(n // 3), np.ones((1, 3)))
    twice = scipy.sparse.vstack([sums, sums])
    polyhedron = vi.Polyhedron(A_eq=twice, b_eq=np.ones(twice.shape[0]), lower=0)
    for distance in (3, 1e4, 1e8):
        x = distance * np.random.default_rng(0).normal(size=n)
        expected = vi.Product([(vi.Simplex(), 3)] * (n // 3)).project(x)
        np.testing.assert_allclose(polyhedron.project(x), expected, 0, 1e-13)


def test_a_polyhedron_with_a_full_column():
    """x_i ≤ t for each i. The projection levels t and the largest x_i at their mean."""
    below = scipy.sparse.hstack([-np.ones((400, 1)), scipy.sparse.eye_array(400)])
    x = np.r_[0, 6, 9, np.linspace(-1, 4, 398)]
    found = vi.Polyhedron(below, np.zeros(400)).project(x)
    np.testing.assert_allclose(found, np.r_[5, 5, 5, x[3:]], 0, 1e-13)


def test_an_edit_is_obeyed():
    def solution(convex):
        keywords = {"method": "auto"}, {"compile": False}
        ours, default = (vi.solve(lambda x: x - 5, 0, constraint=convex, **k).x for k in keywords)
        assert ours == pytest.approx(default, abs=1e-7)
        return round(ours, 9)

    rows, sparse = vi.Polyhedron([[1]], [1]), vi.Polyhedron(scipy.sparse.eye_array(1), [1])
    box, ball, simplex, bounds = vi.Box(0, [1]), vi.Ball(), vi.Simplex(), Bounds(0, 1)
    sets = rows, sparse, box, ball, simplex, bounds, vi.Product([(rows, 1)])
    assert set(map(solution, sets)) == {1}
    rows.b[0] = box.upper[0] = ball.radius = simplex.total = bounds.ub[0] = 3
    sparse.A.data[0] = 1 / 3
    assert set(map(solution, sets)) == {3}
    rows.lower = box.lower = 4
    for emptied in (rows, box, rows):
        with pytest.raises(ValueError, match="is empty"):
            solution(emptied)


@pytest.mark.parametrize(("flag", "cause"), [(-4, "iteration limit"), (-2, "cycle")])
def test_a_failure_of_daqp_is_not_an_empty_set(flag, cause, monkeypatch):
    built = vi.Polyhedron([[1]], [-1])
    monkeypatch.setattr(daqp, "solve", lambda *_, **__: (np.zeros(1), 0.0, flag, {}))
    for attempt in (lambda: vi.Polyhedron([[1]], [-1]), lambda: built.project([0])):
        with pytest.raises(ValueError, match=cause):
            attempt()


@pytest.mark.parametrize("name", sorted(SETS.keys() - {"own projection"}))
def test_a_set_pickles(name):
    convex, x = SETS[name][0], [3, -4, 5]
    assert list(pickle.loads(pickle.dumps(convex)).project(x)) == list(convex.project(x))
