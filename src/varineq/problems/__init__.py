"""The built-in problems. Each is a function that returns a `Problem`."""

from collections.abc import Callable

from varineq.problems.powers import gradient, paper, plateau, pushed
from varineq.problems.published import braess, cournot, forsaken, kojima_shindo, matrix_game
from varineq.solver.problem import Problem

PROBLEMS: dict[str, Callable[..., Problem]] = {
    "paper": paper,
    "gradient": gradient,
    "plateau": plateau,
    "pushed": pushed,
    "braess": braess,
    "cournot": cournot,
    "forsaken": forsaken,
    "kojima_shindo": kojima_shindo,
    "matrix_game": matrix_game,
}
