"""The built-in problems. Each is a function that returns a `Problem`.

`PROBLEMS` gives them the names by which a config or the command line chooses one.
"""

from collections.abc import Callable

from varineq.problems.minty import linear_minty, polar_game
from varineq.problems.noisy import noisy, skewed
from varineq.problems.powers import gradient, paper, plateau, pushed
from varineq.problems.published import (
    braess,
    cournot,
    forsaken,
    kojima_shindo,
    matrix_game,
    transport,
)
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
    "transport": transport,
    "linear_minty": linear_minty,
    "polar_game": polar_game,
    "noisy": noisy,
    "skewed": skewed,
}

# The problems on which Python and compiled code give bit-identical results, as a test checks. The
# workflow may therefore use either for them. In the other problems, NumPy and numba round a power
# or a matrix product differently.
SAME_BITS = (
    "paper",
    "gradient",
    "plateau",
    "pushed",
    "linear_minty",
    "polar_game",
    "noisy",
    "skewed",
)
