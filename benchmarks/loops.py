"""Every method and policy as a plain NumPy loop. It shares no code with the solver."""

from math import e, exp, inf, sqrt

import numpy as np
from numpy.linalg import norm

from varineq.solver.policies import GROW, SHRINK

PHI = 1.5


def paper_operator(p):
    return lambda u: np.sign(u) * np.abs(u) ** (p - 1) + np.array([u[1], -u[0]])


def noisy_operator(p, sigma, rng):
    mean = paper_operator(p)
    return lambda u: mean(u) + sigma * rng.standard_normal(2)


def quotient(a, b):
    return a / b if b else inf


def theory(method, c, n, d):
    if c.alpha == 1 and method == "popov":
        return min(1 / (4 * c.mu), 1 / n, 1 / (2 * sqrt(2) * (c.L0 + c.L1 * n) * exp(c.L1 * d + 1)))
    if c.alpha == 1:
        return min(1 / (4 * c.mu), 1 / (2 * sqrt(2) * e * max(c.L0, c.L1 * n)))
    (K0, K1, K2), factor = c.K, 3 * sqrt(2)
    if method == "popov":
        K2, factor = K2 * (d + 1) ** (c.alpha / (1 - c.alpha)), 6 * sqrt(2)
    return min(1 / (4 * c.mu), 1 / n, 1 / (factor * max(K0, K1 * n**c.alpha, K2)))


def improved(method, c, n, d):
    theta, eta = 1 / sqrt(2), 1 / sqrt(8)
    if method == "korpelevich":
        return min(1 / (4 * c.mu), theta / (c.L0 + c.L1 * ((1 + theta) * n) ** c.alpha))
    if c.alpha == 1:
        return min(1 / (4 * c.mu), eta / ((c.L0 + c.L1 * n) * exp(c.L1 * d + eta)))
    B = ((1 + eta) * n + c.L0 * d) / (1 - c.alpha) + (c.L1 * d) ** (1 / (1 - c.alpha))
    return min(1 / (4 * c.mu), eta / (c.L0 + c.L1 * B**c.alpha))


def run(F, x, method, policy, iterations, constants=None, step=None, P=lambda u: u):
    """x after so many iterations, or at the first zero of F."""
    x = y = z = P(np.array(x, dtype=float))
    g = Fy = F(x) if method == "popov" or policy == "golden" else x
    exponent = constants.alpha / (1 - constants.alpha) if constants and constants.alpha < 1 else 0
    gamma, beta, theta, d = step, 1.0, 1.0, 0.0
    limit = {"backtracking": 1 / sqrt(2), "linesearch": 0.9}.get(policy)
    if policy == "golden":
        v = P(x - 1e-3 * g / norm(g))
        gamma = norm(v - x) / norm(F(v) - g) * (PHI / 2 if method == "graal" else 1)
    for k in range(iterations):
        if method == "popov":
            g, d = Fy, norm(x - y) if policy != "constant" else 0
        elif method != "graal" or policy == "constant":
            g = F(x)
        if not (n := norm(g)):
            break
        if policy == "clipped":
            gamma = 100 / (100 + k) * min(1, 1 / n, (d + 1) ** -exponent)
        elif policy == "clipped_independent":
            n = norm(F(y if method == "popov" else x))
            gamma = 100 / (100 + k) * min(1, 1 / n, (d + 1) ** -exponent)
        elif policy == "normalized":
            gamma = 100 / (100 + k) / n
        elif policy == "theory":
            gamma = theory(method, constants, n, d)
        elif policy == "improved":
            gamma = improved(method, constants, n, d)

        if method == "projection":
            x = P(x - gamma * g)
        elif method == "graal":
            old, x = x, P(z - gamma * g)
            z = ((PHI - 1) * x + z) / PHI
            if policy == "golden":
                g, g_old = F(x), g
                local = PHI * theta / (4 * gamma) * quotient(norm(x - old), norm(g - g_old)) ** 2
                new = min((1 / PHI + 1 / PHI**2) * gamma, local, 1e6)
                gamma, theta = new, PHI * new / gamma
        else:
            while True:
                if limit:
                    gamma = beta * min(1, 1 / n)
                y = P(x - gamma * g)
                Fy = F(y)
                if not limit or gamma * norm(g - Fy) <= limit * norm(x - y):
                    break
                beta *= SHRINK
            old, x = x, P(x - (gamma / 2 if method == "eg_plus" else gamma) * Fy)
            if limit:
                beta *= GROW
            elif policy == "golden":
                gamma = min(gamma, 0.99 * quotient(norm(y - old), norm(Fy - g)))
    return x
