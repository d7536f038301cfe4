"""Validate the settings of a run, and fill in their defaults.

`RunSettings` holds the keywords of `varineq.solve` that choose and tune the method. It picks the
method and the policy where the user has not, rejects settings that do not fit together, and
provides the initial values for the `State`, the object that holds a run's variables. The config's
reader uses the functions here too, so that it finds a mistake before any job runs.

The tables `METHODS` and `POLICIES` say what each method and policy needs. There `keeps` are the
values that it remembers between iterations, `options` are numbers that the user may set, and a
policy's `takes` says what else it reads, if anything: one of the settings "beta", "step" and
"first_step", or the problem's "constants".
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from varineq.solver import compat
from varineq.solver.arguments import MAX_EXACT_INTEGER, choice, count, number
from varineq.solver.constants import Constants, checked_alpha, exponent_of
from varineq.solver.methods import BUILT_IN_METHODS, METHODS, Method, lags
from varineq.solver.policies import (
    BUILT_IN_POLICIES,
    POLICIES,
    POLICIES_WITHOUT_K,
    Policy,
    builders_by_method,
    is_built_in,
)
from varineq.solver.state import check_fields

DEFAULT_METHOD = "eg_plus"  # chosen by `benchmarks/defaults.py`
DEFAULT_MAXITER = 100_000
DEFAULT_TOL = 1e-8
DEFAULT_BETA_A_AND_B = 100  # the paper's experiments use β_k = 100/(100 + k)
# The policy that a setting implies, if no policy is named.
IMPLIED_POLICY = {"step": "constant", "beta": "clipped", "first_step": "golden"}


def method_and_policy(method: str | None, policy: str | None) -> tuple[str, str]:
    """Validate a method and a policy, and return both, with the default for whichever is None."""
    if policy is None:
        method = DEFAULT_METHOD if method is None else choice("method", method, METHODS)
        policy = METHODS[method].default_policy
    policy = choice("policy", policy, POLICIES)
    suitable = list(builders_by_method(policy))  # the methods that can use this policy
    method = suitable[0] if method is None else choice("method", method, METHODS)
    if method not in suitable:
        policies = ", ".join(name for name in POLICIES if method in builders_by_method(name))
        raise ValueError(
            f"the policy {policy} is made for {', '.join(suitable)}; {method} takes: {policies}"
        )
    return method, policy


def beta_schedule(beta: Any) -> tuple[float, float]:
    """Return the (a, b) of β_k = a/(b + k) for the setting `beta`.

    `beta` is None, a pair, or a mapping with the keys a and b. It may also be a number, which means
    a constant β, and is returned as (β, 0).
    """
    if beta is None:
        beta = {}
    if isinstance(beta, tuple | list) and len(beta) == 2:
        beta = {"a": beta[0], "b": beta[1]}
    if not isinstance(beta, Mapping):
        return number("beta", beta, above=0), 0.0
    values = {choice("key of beta", key, ("a", "b")): value for key, value in beta.items()}
    a = number("beta's a", values.get("a", DEFAULT_BETA_A_AND_B), above=0)
    b = number("beta's b", values.get("b", DEFAULT_BETA_A_AND_B), above=0)
    return a, b


def checked_limits(maxiter: Any, maxfev: Any) -> tuple[int, int | None]:
    """Validate the limits on iterations and on calls of F, and return them as (maxiter, maxfev)."""
    maxfev = None if maxfev is None else count("maxfev", maxfev)
    if maxiter is not None:
        return count("maxiter", maxiter), maxfev
    if maxfev is not None:  # each iteration calls F, so this maxiter never ends a run early
        return maxfev, maxfev
    return DEFAULT_MAXITER, None


def _declared_fields(method: str, policy: str) -> dict[str, float | str]:
    """Return the fields that a method and a policy add to the state, with their initial values.

    Both declare these in their `keeps` and `options`. If both come from plugins, they may share a
    field by giving it the same initial value. Any other clash of names raises ValueError.
    """

    def fields_of(entry: Method | Policy) -> dict[str, float | str]:
        check_fields(entry.keeps, entry.options)
        return {**entry.keeps, **entry.options}

    of_method, of_policy = fields_of(METHODS[method]), fields_of(POLICIES[policy])
    for name in sorted(of_method.keys() & of_policy.keys()):
        if method in BUILT_IN_METHODS or policy in BUILT_IN_POLICIES:
            owner, other = (method, policy) if method in BUILT_IN_METHODS else (policy, method)
            raise ValueError(
                f"{owner} keeps {name} for itself, so {other} needs another name for its own"
            )
        if of_method[name] != of_policy[name]:
            raise ValueError(f"{method} and {policy} start {name} differently")
    return of_method | of_policy


def options_of(method: str, policy: str) -> dict[str, float]:
    """Return the options of a method and a policy together, with their defaults."""
    _declared_fields(method, policy)  # raises ValueError if they are malformed or clash
    both = {**METHODS[method].options, **POLICIES[policy].options}
    return {name: float(default) for name, default in both.items()}


def uses_alpha(method: str, policy: str) -> bool:
    """Tell whether this method and policy accept the setting `alpha`.

    It is for a term of Popov's clipped step size (`policies.clipped_popov`). So the policy must
    take β, and the method must *lag*: use F at the previous trial point and not at x_k, as Popov's
    does.
    """
    return lags(method) and POLICIES[policy].takes == "beta"


@dataclass
class RunSettings:
    """The keywords of `varineq.solve` that decide a run's iterates and when it ends.

    `solve` documents each. The constructor replaces them by validated values and defaults.
    """

    method: Any = None
    policy: Any = None
    tol: float = DEFAULT_TOL
    maxiter: Any = None
    beta: Any = None
    step: float | None = None
    first_step: float | None = None
    seed: int = 0
    options: Any = None
    maxfev: int | None = None
    average: str | None = None  # "x" or "y": report the mean of the iterates or the trial points
    alpha: float | None = None
    stochastic: bool = False  # whether the method gets noisy samples in place of F

    def __post_init__(self) -> None:
        # `for_stochastic_problem` needs these three as the user gave them.
        self._before_defaults = self.method, self.policy, self.options
        self.method, self.policy = self._choose_method_and_policy()
        self.tol = number("tol", self.tol, least=0)
        self.maxiter, self.maxfev = checked_limits(self.maxiter, self.maxfev)
        # `count` converts to a float, which would round a huge seed.
        is_huge = isinstance(self.seed, Integral) and self.seed > MAX_EXACT_INTEGER
        self.seed = int(self.seed) if is_huge else count("seed", self.seed)
        self._check_step_size_settings()
        self.options = self._checked_options()
        if self.average is not None:
            self.average = choice("average", self.average, ("x", "y"))
            if self.average == "y" and not METHODS[self.method].trial_point:
                raise ValueError(f"{self.method} has no trial point y to average; average x")

    def _step_size_settings(self) -> list[str]:
        """List which of the settings `step`, `beta` and `first_step` the user has given."""
        return [name for name in IMPLIED_POLICY if getattr(self, name) is not None]

    def _choose_method_and_policy(self) -> tuple[str, str]:
        if self.policy is not None:
            return method_and_policy(self.method, self.policy)
        implied = next((IMPLIED_POLICY[name] for name in self._step_size_settings()), None)
        if self.stochastic and implied in (None, "clipped"):
            # The usual default policies compare two values of F, which fails with noise. `clipped`
            # runs, but noise can lead it to a wrong point. So it is chosen only for a method that
            # cannot use `clipped_independent`.
            method = None if self.method is None else choice("method", self.method, METHODS)
            for policy in ("clipped_independent", "clipped"):
                if method is None or method in builders_by_method(policy):
                    return method_and_policy(method, policy)
        return method_and_policy(self.method, implied)

    def _check_step_size_settings(self) -> None:
        """Validate `step`, `beta`, `first_step` and `alpha`, and that the policy uses each."""
        takes = POLICIES[self.policy].takes
        for name in self._step_size_settings():
            if name != takes:
                policies = " or ".join(p for p in POLICIES if POLICIES[p].takes == name)
                raise ValueError(f"{name} is for the policy {policies}, not {self.policy}")
        if takes == "step":
            if self.step is None:
                raise ValueError(f"the policy {self.policy} needs a step size, such as step=0.1")
            self.step = number("step", self.step, above=0)
        if self.first_step is not None:
            self.first_step = number("first_step", self.first_step, above=0)
        beta_schedule(self.beta)  # raises ValueError if it is malformed
        if self.alpha is not None:
            if not uses_alpha(self.method, self.policy):
                raise ValueError(
                    f"alpha is for popov's clipped step size, not for {self.method}/{self.policy}"
                )
            self.alpha = checked_alpha(self.alpha)

    def _checked_options(self) -> dict[str, float]:
        """Return every option of the method and the policy, with its given value or its default."""
        options = options_of(self.method, self.policy)
        if not isinstance(self.options, Mapping | None):
            raise ValueError(f'options is a mapping such as {{"b1": 0.9}}, not {self.options!r}')
        for name, value in (self.options or {}).items():
            if name not in options:
                by_itself = f". Give {name} by itself" if name in IMPLIED_POLICY else ""
                raise ValueError(
                    f"{self.method}/{self.policy} has no option {name!r}; "
                    f"it has: {', '.join(options) or 'none'}{by_itself}"
                )
            options[name] = number(f"the option {name}", value)
        return options

    def for_stochastic_problem(self) -> "RunSettings":
        """Return these settings with the defaults chosen again, now for a stochastic problem."""
        method, policy, options = self._before_defaults
        return replace(self, method=method, policy=policy, options=options, stochastic=True)

    def extra_fields(self) -> dict[str, float | str]:
        """Return the fields that the method and policy add to the `State`, with initial values."""
        # A plugin for an earlier release may use the built-in fields without declaring them.
        for_old_plugins = {} if is_built_in(self.method, self.policy) else compat.UNDECLARED_FIELDS
        return {**for_old_plugins, **_declared_fields(self.method, self.policy), **self.options}

    def policy_fields(self, constants: Constants | None) -> dict[str, float]:
        """Return the `State`'s fields for the policy's settings and for the constants of F.

        Raises ValueError if the policy needs the problem's constants, and there are none.
        """
        a, b = beta_schedule(self.beta)
        values = {"a": a, "b": b}
        if self.step is not None:
            values["step"] = self.step
        if self.first_step is not None:
            values["first_step"] = self.first_step
        if constants is not None:
            values |= {name: getattr(constants, name) for name in ("alpha", "mu", "L0", "L1")}
        if self.alpha is not None:
            values["alpha"] = self.alpha
        if values.get("alpha", 1) < 1:
            values["exponent"] = exponent_of(values["alpha"])  # α/(1−α)
        if POLICIES[self.policy].takes == "constants":
            if constants is None:
                raise ValueError(
                    f"the policy {self.policy} needs the problem's constants, "
                    "Problem(..., constants=Constants(alpha, L0, L1, mu, p)); "
                    "policies such as backtracking and clipped need none"
                )
            if constants.alpha < 1 and self.policy not in POLICIES_WITHOUT_K:
                values |= zip(("K0", "K1", "K2"), constants.K, strict=True)
        return values

    def note_on_missing_alpha(self, constants: Constants | None) -> str:
        """Return a sentence for the run's message if the step size lacks α, and otherwise ""."""
        needs_alpha = uses_alpha(self.method, self.policy) and self.policy in BUILT_IN_POLICIES
        if needs_alpha and constants is None and self.alpha is None:
            return (
                "The paper's third term of this step size, (d + 1)^(−α/(1−α)), is left out because "
                "α is unknown; give alpha to include it."
            )
        return ""


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
