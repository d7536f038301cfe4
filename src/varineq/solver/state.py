"""Everything that a run remembers. Methods and policies read and write it as `s`."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.vectors import Vector


def _vector() -> Any:
    return field(default=None, metadata={"vector": True})


@dataclass(slots=True)
class State:
    """The state at iteration k. A method or policy declares more fields in its `keeps`."""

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
    work: Vector = _vector()  # free for a moment's use
    operator_data: Vector = _vector()
    sample_data: Vector = _vector()
    set_data: Vector = _vector()

    def __post_init__(self) -> None:
        for name in VECTORS:
            if getattr(self, name) is None:
                setattr(self, name, self.x.copy())


NAMES = [f.name for f in fields(State)]
VECTORS = [f.name for f in fields(State) if f.metadata.get("vector")]
STARTS: dict[str, Any] = {"x0": np.copy, "zeros": np.zeros_like}  # of a vector in `keeps`


@functools.lru_cache
def _layout(own: tuple[str, ...], shapes: tuple[tuple[int, ...], ...]) -> np.dtype:
    example = State(np.zeros(1))
    types = [np.asarray(getattr(example, name)).dtype for name in NAMES] + [float] * len(own)
    return np.dtype(list(zip([*NAMES, *own], types, shapes, strict=True)), align=True)


def packed(s: State, keeps: Mapping[str, float | str] | None = None) -> NDArray[Any]:
    """The state as one C struct, with the same fields and those in `keeps`, in an array of one.

    Compiled code then knows every length and offset, and new settings need no new compilation.
    """
    keeps = keeps or {}
    values = [getattr(s, name) for name in NAMES]
    values += [STARTS[v](s.x) if isinstance(v, str) else v for v in keeps.values()]
    shapes = tuple([getattr(value, "shape", ()) for value in values])
    return np.array([tuple(values)], dtype=_layout(tuple(keeps), shapes))


def check_keeps(keeps: Any) -> None:
    """Raise ValueError unless this maps new names to their first values."""
    if not isinstance(keeps, Mapping):
        raise ValueError(f'keeps is a mapping such as {{"t": 1.0, "v": "zeros"}}, not {keeps!r}')
    for name, value in keeps.items():
        if name in NAMES or not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"keeps needs a name that the state does not have yet, not {name!r}")
        if not (value in STARTS if isinstance(value, str) else isinstance(value, Real)):
            raise ValueError(f'{name} must start as a number, "x0" or "zeros", not {value!r}')


class Unpacked:
    """A packed state's fields as attributes, for Python. `np.record` is many times slower.

    `s.x = v` makes a new vector beside the record, so that an earlier `old = s.x` keeps its value.
    """

    def __init__(self, states: NDArray[Any]) -> None:
        vars(self)["_record"] = states[0]

    def __getattr__(self, name: str) -> Any:
        try:
            return self._record[name]
        except (IndexError, ValueError):
            raise AttributeError(f"the state has no {name!r}; declare it in `keeps`") from None

    def __setattr__(self, name: str, value: Any) -> None:
        old = getattr(self, name)
        if not isinstance(old, np.ndarray):
            self._record[name] = value
        elif value is not old:
            vars(self)[name] = np.full_like(old, value)
