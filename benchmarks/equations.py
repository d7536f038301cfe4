"""23 standard systems of nonlinear equations F(x) = 0, on which `auto` is tested.

They are from Moré, Garbow and Hillstrom (1981) and from Burkardt's collection TEST_NONLIN, and have
the names that they have there. Each function takes x, of any size that its system allows, and
returns F(x). `cases` gives each with its standard start x₀, and with the harder 10x₀ and 100x₀.
"""

import numpy as np


def rosenbrock(x):
    return np.r_[1 - x[0], 10 * (x[1:] - x[:-1] ** 2)]


def powell_singular(x):
    a, b, c, d = x
    return np.array([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2])


def powell_badly_scaled(x):
    return np.array([1e4 * x[0] * x[1] - 1, np.exp(-x).sum() - 1.0001])


def wood(x):
    a, b, c, d = x
    first, second = b - a * a, d - c * c
    return np.array(
        [
            -200 * a * first - (1 - a),
            200 * first + 20.2 * (b - 1) + 19.8 * (d - 1),
            -180 * c * second - (1 - c),
            180 * second + 20.2 * (d - 1) + 19.8 * (b - 1),
        ]
    )


def helical_valley(x):
    turn = (np.arctan2(x[1], x[0]) / (2 * np.pi) + 0.25) % 1 - 0.25  # from −¼ to ¾
    return np.array([10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]])


def watson(x):
    """Half the gradient of Watson's sum of 31 squares."""
    t, j = np.arange(1, 30)[:, None] / 29, np.arange(len(x))
    values, slopes = t**j, j * t ** (j - 1.0)
    misfit = slopes @ x - (values @ x) ** 2 - 1
    F = misfit @ (slopes - 2 * (values @ x)[:, None] * values)
    last = x[1] - x[0] ** 2 - 1
    F[:2] += x[0] * (1 - 2 * last), last
    return F


def chebyquad(x):
    """At a solution, averaging over the nodes x integrates n Chebyshev polynomials exactly."""
    means = np.polynomial.chebyshev.chebvander(2 * x - 1, len(x))[:, 1:].mean(axis=0)
    means[1::2] += 1 / (np.arange(2, len(x) + 1, 2) ** 2 - 1)
    return means


def brown_almost_linear(x):
    return np.r_[x[:-1] + x.sum() - (len(x) + 1), x.prod() - 1]


def _grid(n):
    """Return n equally spaced points strictly between 0 and 1."""
    return np.arange(1, n + 1) / (n + 1)


def boundary_value(x):
    t, padded = _grid(len(x)), np.r_[0, x, 0]
    return 2 * x - padded[:-2] - padded[2:] + t[0] ** 2 * (x + t + 1) ** 3 / 2


def integral_equation(x):
    t = _grid(len(x))
    green = np.minimum.outer(t, t) * (1 - np.maximum.outer(t, t))
    return x + t[0] / 2 * green @ (x + t + 1) ** 3


def trigonometric(x):
    n = len(x)
    return n - np.cos(x).sum() + np.arange(1, n + 1) * (1 - np.cos(x)) - np.sin(x)


def variably_dimensioned(x):
    j = np.arange(1, len(x) + 1)
    total = j @ (x - 1)
    return x - 1 + j * total * (1 + 2 * total**2)


def broyden_tridiagonal(x):
    padded = np.r_[0, x, 0]
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def broyden_banded(x):
    offset = np.subtract.outer(range(len(x)), range(len(x)))
    neighbours = (offset >= -1) & (offset <= 5) & (offset != 0)
    return x * (2 + 5 * x * x) + 1 - neighbours @ (x * (1 + x))


def hammarling(x):
    """A solution is a square root of a nearly singular matrix."""
    X = x.reshape(side := round(len(x) ** 0.5), side)
    target = 1e-4 * np.eye(side)
    target[0, 1] = 1
    return (X @ X - target).ravel()


def dennis_schnabel(x):
    return np.array([x.sum() - 3, x @ x - 9])


def sample_18(x):
    bell = [(1 - np.exp(-t * t)) / t if t else 0.0 for t in x]
    return np.array([x[1] ** 2 * bell[0], x[0] * bell[1]])


def sample_19(x):
    return x * (x @ x)


def scalar(x):
    return x * (x - 5) ** 2


def freudenstein_roth(x):
    a, b = x
    return np.array([a - b**3 + 5 * b**2 - 2 * b - 13, a + b**3 + b**2 - 14 * b - 29])


def boggs(x):
    return np.array([x[0] ** 2 - x[1] + 1, x[0] - np.cos(np.pi * x[1] / 2)])


def chandrasekhar(x):
    mu = (np.arange(len(x)) + 0.5) / len(x)
    return x - 1 / (1 - 0.9 / (2 * len(x)) * (mu[:, None] / np.add.outer(mu, mu)) @ x)


def starts(n=10):
    """List each system with its x₀.

    A system of variable size gets n unknowns, but `watson` at most 6 and `chebyquad` at most 7.
    """
    t = _grid(n)
    return [
        (rosenbrock, np.r_[-1.2, np.ones(n - 1)]),
        (powell_singular, [3, -1, 0, 1]),
        (powell_badly_scaled, [0, 1]),
        (wood, [-3, -1, -3, -1]),
        (helical_valley, [-1, 0, 0]),
        (watson, np.zeros(min(n, 6))),
        (chebyquad, _grid(min(n, 7))),
        (brown_almost_linear, np.full(n, 0.5)),
        (boundary_value, t * (t - 1)),
        (integral_equation, t * (t - 1)),
        (trigonometric, np.full(n, 1 / n)),
        (variably_dimensioned, 1 - np.arange(1, n + 1) / n),
        (broyden_tridiagonal, -np.ones(n)),
        (broyden_banded, -np.ones(n)),
        (hammarling, np.eye(2).ravel()),
        (hammarling, np.eye(3).ravel()),
        (dennis_schnabel, [1, 5]),
        (sample_18, [2, 2]),
        (sample_19, [3, 3]),
        (scalar, [1]),
        (freudenstein_roth, [0.5, -2]),
        (boggs, [1, 0]),
        (chandrasekhar, np.ones(n)),
    ]


def cases(n=10):
    """Yield the name, F and start of each of the 69 test cases."""
    for F, x0 in starts(n):
        for factor in (1, 10, 100):
            start = factor * np.array(x0, float)
            if factor > 1 and not start.any():  # as in MINPACK, x₀ = 0 becomes all 10 or all 100
                start += factor
            yield f"{F.__name__}, n = {len(x0)}, from {factor}·x₀", F, start
