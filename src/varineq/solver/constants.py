"""The constants α, L0, L1, μ and p of an operator, for the paper's steps and theorems."""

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
    """α/(1−α) for α < 1, made whole if only rounding keeps it from that, as for α = 2/3."""
    q = step_sizes.exponent(alpha)
    return float(round(q)) if math.isclose(q, round(q), rel_tol=1e-14) else q


@dataclass(frozen=True)
class Constants:
    """What is known of an operator F, for all u and v in the set and all solutions u*.

        α-symmetric:     ‖F(u) − F(v)‖ ≤ (L0 + L1·max ‖F(w)‖^α)·‖u − v‖,  w between u and v
        p-quasi sharp:   ⟨F(u), u − u*⟩ ≥ μ·dist(u, U*)^p

    Assumptions 2.1 and 2.4 of the paper.
    """

    alpha: float
    L0: float
    L1: float
    mu: float
    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        for name in ("mu", "p"):
            object.__setattr__(self, name, number(name, getattr(self, name), above=0))
        for name in ("L0", "L1"):
            object.__setattr__(self, name, number(name, getattr(self, name), least=0))

    @property
    def exponent(self) -> float:
        """α/(1−α), the power of a distance in the two-point bound. For α < 1."""
        return exponent_of(self.alpha)

    @cached_property
    def K(self) -> tuple[float, float, float]:
        """(K0, K1, K2) of Proposition 2.2, for α < 1."""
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
