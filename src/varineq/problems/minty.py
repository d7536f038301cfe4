"""Two problems that are not monotone, for our study of the weak Minty condition.

That condition is ⟨F(u), u − u*⟩ ≥ −ρ‖F(u)‖² for a solution u* and some ρ ≥ 0. It lets −F point away
from the solution, so it is weaker than what the paper assumes.

Each operator writes F(u) into `out`, and reads its parameter `a` from the vector `data`. `InPlace`
wraps such a function for the solver, and `@formula` lets compiled code call it.
"""

import numpy as np

from varineq.solver.arguments import number
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Box
from varineq.solver.vectors import Vector, formula


@formula
def _linear(u: Vector, out: Vector, data: Vector) -> None:
    a = data[0]
    out[0] = a * u[1] - u[0]
    out[1] = -a * u[0] - u[1]


def linear_minty(a: float = 5.0) -> Problem:
    """F(u) = (a·u₂ − u₁, −a·u₁ − u₂), for which ρ = 1/(1 + a²). Following −F spirals outward.

    F is linear, with the eigenvalues −1 ± ia. So with a constant step size γ and t = γ(−1 + ia),
    each iteration multiplies the distance to the solution 0 by |1 − t + t²| for `korpelevich`, and
    by |1 − t(1 − t)/2| for `eg_plus`, the same method with a second move half as long.
    """
    operator = InPlace(_linear, np.array([number("a", a)]), size=2)
    return Problem(operator, start=(1, 1), solution=(0, 0))


@formula
def _polar(u: Vector, out: Vector, data: Vector) -> None:
    a, r_squared = data[0], u[0] * u[0] + u[1] * u[1]
    radial = a / 4 * (r_squared - 1) * (4 * r_squared - 1)
    out[0] = radial * u[0] - u[1]
    out[1] = radial * u[1] + u[0]


def polar_game(a: float = 1.0) -> Problem:
    """F(u) = ¼a(r² − 1)(4r² − 1)·u + (−u₂, u₁) with r = ‖u‖, on [−1.1, 1.1]².

    The solution is 0. The differential equation u′ = −F(u) has limit cycles at r = ½ and r = 1, so
    a method with short steps can circle for ever. After Pethick and others (2022).
    """
    operator = InPlace(_polar, np.array([number("a", a)]), size=2)
    return Problem(operator, Box(-1.1, 1.1), start=(-1, -0.8), solution=(0, 0))
