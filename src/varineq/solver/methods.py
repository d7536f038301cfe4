"""The five methods. Each is one iteration, x_k → x_{k+1}, with the step γ_k given.

On entry `s.Fx` is F(x_k); for Popov, `s.Fy` is F(y_{k−1}) instead. `F(s, u, out)` sets
out = F(u), and `descend(s, u, γ, g, out)` sets out = P(u − γ·g). A policy that searches has
already found y_k and F(y_k), and says so in `s.tried`. A method that skips that test gets the same
iterates for the same number of calls (see `engine/billing.py`), only a little more slowly.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from varineq.solver.state import State
from varineq.solver.vectors import Vector, combine

Operator = Callable[[State, Vector, Vector], None]
Descend = Callable[[State, Vector, float, Vector, Vector], None]
Step = Callable[[State, float], None]

PHI = 1.5  # φ of the golden ratio algorithm


def projection(F: Operator, descend: Descend) -> Step:
    """Step along F and project.

        x⁺ = P(x − γ F(x))

    With `clipped` steps x converges to a solution. Theorem 4.1 of the paper.
    """

    def step(s: State, gamma: float) -> None:
        descend(s, s.x, gamma, s.Fx, s.x)

    return step


def korpelevich(F: Operator, descend: Descend) -> Step:
    """Extragradient: look ahead from x, then step from x along F at the trial point.

        y = P(x − γ F(x)),    x⁺ = P(x − γ F(y))

    With `theory` steps, dist(x, U*) never grows. Korpelevich (1976); Theorem 5.2 of the paper.
    """

    def step(s: State, gamma: float) -> None:
        if not s.tried:
            descend(s, s.x, gamma, s.Fx, s.y)
            F(s, s.y, s.Fy)
        descend(s, s.x, gamma, s.Fy, s.x)

    return step


def popov(F: Operator, descend: Descend) -> Step:
    """Optimistic gradient: look ahead with the last trial point's F, so one call an iteration.

        y = P(x − γ F(y⁻)),    x⁺ = P(x − γ F(y))

    With `theory` steps, dist²(x, U*) + ‖x − y⁻‖² never grows. Popov (1980); Theorem 6.2.
    """

    def step(s: State, gamma: float) -> None:
        descend(s, s.x, gamma, s.Fy, s.y)
        F(s, s.y, s.Fy)
        descend(s, s.x, gamma, s.Fy, s.x)

    return step


def eg_plus(F: Operator, descend: Descend) -> Step:
    """Extragradient with a second step of half the length.

        y = P(x − γ F(x)),    x⁺ = P(x − γ/2 F(y))

    Made for weak Minty problems. With `golden` steps it is the baseline, from Böhm (2023).
    """

    def step(s: State, gamma: float) -> None:
        if not s.tried:
            descend(s, s.x, gamma, s.Fx, s.y)
            F(s, s.y, s.Fy)
        descend(s, s.x, gamma / 2, s.Fy, s.x)

    return step


def graal(F: Operator, descend: Descend) -> Step:
    """The golden ratio algorithm: step from a running average z of the iterates.

        x⁺ = P(z − γ F(x)),    z⁺ = ((φ − 1) x⁺ + z)/φ

    With `golden` steps it converges for monotone, locally Lipschitz F. Malitsky (2020).
    """

    def step(s: State, gamma: float) -> None:
        descend(s, s.z, gamma, s.Fx, s.x)
        combine(s.z, (PHI - 1) / PHI, s.x, 1 / PHI, s.z)

    return step


class Method(NamedTuple):
    """An entry of the table `METHODS`. docs/extending.md has examples."""

    build: Callable[[Operator, Descend], Step]
    default_policy: str
    lags: bool = False  # whether it is steered by F(y_{k−1}), and so never needs F(x_k)
    like: str | None = None  # a method whose policies suit this one too
    keeps: Mapping[str, float | str] = {}  # its own fields of `s`: a number, "x0" or "zeros" each
    options: Mapping[str, float] = {}  # numbers that the user may set, with their defaults
    trial_point: bool = True  # whether it leaves a trial point y_k in `s.y`


METHODS = {
    "projection": Method(projection, "clipped", trial_point=False),
    "korpelevich": Method(korpelevich, "backtracking"),
    "popov": Method(popov, "clipped", lags=True),
    "eg_plus": Method(eg_plus, "linesearch"),
    "graal": Method(graal, "golden", keeps={"z": "x0"}, trial_point=False),
}
BUILT_IN_METHODS = dict(METHODS)


def likenesses(method: str) -> list[str]:
    """The method, the one that it is `like`, the one that this is like, and so on."""
    chain = [method]
    while (like := METHODS[chain[-1]].like) in METHODS and like not in chain:
        chain.append(str(like))
    return chain


def lags(method: str) -> bool:
    """Whether the method, or one that it is `like`, is steered by F(y_{k−1})."""
    return any(METHODS[name].lags for name in likenesses(method))
