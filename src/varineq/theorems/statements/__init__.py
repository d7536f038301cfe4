"""The table `STATEMENTS`: each inequality and limit of the paper, and our corrections.

There is a module for each section of the paper, and `statement.py` explains how they declare their
statements. A statement has one or more forms, such as `printed` and `corrected`. A form is a
function that returns the terms of both sides of an inequality lhs ≤ rhs.

All methods share one notation: x_k is the iterate, and y_k the trial point. In the paper these are
h_k and u_k for Korpelevich's method, and u_k and h_k for Popov's. The projection method's iterate
is u_k there.
"""

from varineq.theorems.statements.statement import STATEMENTS, WITHOUT_ROW, Erratum, Place

# Importing a module registers its statements, so this order puts them in the paper's order.
# isort: off
from varineq.theorems.statements import assumptions, projection, korpelevich, popov  # noqa: F401
from varineq.theorems.statements import clipping, lemmas  # noqa: F401

__all__ = ["STATEMENTS", "WITHOUT_ROW", "Erratum", "Place"]
