"""The constants α, L0, L1, μ and p with which an operator satisfies the paper's two assumptions.

A `Problem` may carry them. The policies `theory` and `improved` compute their step sizes from them,
and the checks of the theorems compute their bounds from them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from varineq.solver import step_sizes
from varineq.solver.arguments import number


def checked_alpha(alpha: float) -> float:
    alpha = number("alpha", alpha, above=0)
    if alpha > 1:
        raise ValueError(f"alpha must be in (0, 1], not {alpha}")
    return alpha


def exponent_of(alpha: float) -> float:
    """Return α/(1−α) for α < 1, as an exact integer if it is one up to rounding.

    For α = 2/3, floating point gives 1.9999999999999998. A power with the exponent 2 is quicker.
    """
    q = step_sizes.exponent(alpha)
    return float(round(q)) if math.isclose(q, round(q), rel_tol=1e-14) else q


@dataclass(frozen=True)
class Constants:
    """The constants of an operator F on a set U, whose set of solutions is U*.

    For all u and v in U and all u* in U*, F must satisfy Assumptions 2.1 and 2.4 of the paper:

        α-symmetric:     ‖F(u) − F(v)‖ ≤ (L0 + L1·max ‖F(w)‖^α)·‖u − v‖,  w between u and v
        p-quasi sharp:   ⟨F(u), u − u*⟩ ≥ μ·dist(u, U*)^p
    """

    alpha: float
    L0: float
    L1: float
    mu: float
    p: float

    def __post_init__(self) -> None:
        # Validate each field and store it as a float. The class is frozen, so `=` would fail.
        object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        for name in ("mu", "p"):
            object.__setattr__(self, name, number(name, getattr(self, name), above=0))
        for name in ("L0", "L1"):
            object.__setattr__(self, name, number(name, getattr(self, name), least=0))

    @property
    def exponent(self) -> float:
        """α/(1−α), the exponent in the bound that `K` describes. It is defined for α < 1."""
        return exponent_of(self.alpha)

    @cached_property
    def K(self) -> tuple[float, float, float]:
        """(K0, K1, K2) of Proposition 2.2, which states for α < 1 that

        ‖F(u) − F(v)‖ ≤ (K0 + K1·‖F(u)‖^α + K2·‖u − v‖^(α/(1−α)))·‖u − v‖.
        """
        if self.alpha == 1:
            raise ValueError("K0, K1 and K2 are defined for alpha < 1 only")
        try:
            K = step_sizes.K(self)
            if math.isfinite(sum(K)):
                return K
        except OverflowError:
            pass
        raise ValueError(
            f"K0, K1 and K2 overflow at alpha = {self.alpha}; use a smaller alpha, or exactly 1"
        )
