"""What to run: a method, a policy that suits it, and their settings, all checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from varineq.solver import compat
from varineq.solver.arguments import choice, count, number
from varineq.solver.compat import UNDECLARED_FIELDS
from varineq.solver.constants import Constants, checked_alpha, exponent_of
from varineq.solver.methods import BUILT_IN_METHODS, METHODS, lags
from varineq.solver.policies import (
    BUILT_IN_POLICIES,
    POLICIES,
    WITHOUT_K,
    builders_by_method,
    is_built_in,
)
from varineq.solver.state import check_fields

DEFAULT_METHOD = "eg_plus"  # chosen by `benchmarks/defaults.py`
DEFAULT_MAXITER = 100_000
# The policy that a setting implies, if no policy is named.
IMPLIED_POLICY = {"step": "constant", "beta": "clipped", "first_step": "golden"}


def method_and_policy(method: str | None, policy: str | None) -> tuple[str, str]:
    """The method and the policy, with the default for whichever is None."""
    if policy is None:
        method = DEFAULT_METHOD if method is None else choice("method", method, METHODS)
        policy = METHODS[method].default_policy
    policy = choice("policy", policy, POLICIES)
    suited = builders_by_method(policy)
    method = next(iter(suited)) if method is None else choice("method", method, METHODS)
    if method not in suited:
        valid = ", ".join(name for name in POLICIES if method in builders_by_method(name))
        raise ValueError(
            f"the policy {policy} is made for {', '.join(suited)}; {method} takes: {valid}"
        )
    return method, policy


def beta_schedule(beta: Any) -> tuple[float, float]:
    """(a, b) of β_k = a/(b + k), with b = 0 for a constant β."""
    if beta is None:
        beta = {}
    if isinstance(beta, tuple | list) and len(beta) == 2:
        beta = dict(zip("ab", beta, strict=True))
    if not isinstance(beta, Mapping):
        return number("beta", beta, above=0), 0.0
    given = {choice("key of beta", key, "ab"): value for key, value in beta.items()}
    a, b = (number(f"beta's {key}", given.get(key, 100), above=0) for key in "ab")
    return a, b


def limits(maxiter: Any, maxfev: Any) -> tuple[int, int | None]:
    """The most iterations and the most calls of F. A budget of calls lifts the default maxiter."""
    maxfev = None if maxfev is None else count("maxfev", maxfev)
    if maxiter is not None:
        return count("maxiter", maxiter), maxfev
    return DEFAULT_MAXITER if maxfev is None else maxfev, maxfev  # an iteration makes a call


def _declared(method: str, policy: str) -> dict[str, float | str]:
    """The `keeps` and `options` of a method and a policy together, with their first values.

    A plugin's method and policy may share a field by declaring it alike. A built-in shares none.
    """
    first, second = METHODS[method], POLICIES[policy]
    check_fields(first.keeps, first.options)
    check_fields(second.keeps, second.options)
    of_method, of_policy = {**first.keeps, **first.options}, {**second.keeps, **second.options}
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
    """The options of a method and a policy together, with their defaults."""
    _declared(method, policy)
    both = {**METHODS[method].options, **POLICIES[policy].options}
    return {name: float(default) for name, default in both.items()}


def uses_alpha(method: str, policy: str) -> bool:
    """Whether this is a clipped step of Popov's kind, whose third term needs α."""
    return lags(method) and POLICIES[policy].takes == "beta"


