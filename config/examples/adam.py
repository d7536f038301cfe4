"""A new method with two hyperparameters: ExtraAdam, after Gidel et al. (2019)."""

import numpy as np

from varineq.solver.methods import METHODS, Method


def extra_adam(F, descend):
    """Korpelevich's two half steps, each along Adam's direction in place of F."""

    def direction(s, g, t):
        s.m = s.b1 * s.m + (1 - s.b1) * g
        s.v = s.b2 * s.v + (1 - s.b2) * g * g
        return s.m / (1 - s.b1**t) / (np.sqrt(s.v / (1 - s.b2**t)) + 1e-8)

    def step(s, gamma):
        descend(s, s.x, gamma, direction(s, s.Fx, 2 * s.k + 1), s.y)
        F(s, s.y, s.Fy)
        descend(s, s.x, gamma, direction(s, s.Fy, 2 * s.k + 2), s.x)

    return step


METHODS["adam"] = Method(
    extra_adam,
    default_policy="constant",
    like="projection",  # so it may use the policies of projection
    keeps={"m": "zeros", "v": "zeros"},
    options={"b1": 0.9, "b2": 0.999},
)
