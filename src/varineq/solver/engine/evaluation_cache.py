"""Bill a plugin only for the values of F that the run does not have yet.

A textbook's extragradient step asks for F(x_k) and F(y_k). But the main loop has F(x_k) already,
and a policy that searches has just found F(y_k). The built-in methods know this. In a run with a
plugin, F knows it too, and answers these two requests from memory without counting a call.

Samples are different: whoever asks again wants a new one. So on a stochastic problem F answers
from memory only if the policy offers its trial point, by setting `s.tried`.
"""

from typing import Any

from varineq.solver.state import State
from varineq.solver.vectors import Vector, copy, equal

KEEPS: dict[str, float | str] = {
    "_rule_point": "x0",  # the last point at which the policy called F,
    "_rule_value": "x0",  # the value there,
    "_rule_k": -1.0,  # and the iteration in which it did
    "_value_at_x": "x0",  # F(x_k), since a plugin may overwrite `s.Fx`
}


def wrap(F: Any, observe: Any, sampled: bool, lags: bool, jit: Any) -> tuple[Any, Any, Any]:
    """The F for the method, the F for the policy, and the main loop's `observe`."""
    has_value_at_x = not (sampled or lags)

    @jit
    def observe_and_remember(s: State, recorded: bool) -> None:
        observe(s, recorded)
        copy(s._value_at_x, s.Fx)

    @jit
    def rule_F(s: State, u: Vector, out: Vector) -> None:
        copy(s._rule_point, u)
        F(s, u, out)
        copy(s._rule_value, out)
        s._rule_k = s.k

    @jit
    def step_F(s: State, u: Vector, out: Vector) -> None:
        # During a step, `last` is x_k. A trial point that has stuck there is billed, as it is to
        # the built-in methods.
        if has_value_at_x and u is not s.y and equal(u, s.last):
            copy(out, s._value_at_x)
        elif s._rule_k == s.k and (s.tried or not sampled) and equal(u, s._rule_point):
            copy(out, s._rule_value)
            s._rule_k = -1  # only once, since a second request may be for a new sample
        else:
            F(s, u, out)

    return step_F, rule_F, observe_and_remember
