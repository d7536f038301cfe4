"""Check a certificate in exact arithmetic, by calling the statement's own function on symbols.

The points and the values of F are free vectors, in as many dimensions as there are vectors. Any
such vectors span no more than that, so an identity in their inner products that holds there holds
in every dimension. γ, β, μ, the distances and the theorems' constants are free positive numbers.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from varineq.theorems.arithmetic import Array
from varineq.theorems.cases import SAMPLED
from varineq.theorems.certificates import Certificate
from varineq.theorems.inequality import Statement
from varineq.theorems.setting import Setting
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.window import Window

VECTORS = ("x", "x_next", "y", "y_old", "star", "y_star", "F_x", "F_y", "F_y_old")


def _positive(name: str) -> Any:
    return sympy.Symbol(name, positive=True)


def _vectors(*names: str) -> Array:
    """One column for each name."""
    rows = range(len(VECTORS))
    return np.array([[sympy.Symbol(f"{name} {i}", real=True) for name in names] for i in rows])


def _names(u: Array) -> list[str]:
    return [symbol.name.split()[0] for symbol in u[0]]


class _Symbols(Setting):
    def distance(self, u: Array) -> Array:
        return np.array([_positive(f"dist({name})") for name in _names(u)])

    def constant(self, name: str, compute: Callable[[], Array]) -> Array:
        return _positive(name)


def _window(statement: Statement) -> Any:
    def F(u: Array) -> Array:
        return _vectors(*(f"F_{name}" for name in _names(u)))

    only_two = statement.when(2) and not (statement.when(1.5) or statement.when(3))
    alpha, L0, L1, mu = map(_positive, ("alpha", "L0", "L1", "mu"))
    c = _Symbols(F, alpha, L0, L1, mu, 2 if only_two else _positive("p"))
    c.nearest, c.beta = lambda u: _vectors("star"), lambda k: _positive("beta")
    if SAMPLED in statement.on:
        return SimpleNamespace(c=c, u=_vectors("x"), v=_vectors("y"), raw_v=_vectors("y_old"))
    k, gamma = np.array([_positive("k")]), np.array([_positive("gamma")])
    w: Any = Window(c, k, _vectors("x", "x_next"), _vectors("y_old", "y"), gamma)
    w.y_star, w.pair = _vectors("y_star"), lambda **points: SimpleNamespace(c=c, **points)
    return w


def _exact(value: Array) -> Any:
    """The one expression in an array, with each float as the fraction that it is."""
    expression = sympy.sympify(np.ravel(value)[0])
    return expression.xreplace({t: sympy.Rational(t) for t in expression.atoms(sympy.Float)})


def fault(statement: Statement, certificate: Certificate) -> str | None:
    """Why the certificate does not prove the statement, or None if it does."""
    w = _window(statement)
    try:
        left, right = statement.sides(w)
        squares = _exact(certificate.squares(w))
        terms = [(_exact(weight(w)), _exact(h.room(w)), h) for weight, h in certificate.uses]
        rest = _exact(sum(right) - sum(left)) - squares
    except (AttributeError, TypeError) as error:
        return f"it cannot be evaluated on symbols: {error}"
    if not squares.is_nonnegative:
        return "its squares may be negative"
    for weight, value, hypothesis in terms:
        if not weight.is_nonnegative:
            return f"the multiplier on {hypothesis.name} may be negative"
        if hypothesis.row and not _claimed_wherever(STATEMENTS[hypothesis.row], statement):
            return f"{hypothesis.name} is not claimed wherever the statement is"
        rest -= weight * value
    return None if sympy.expand(rest) == 0 else "the identity does not hold"


def _claimed_wherever(row: Statement, statement: Statement) -> bool:
    runs = SAMPLED in row.on or set(statement.on) <= set(row.on)
    exponents = all(row.when(p) for p in (1.5, 2, 3) if statement.when(p))
    return runs and exponents and row.first <= statement.first
