"""Cache two values of F for a plugin's method, so that its calls of F are counted fairly.

Korpelevich's method, as copied from a textbook, calls F at x_k and at the trial point y_k. But
the main loop has already computed F(x_k), and a policy with a line search has just computed F(y_k).
The built-in methods read these values from the run's state `s`. A plugin that calls F again would
seem more costly than it is. So in a run with a plugin, F returns these two values from a cache, and
does not count the call.

On a stochastic problem a repeated call should draw a new sample. There the only cached value is
the policy's F(y_k), and only if the policy has set `s.tried` to say that the method may reuse it.
"""

from typing import Any

from varineq.solver.state import ExtraFields, State
from varineq.solver.vectors import Vector, copy, equal

EMPTY = -1.0  # the value of `_policy_k` when no value of the policy's is cached

# The fields that the cache adds to the state, with their initial values. The string "x0" stands
# for a vector that begins as a copy of the start.
FIELDS: ExtraFields = {
    "_policy_point": "x0",  # the last point at which the policy called F
    "_policy_value": "x0",  # the value of F there
    "_policy_k": EMPTY,  # the iteration of that call
    "_value_at_x": "x0",  # a copy of F(x_k), since a plugin may overwrite `s.Fx`
}


def wrap(F: Any, observe: Any, stochastic: bool, lags: bool, jit: Any) -> tuple[Any, Any, Any]:
    """Return the F for the method, the F for the policy, and the main loop's `observe`.

    The first reads the cache, and the other two fill it. Each F(s, u, out) sets out = F(u), and
    `observe` computes `s.Fx` = F(x_k) at each new iterate. Its argument `recorded` says whether
    that iterate goes into the trajectory. `lags` is true for a method such as Popov's, which never
    needs F(x_k), so that value is then not available to cache. The decorator `jit` compiles a
    function, or does nothing in a run in Python.
    """
    caches_value_at_x = not (stochastic or lags)

    @jit
    def observe_and_cache(s: State, recorded: bool) -> None:
        observe(s, recorded)
        copy(s._value_at_x, s.Fx)

    @jit
    def F_for_policy(s: State, u: Vector, out: Vector) -> None:
        copy(s._policy_point, u)
        F(s, u, out)
        copy(s._policy_value, out)
        s._policy_k = s.k

    @jit
    def F_for_method(s: State, u: Vector, out: Vector) -> None:
        # During a step, `s.last` is x_k. A call at the trial point `s.y` is counted even if that
        # point happens to equal x_k, since it is counted for the built-in methods too.
        if caches_value_at_x and u is not s.y and equal(u, s.last):
            copy(out, s._value_at_x)
        elif s._policy_k == s.k and (s.tried or not stochastic) and equal(u, s._policy_point):
            copy(out, s._policy_value)
            s._policy_k = EMPTY  # use it only once, since a second call may be for a new sample
        else:
            F(s, u, out)

    return F_for_method, F_for_policy, observe_and_cache
