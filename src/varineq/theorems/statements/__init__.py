"""The paper's statements and ours, each with its formula, its place, its meaning and its erratum.

A statement has one or more forms, such as `printed` and `corrected`. A form is a function that
returns the terms of both sides of an inequality lhs ≤ rhs.

x_k is the paper's h_k for Korpelevich and its u_k for the others, and y_k is the trial point.
D_k = dist(x_k, U*) and R_k² = D_k² + ‖x_k − y_{k−1}‖². `IterationWindow` explains the other names.
"""

from varineq.theorems.statements.statement import STATEMENTS, WITHOUT_ROW, Erratum, Place

# Importing a module enters its statements, so these are in the paper's order.
# isort: off
from varineq.theorems.statements import assumptions, projection, korpelevich, popov  # noqa: F401
from varineq.theorems.statements import clipping, lemmas  # noqa: F401

__all__ = ["STATEMENTS", "WITHOUT_ROW", "Erratum", "Place"]
