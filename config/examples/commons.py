"""A problem of your own is a function that returns a `varineq.Problem`."""

import numpy as np

import varineq as vi


def game(p: float, players: int = 3) -> vi.Problem:
    """Player i takes x_i in [0, 2] from a commons, gains w_i·x_i, and pays x_i·(Σx)^(p−1).

    F_i is the slope of that player's loss, so a solution is a Nash equilibrium.
    """
    w = np.linspace(4.0, 8.0, players)

    def F(x: np.ndarray) -> np.ndarray:
        total = x.sum()
        return total ** (p - 1) + (p - 1) * x * total ** (p - 2) - w

    return vi.Problem(F, constraint=vi.Box(0, 2), start=np.ones(players))