@dataclass
class RunSettings:
    """The keywords of `varineq.solve` that decide a run's iterates and its end."""

    method: Any = None
    policy: Any = None
    tol: float = 1e-8
    maxiter: Any = None
    beta: Any = None
    step: float | None = None
    first_step: float | None = None
    seed: int = 0
    options: Any = None
    maxfev: int | None = None
    average: str | None = None
    alpha: float | None = None
    stochastic: bool = False  # whether the method sees samples of F

    def __post_init__(self) -> None:
        self._as_given = self.method, self.policy, self.options
        self.method, self.policy = self._chosen_pair()
        self.tol = number("tol", self.tol, least=0)
        self.maxiter, self.maxfev = limits(self.maxiter, self.maxfev)
        exact = isinstance(self.seed, Integral) and self.seed > 2**53  # a float would round it
        self.seed = int(self.seed) if exact else count("seed", self.seed)
        self._check_step_settings()
        self.options = self._checked_options()
        if self.average is not None:
            self.average = choice("average", self.average, ("x", "y"))
            if self.average == "y" and not METHODS[self.method].trial_point:
                raise ValueError(f"{self.method} has no trial point y to average; average x")

    def _step_settings(self) -> dict[str, Any]:
        """Those of `step`, `beta` and `first_step` that are given."""
        return {
            name: getattr(self, name) for name in IMPLIED_POLICY if getattr(self, name) is not None
        }

    def _chosen_pair(self) -> tuple[str, str]:
        if self.policy is not None:
            return method_and_policy(self.method, self.policy)
        implied = next((IMPLIED_POLICY[name] for name in self._step_settings()), None)
        if self.stochastic and implied in (None, "clipped"):
            # Noise defeats the searches and `golden`, and biases `clipped`.
            method = None if self.method is None else choice("method", self.method, METHODS)
            for policy in ("clipped_independent", "clipped"):
                if method is None or method in builders_by_method(policy):
                    return method_and_policy(method, policy)
        return method_and_policy(self.method, implied)

    def _check_step_settings(self) -> None:
        takes = POLICIES[self.policy].takes
        for name in self._step_settings():
            if name != takes:
                users = " or ".join(p for p in POLICIES if POLICIES[p].takes == name)
                raise ValueError(f"{name} is for the policy {users}, not {self.policy}")
        if takes == "step":
            if self.step is None:
                raise ValueError(f"the policy {self.policy} needs a step, such as 0.1")
            self.step = number("step", self.step, above=0)
        if self.first_step is not None:
            self.first_step = number("first_step", self.first_step, above=0)
        beta_schedule(self.beta)
        if self.alpha is not None:
            if not uses_alpha(self.method, self.policy):
                raise ValueError(
                    f"alpha is for popov's clipped steps, not for {self.method}/{self.policy}"
                )
            self.alpha = checked_alpha(self.alpha)

    def _checked_options(self) -> dict[str, float]:
        """Every option of the method and the policy, with its given value or its default."""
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

    def for_samples(self) -> "RunSettings":
        """The same keywords for a stochastic problem, on which the default policy is another."""
        method, policy, options = self._as_given
        return replace(self, method=method, policy=policy, options=options, stochastic=True)

    def keeps(self) -> dict[str, float | str]:
        """The fields that the method and the policy add to the `State`, with their first values."""
        undeclared = {} if is_built_in(self.method, self.policy) else UNDECLARED_FIELDS
        return {**undeclared, **_declared(self.method, self.policy), **self.options}

    def numbers(self, constants: Constants | None) -> dict[str, float]:
        """The values of the `State`'s fields for the policy's settings and the constants of F."""
        values = dict(zip("ab", beta_schedule(self.beta), strict=True))
        if self.step is not None:
            values["step"] = self.step
        if self.first_step is not None:
            values["first_step"] = self.first_step
        if constants is not None:
            values |= {name: getattr(constants, name) for name in ("alpha", "mu", "L0", "L1")}
        if self.alpha is not None:
            values["alpha"] = self.alpha
        if values.get("alpha", 1) < 1:
            values["exponent"] = exponent_of(values["alpha"])
        if POLICIES[self.policy].takes == "constants":
            if constants is None:
                raise ValueError(
                    f"the policy {self.policy} needs the problem's constants, "
                    "Problem(..., constants=Constants(alpha, L0, L1, mu, p)); "
                    "policies such as backtracking and clipped need none"
                )
            if constants.alpha < 1 and self.policy not in WITHOUT_K:
                values |= zip(("K0", "K1", "K2"), constants.K, strict=True)
        return values

    def remark(self, constants: Constants | None) -> str:
        """A sentence for the run's message if the step is not quite the paper's, or else ""."""
        unknown = constants is None and self.alpha is None
        if unknown and uses_alpha(self.method, self.policy) and self.policy in BUILT_IN_POLICIES:
            return (
                "The paper's third term of this step, (d + 1)^(−α/(1−α)), is left out because α is "
                "unknown; give alpha to include it."
            )
        return ""


compat.add_old_names(globals())
