"""An example of a problem of your own, which is a function that returns a `varineq.Problem`.

own.yaml runs it, and passes `p` and `players` to the function.
"""

import numpy as np

import varineq as vi


def game(p: float, players: int = 3) -> vi.Problem:
    """Player i takes the amount x_i in [0, 2] of a shared resource.

    That player gains w_i·x_i, and pays x_i·(Σx)^(p−1), a price that rises with the total taken.
    F_i is the derivative of payment minus gain with respect to x_i, so a solution is a Nash
    equilibrium.
    """
    w = np.linspace(4.0, 8.0, players)

    def F(x: np.ndarray) -> np.ndarray:
        total = x.sum()
        return total ** (p - 1) + (p - 1) * x * total ** (p - 2) - w

    return vi.Problem(F, constraint=vi.Box(0, 2), start=np.ones(players))
