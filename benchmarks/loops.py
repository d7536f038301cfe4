"""Every method and policy, written again as a plain NumPy loop.

This is the code that a researcher would write without the package. The tests check that the solver
gives the same iterates, and the benchmark measures how much faster the solver is. To be an
independent check, it shares nothing with the solver but two constants. docs/methods.md has the
formulas.

The symbols: x is the iterate, y the trial point, γ the step size, and P the projection. g is the
value of F along which the step to y is taken, and n = ‖g‖. In Popov's method, d = ‖x − y‖ for the
previous y; in the others, d = 0. c has the problem's constants.
"""

from math import e, exp, inf, sqrt

import numpy as np
from numpy.linalg import norm

from varineq.solver.policies import GROW, SHRINK

PHI = 1.5  # the parameter φ of the golden ratio algorithm, `graal`
# The line searches accept γ if γ‖F(x) − F(y)‖ is at most this times ‖x − y‖.
SEARCH_LIMITS = {"backtracking": 1 / sqrt(2), "linesearch": 0.9}


def paper_operator(p):
    return lambda u: np.sign(u) * np.abs(u) ** (p - 1) + np.array([u[1], -u[0]])


def noisy_operator(p, sigma, rng):
    mean = paper_operator(p)
    return lambda u: mean(u) + sigma * rng.standard_normal(2)


def quotient(a, b):
    return a / b if b else inf


def theory(method, c, n, d):
    """Return the step size of the paper's theorems."""
    if c.alpha == 1 and method == "popov":
        return min(1 / (4 * c.mu), 1 / n, 1 / (2 * sqrt(2) * (c.L0 + c.L1 * n) * exp(c.L1 * d + 1)))
    if c.alpha == 1:
        return min(1 / (4 * c.mu), 1 / (2 * sqrt(2) * e * max(c.L0, c.L1 * n)))
    (K0, K1, K2), factor = c.K, 3 * sqrt(2)
    if method == "popov":
        K2, factor = K2 * (d + 1) ** (c.alpha / (1 - c.alpha)), 6 * sqrt(2)
    return min(1 / (4 * c.mu), 1 / n, 1 / (factor * max(K0, K1 * n**c.alpha, K2)))


def improved(method, c, n, d):
    """Return the larger step size of our improved theorems. θ and η bound γ times F's slope."""
    theta, eta = 1 / sqrt(2), 1 / sqrt(8)
    if method == "korpelevich":
        return min(1 / (4 * c.mu), theta / (c.L0 + c.L1 * ((1 + theta) * n) ** c.alpha))
    if c.alpha == 1:
        return min(1 / (4 * c.mu), eta / ((c.L0 + c.L1 * n) * exp(c.L1 * d + eta)))
    B = ((1 + eta) * n + c.L0 * d) / (1 - c.alpha) + (c.L1 * d) ** (1 / (1 - c.alpha))
    return min(1 / (4 * c.mu), eta / (c.L0 + c.L1 * B**c.alpha))


def run(F, x, method, policy, iterations, constants=None, step=None, P=lambda u: u):
    """Return x after this many iterations, or at the first zero of F. `step` is a constant γ."""
    x = y = P(np.array(x, dtype=float))
    g = Fy = F(x) if method == "popov" or policy == "golden" else None
    gamma, d = step, 0.0
    average, theta = x, 1.0  # for `graal`: an average of the iterates, and φ times γ's last growth
    search_limit = SEARCH_LIMITS.get(policy)
    beta = 1.0  # a line search adapts β in γ = β·min(1, 1/n)
    # Popov's clipped step size is at most β/(d + 1)^exponent.
    exponent = constants.alpha / (1 - constants.alpha) if constants and constants.alpha < 1 else 0
    if policy == "golden":  # estimate the first γ from F at a nearby point
        nearby = P(x - 1e-3 * g / norm(g))
        gamma = norm(nearby - x) / norm(F(nearby) - g) * (PHI / 2 if method == "graal" else 1)

    for k in range(iterations):
        # The direction g. With the policy `golden`, `graal` has it from the previous iteration.
        if method == "popov":
            g, d = Fy, norm(x - y) if policy != "constant" else 0
        elif method != "graal" or policy == "constant":
            g = F(x)
        if not (n := norm(g)):
            break

        # The step size, for the policies that have a formula. β_k = 100/(100 + k) is the default.
        if policy == "clipped":
            gamma = 100 / (100 + k) * min(1, 1 / n, (d + 1) ** -exponent)
        elif policy == "clipped_independent":  # n comes from a second sample of a stochastic F
            n = norm(F(y if method == "popov" else x))
            gamma = 100 / (100 + k) * min(1, 1 / n, (d + 1) ** -exponent)
        elif policy == "normalized":
            gamma = 100 / (100 + k) / n
        elif policy == "theory":
            gamma = theory(method, constants, n, d)
        elif policy == "improved":
            gamma = improved(method, constants, n, d)

        # The step.
        old_x = x
        if method == "projection":
            x = P(x - gamma * g)
        elif method == "graal":
            x = P(average - gamma * g)
            average = ((PHI - 1) * x + average) / PHI
            if policy == "golden":
                g, old_g = F(x), g
                inverse_slope = quotient(norm(x - old_x), norm(g - old_g))
                local_limit = PHI * theta / (4 * gamma) * inverse_slope**2
                new_gamma = min((1 / PHI + 1 / PHI**2) * gamma, local_limit, 1e6)
                gamma, theta = new_gamma, PHI * new_gamma / gamma
        else:  # korpelevich, popov or eg_plus
            while True:  # only a line search repeats this
                if search_limit:
                    gamma = beta * min(1, 1 / n)
                y = P(x - gamma * g)
                Fy = F(y)
                if not search_limit or gamma * norm(g - Fy) <= search_limit * norm(x - y):
                    break
                beta *= SHRINK
            x = P(x - (gamma / 2 if method == "eg_plus" else gamma) * Fy)
            if search_limit:
                beta *= GROW
            elif policy == "golden":
                gamma = min(gamma, 0.99 * quotient(norm(y - old_x), norm(Fy - g)))
    return x
