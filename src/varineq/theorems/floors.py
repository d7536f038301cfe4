"""The constants of the paper's theorems: its bounds on ‖F‖, and its floors γ̲ on the step."""

from math import e, sqrt

import numpy as np

from varineq.theorems.window import Array, Origin, Setting


def counted(floor: Array) -> Array:
    """A floor that overflow has made 0 says nothing. As NaN, it makes no check count."""
    return np.where(floor > 0, floor, np.nan)[()]


def C1(c: Origin, radius: Array) -> Array:
    """The bound on ‖F‖ within `radius` of a solution, for α < 1."""
    return radius * (c.K0 + c.K1 * c.F_star**c.alpha + c.K2 * radius**c.exponent) + c.F_star


def C1_bar(c: Origin, radius: Array) -> Array:
    """The same for α = 1."""
    return radius * (c.L0 + c.L1 * c.F_star) * e ** (c.L1 * radius) + c.F_star


def clipped_floor(c: Origin, beta: Array, radius: Array) -> Array:
    """β·min{1, 1/C₁, 1/C̄₁}, of Theorems 4.1 and 7.1. At α = 1 there is no C₁."""
    bound = np.maximum(C1(c, radius), C1_bar(c, radius)) if c.alpha < 1 else C1_bar(c, radius)
    return counted(beta / np.maximum(1, bound))


def small_enough(c: Setting, beta: Array) -> Array:
    """Whether β meets the conditions of Theorem 7.1."""
    small = ((c.L0 + c.L1) * beta * e ** (c.L1 * beta) < 1) & (beta <= 1 / (4 * c.mu))
    return small & (beta * (c.K0 + c.K1 + c.K2) < 1) if c.alpha < 1 else small


def korpelevich_floor(c: Origin) -> Array:
    """γ̲ of Theorem 5.2."""
    if c.alpha < 1:
        C = C1(c, c.D0)
        return counted(1 / max(4 * c.mu, C, 3 * sqrt(2) * max(c.K0, c.K1 * C**c.alpha, c.K2)))
    return counted(1 / max(4 * c.mu, 2 * sqrt(2) * e * max(c.L0, c.L1 * C1_bar(c, c.D0))))


def popov_floor(c: Origin, *, printed: bool) -> Array:
    """γ̲ of Theorem 6.2.

    As printed, C₁'s K₂ term has √2·R₁ once too often, and C₁ has the power α/2 for α. At α = 1 it
    writes C₁, which is undefined there, so both forms take C̄₁.
    """
    radius = sqrt(2) * c.R1
    if c.alpha == 1:
        C = C1_bar(c, radius)
        growth = 2 * sqrt(2) * (c.L0 + c.L1 * C) * e ** (c.L1 * radius + 1)
        return counted(1 / max(4 * c.mu, C, growth))
    C, power = C1(c, radius), c.alpha
    if printed:
        C = radius * (c.K0 + c.K1 * c.F_star**c.alpha + c.K2 * radius ** (1 / (1 - c.alpha)))
        C, power = C + c.F_star, c.alpha / 2
    K = max(c.K0, c.K1 * C**power, c.K2 * (radius + 1) ** c.exponent)
    return counted(1 / max(4 * c.mu, C, 6 * sqrt(2) * K))


def C4(c: Origin, floor: Array) -> Array:
    """C of Theorem 6.3, which its proof calls C₄."""
    return np.minimum((2 * c.R1**2) ** (-(c.p - 2) / 2) / 2, 2 ** (2 - c.p) * c.mu * floor)
