"""The five built-in methods. Each is one iteration, x_k → x_{k+1}, with the step size γ given.

A method is written as a *builder*, a function that gets two functions for the problem at hand,

    F(s, u, out)                sets out = F(u)
    descend(s, u, γ, g, out)    sets out = P(u − γ·g), where P projects onto the set

and returns step(s, γ), which replaces x_k in `s.x` by x_{k+1}. Here `s` is the run's `State`, and
all work is done in place on its vectors. The main loop calls `step` once in each iteration.

When `step` is called, `s.Fx` is F(x_k). The exception is Popov's method, which needs only
F(y_{k−1}) and finds it in `s.Fy`. If `s.tried` is true, the policy's line search has already put
the trial point y_k into `s.y`, and F(y_k) into `s.Fy`.

In the formulas, x⁺ is the next iterate, y⁻ the previous trial point, and U* the set of solutions.
`clipped`, `theory` and `golden` are policies, which `policies.py` defines.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from varineq.solver.state import State
from varineq.solver.vectors import Vector, combine

Operator = Callable[[State, Vector, Vector], None]
Descend = Callable[[State, Vector, float, Vector, Vector], None]
Step = Callable[[State, float], None]

PHI = 1.5  # φ of the golden ratio algorithm, as in Malitsky's experiments; it may be up to 1.618


def projection(F: Operator, descend: Descend) -> Step:
    """Step along F and project.

        x⁺ = P(x − γ F(x))

    With the policy `clipped`, x converges to a solution. Theorem 4.1 of the paper.
    """

    def step(s: State, gamma: float) -> None:
        descend(s, s.x, gamma, s.Fx, s.x)

    return step


def korpelevich(F: Operator, descend: Descend) -> Step:
    """Extragradient: look ahead from x, then step from x along F at the trial point.

        y = P(x − γ F(x)),    x⁺ = P(x − γ F(y))

    With the policy `theory`, dist(x, U*) never grows. Korpelevich (1976); Theorem 5.2 of the paper.
    """

    def step(s: State, gamma: float) -> None:
        if not s.tried:
            descend(s, s.x, gamma, s.Fx, s.y)
            F(s, s.y, s.Fy)
        descend(s, s.x, gamma, s.Fy, s.x)

    return step


def popov(F: Operator, descend: Descend) -> Step:
    """Optimistic gradient: look ahead along F at the previous trial point, which saves a call of F.

        y = P(x − γ F(y⁻)),    x⁺ = P(x − γ F(y))

    With the policy `theory`, dist²(x, U*) + ‖x − y⁻‖² never grows. Popov (1980); Theorem 6.2.
    """

    def step(s: State, gamma: float) -> None:
        descend(s, s.x, gamma, s.Fy, s.y)
        F(s, s.y, s.Fy)
        descend(s, s.x, gamma, s.Fy, s.x)

    return step


def eg_plus(F: Operator, descend: Descend) -> Step:
    """Extragradient with half the step size in the second move.

        y = P(x − γ F(x)),    x⁺ = P(x − γ/2 F(y))

    It also solves some problems that are not monotone. With the policy `golden` it is the baseline
    of the paper's figures, from Böhm (2023).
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

    With the policy `golden` it converges for monotone, locally Lipschitz F. Malitsky (2020).
    """

    def step(s: State, gamma: float) -> None:
        descend(s, s.z, gamma, s.Fx, s.x)
        combine(s.z, (PHI - 1) / PHI, s.x, 1 / PHI, s.z)  # writes z⁺ into its first argument

    return step


class Method(NamedTuple):
    """An entry of the table `METHODS`. docs/extending.md has examples."""

    build: Callable[[Operator, Descend], Step]
    default_policy: str
    lags: bool = False  # whether it uses F(y_{k−1}) and never needs F(x_k), as Popov's does
    like: str | None = None  # another method, whose policies may be used with this one too
    # The fields that the method adds to the state, each with its initial value. That is a number,
    # or, if the field is a vector, either "x0" (a copy of the start) or "zeros".
    keeps: Mapping[str, float | str] = {}
    options: Mapping[str, float] = {}  # numbers that the user may set, with their defaults
    trial_point: bool = True  # whether it leaves a trial point y_k in `s.y`


METHODS = {
    "projection": Method(projection, "clipped", trial_point=False),
    "korpelevich": Method(korpelevich, "backtracking"),
    "popov": Method(popov, "clipped", lags=True),
    "eg_plus": Method(eg_plus, "linesearch"),
    "graal": Method(graal, "golden", keeps={"z": "x0"}, trial_point=False),
}
BUILT_IN_METHODS = dict(METHODS)  # a copy, since plugins add to METHODS


def like_chain(method: str) -> list[str]:
    """List the method, then the method that its field `like` names, then that one's, and so on."""
    chain = [method]
    while (like := METHODS[chain[-1]].like) in METHODS and like not in chain:
        chain.append(str(like))
    return chain


def lags(method: str) -> bool:
    """Tell whether `Method.lags` is set for this method, or for one that it is `like`."""
    return any(METHODS[name].lags for name in like_chain(method))
