"""The paper's statements. Each returns the terms of both sides of an inequality lhs ≤ rhs.

x_k is the paper's h_k for Korpelevich and its u_k for the others, and y_k is the trial point.
D_k = dist(x_k, U*) and R_k² = D_k² + ‖x_k − y_{k−1}‖². `Window` explains the other names.
"""

from varineq.theorems.inequality import STATEMENTS

# Importing a module enters its statements, so these are in the paper's order.
# isort: off
from varineq.theorems.statements import assumptions, projection, korpelevich, popov  # noqa: F401
from varineq.theorems.statements import clipping, lemmas  # noqa: F401

__all__ = ["STATEMENTS"]
