"""What to run: a method, a policy that suits it, and their settings, all checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from varineq.solver.arguments import choice, count, number
from varineq.solver.constants import Constants
from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES, rules
from varineq.solver.state import check_keeps

DEFAULT_METHOD = "eg_plus"  # from `benchmarks/defaults.py`
IMPLIED = {"step": "constant", "beta": "clipped", "first_step": "golden"}  # if no policy is named


def pair(method: str | None, policy: str | None) -> tuple[str, str]:
    """The method and the policy, with the default for whichever is None."""
    if policy is None:
        method = DEFAULT_METHOD if method is None else choice("method", method, METHODS)
        policy = METHODS[method].default_policy
    policy = choice("policy", policy, POLICIES)
    suited = rules(policy)
    method = next(iter(suited)) if method is None else choice("method", method, METHODS)
    if method not in suited:
        valid = ", ".join(name for name in POLICIES if method in rules(name))
        raise ValueError(
            f"the policy {policy} is made for {', '.join(suited)}; {method} takes: {valid}"
        )
    return method, policy


def schedule(beta: Any) -> tuple[float, float]:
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


@dataclass
class Settings:
    """The keywords of `varineq.solve`."""

    method: Any = None
    policy: Any = None
    tol: float = 1e-8
    maxiter: int = 100_000
    beta: Any = None
    step: float | None = None
    first_step: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        given = {"step": self.step, "beta": self.beta, "first_step": self.first_step}
        self._named = self.method, self.policy
        if self.policy is None:
            self.policy = next(
                (IMPLIED[k] for k, value in given.items() if value is not None), None
            )
        self.method, self.policy = pair(self.method, self.policy)
        self.tol = number("tol", self.tol, least=0)
        self.maxiter = count("maxiter", self.maxiter)
        exact = isinstance(self.seed, Integral) and self.seed > 2**53  # a float would round it
        self.seed = int(self.seed) if exact else count("seed", self.seed)
        takes = POLICIES[self.policy].takes
        for name, value in given.items():
            if value is not None and takes != name:
                users = " or ".join(p for p in POLICIES if POLICIES[p].takes == name)
                raise ValueError(f"{name} is for the policy {users}, not {self.policy}")
        if takes == "step":
            if self.step is None:
                raise ValueError(f"the policy {self.policy} needs a step, such as 0.1")
            self.step = number("step", self.step, above=0)
        if self.first_step is not None:
            self.first_step = number("first_step", self.first_step, above=0)
        schedule(self.beta)

    def for_samples(self) -> "Settings":
        """For a stochastic problem. No search works on noise, so the default policy is another."""
        method, policy = self._named
        unbiased = "clipped_independent"
        free = policy is None and self.step is None and self.first_step is None
        if free and (method is None or self.method in rules(unbiased)):
            return replace(self, method=method, policy=unbiased)
        if free and self.method in rules("clipped"):
            return replace(self, policy="clipped")
        return self

    def keeps(self) -> dict[str, float | str]:
        """The fields that the method and the policy add to the `State`, with their first values."""
        first, second = METHODS[self.method].keeps, POLICIES[self.policy].keeps
        check_keeps(first)
        check_keeps(second)
        if both := [name for name in first if second.get(name, first[name]) != first[name]]:
            raise ValueError(f"{self.method} and {self.policy} start {both[0]} differently")
        return {**first, **second}

    def numbers(self, constants: Constants | None) -> dict[str, float]:
        """The fields of the `State` that the policy reads."""
        values = dict(zip("ab", schedule(self.beta), strict=True))
        if self.step is not None:
            values["step"] = self.step
        if self.first_step is not None:
            values["first_step"] = self.first_step
        needed = POLICIES[self.policy].takes == "constants"
        if constants is not None:
            values |= {name: getattr(constants, name) for name in ("alpha", "mu", "L0", "L1")}
            if constants.alpha < 1:
                values["exponent"] = constants.exponent
                if needed:
                    values |= zip(("K0", "K1", "K2"), constants.K, strict=True)
        elif needed:
            raise ValueError(
                f"the policy {self.policy} needs the problem's constants, "
                "Problem(..., constants=Constants(alpha, L0, L1, mu, p)); "
                "the other policies need none"
            )
        return values
