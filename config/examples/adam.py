"""A plugin that adds a method with two hyperparameters: ExtraAdam, after Gidel et al. (2019)."""

import numpy as np

from varineq.solver.methods import METHODS, Method


def extra_adam(F, descend):
    """Make Korpelevich's two moves, each along Adam's direction in place of F."""

    def direction(s, g, t):
        """Update the running means m of g and v of g², where g is the t-th value of F."""
        s.m = s.b1 * s.m + (1 - s.b1) * g
        s.v = s.b2 * s.v + (1 - s.b2) * g * g
        return s.m / (1 - s.b1**t) / (np.sqrt(s.v / (1 - s.b2**t)) + 1e-8)

    def step(s, gamma):
        """Make iteration s.k. `s` is the run's state, and `gamma` the step size."""
        descend(s, s.x, gamma, direction(s, s.Fx, 2 * s.k + 1), s.y)  # y = P(x − γ·direction)
        F(s, s.y, s.Fy)  # Fy = F(y)
        descend(s, s.x, gamma, direction(s, s.Fy, 2 * s.k + 2), s.x)

    return step


METHODS["adam"] = Method(
    extra_adam,
    default_policy="constant",
    like="projection",  # so it may use the policies of projection
    keeps={"m": "zeros", "v": "zeros"},  # the vectors s.m and s.v, which start at 0
    options={"b1": 0.9, "b2": 0.999},  # the hyperparameters s.b1 and s.b2
)
