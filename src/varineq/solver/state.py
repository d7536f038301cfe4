"""Everything that a run remembers. Methods and policies read and write it as `s`."""

import functools
import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.vectors import Vector


def _vector() -> Any:
    return field(default=None, metadata={"vector": True})


@dataclass(slots=True)
class State:
    """The state at iteration k. A new method or policy adds the fields it needs."""

    x: Vector  # x_k
    y: Vector = _vector()  # the latest trial point; y_{−1} = x_0
    Fx: Vector = _vector()
    Fy: Vector = _vector()
    k: int = -1
    gamma: float = math.nan  # γ_k
    n: float = 0.0  # the norm of the F value that steers the step: ‖F(x_k)‖, or ‖F(y_{k−1})‖
    d: float = 0.0  # ‖x_k − y_{k−1}‖, for Popov

    # The policy's settings: β_k = a/(b + k), or a if b is 0; the constant step; F's constants.
    a: float = 100.0
    b: float = 100.0
    step: float = math.nan
    first_step: float = 0.0  # 0 unless it is given
    alpha: float = 1.0
    exponent: float = 0.0  # α/(1−α); 0 where α is 1 or unknown
    mu: float = math.nan
    L0: float = math.nan
    L1: float = math.nan
    K0: float = math.nan
    K1: float = math.nan
    K2: float = math.nan

    # What methods and policies carry from one iteration to the next.
    z: Vector = _vector()  # graal's running average
    theta: float = 1.0
    x_old: Vector = _vector()
    Fx_old: Vector = _vector()
    t_old: float = math.nan  # the last divisor of a `theory` step, and its reciprocal
    one_over_t: float = math.nan
    beta: float = 1.0  # backtracking's β
    tried: bool = False  # whether the policy has already left y_k and F(y_k) here

    # The kernel's books.
    calls: int = 0  # calls of F
    extra: int = 0  # those made only to record or confirm
    evaluations: int = 0  # the method's calls that led to x_k
    residual: float = math.inf
    tol: float = 0.0
    wait: int = 0  # no stop for convergence before this k
    last: Vector = _vector()  # x_{k−1}, in case x_k is not finite
    work: Vector = _vector()
    operator_data: Vector = _vector()
    set_data: Vector = _vector()

    def __post_init__(self) -> None:
        for name in VECTORS:
            if getattr(self, name) is None:
                setattr(self, name, self.x.copy())


NAMES = [f.name for f in fields(State)]
VECTORS = [f.name for f in fields(State) if f.metadata.get("vector")]


@functools.lru_cache
def _layout(size: int, operator_data: int, set_data: int) -> np.dtype:
    example = State(
        np.zeros(size), operator_data=np.zeros(operator_data), set_data=np.zeros(set_data)
    )
    values = {name: np.asarray(getattr(example, name)) for name in NAMES}
    return np.dtype([(name, v.dtype, v.shape) for name, v in values.items()], align=True)


def packed(s: State) -> NDArray[Any]:
    """The state as one C struct, with the same fields, in an array of length 1.

    Compiled code then knows every length and offset, and new settings need no new compilation.
    """
    layout = _layout(len(s.x), len(s.operator_data), len(s.set_data))
    return np.array([tuple(getattr(s, name) for name in NAMES)], dtype=layout)


class Unpacked:
    """A packed state's fields as attributes, for Python. `np.record` is many times slower."""

    def __init__(self, states: NDArray[Any]) -> None:
        vars(self)["_record"] = states[0]

    def __getattr__(self, name: str) -> Any:
        return self._record[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value
