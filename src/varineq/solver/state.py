"""Everything that a run remembers. Methods and policies read and write it as `s`."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.arguments import number
from varineq.solver.vectors import Vector

Keeps = Mapping[str, float | str]  # more fields, each with a number, "x0" or "zeros" to start as
INITIAL_VECTORS: dict[str, Any] = {"x0": np.copy, "zeros": np.zeros_like}


def _vector() -> Any:
    """A field that starts as a copy of x0."""
    return field(default=None, metadata={"vector": True})


@dataclass
class State:
    """The state at iteration k. A method or policy adds fields by its `keeps` and `options`."""

    x: Vector  # x_k
    y: Vector = _vector()  # the latest trial point; y_{−1} = x_0
    Fx: Vector = _vector()
    Fy: Vector = _vector()
    k: int = -1
    gamma: float = math.nan  # γ_k
    n: float = 0.0  # the norm of the F value that steers the step: ‖F(x_k)‖, or ‖F(y_{k−1})‖
    d: float = 0.0  # ‖x_k − y_{k−1}‖, for Popov
    tried: bool = False  # whether the policy has already put y_k in `y`, and F(y_k) in `Fy`
    work: Vector = _vector()  # scratch space, which any call of F or of a rule may overwrite

    # The policy's settings, and the constants of F.
    a: float = 100.0  # β_k = a/(b + k), or a if b is 0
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

    # The main loop's own counters and limits.
    calls: int = 0  # all calls of F
    extra: int = 0  # the calls that were made only to record or to confirm a residual
    evaluations: int = 0  # the method's calls that led to x_k
    most_evaluations: int = 2**62  # the loop pauses once `evaluations` reaches this
    residual: float = math.inf
    tol: float = 0.0  # the loop pauses at a residual within this,
    no_pause_before: int = 0  # but not before this iteration
    last: Vector = _vector()  # x_{k−1}, in case x_k is not finite

    # The numbers that compiled code passes to F, to the sampler and to the projection.
    operator_data: Vector = _vector()
    sample_data: Vector = _vector()
    set_data: Vector = _vector()

    def __post_init__(self) -> None:
        for name in VECTORS:
            if getattr(self, name) is None:
                setattr(self, name, self.x.copy())

    def add(self, keeps: Keeps) -> None:
        """Add these fields, with their first values."""
        for name, start in keeps.items():
            setattr(
                self,
                name,
                INITIAL_VECTORS[start](self.x) if isinstance(start, str) else float(start),
            )

    if TYPE_CHECKING:  # the added fields

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


NAMES = [f.name for f in fields(State)]
VECTORS = [f.name for f in fields(State) if f.metadata.get("vector")]
WHOLE_OR_BOOL = {f.name: f.type for f in fields(State) if f.type in (int, bool)}


@functools.lru_cache
def _layout(names: tuple[str, ...], shapes: tuple[tuple[int, ...], ...]) -> np.dtype:
    types = [WHOLE_OR_BOOL.get(name, float) for name in names]
    return np.dtype(list(zip(names, types, shapes, strict=True)), align=True)


def packed(s: State) -> NDArray[Any]:
    """The state as one C struct with the same fields, in an array of length 1.

    Compiled code then knows every length and offset, and new settings need no new compilation.
    """
    values = tuple(vars(s).values())
    shapes = tuple([getattr(value, "shape", ()) for value in values])
    return np.array([values], dtype=_layout(tuple(vars(s)), shapes))


class Unpacked:
    """A packed state's fields as attributes, for Python. `np.record` is many times slower.

    `s.x = v` makes a new vector beside the struct, so that an earlier `old = s.x` keeps its value.
    """

    def __init__(self, states: NDArray[Any]) -> None:
        vars(self)["__struct__"] = states[0]

    def __getattr__(self, name: str) -> Any:
        try:
            value = self.__struct__[name]
        except (IndexError, ValueError):
            raise AttributeError(
                f"the state has no {name!r}; declare it in `keeps` or `options`"
            ) from None
        if isinstance(value, np.ndarray):
            vars(self)[name] = value  # a view, so it stays up to date
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        old = getattr(self, name)
        if not isinstance(old, np.ndarray):
            self.__struct__[name] = value
        elif value is not old:
            vars(self)[name] = np.full_like(old, value)


def _check_name(where: str, name: Any) -> None:
    if name in NAMES or not (isinstance(name, str) and name.isidentifier()):
        raise ValueError(f"{where} needs a name that the state does not have yet, not {name!r}")


def check_fields(keeps: Any, options: Any) -> None:
    """Raise ValueError unless a method's or policy's `keeps` and `options` are well formed."""
    if not isinstance(keeps, Mapping):
        raise ValueError(f'keeps is a mapping such as {{"t": 1.0, "v": "zeros"}}, not {keeps!r}')
    for name, value in keeps.items():
        _check_name("keeps", name)
        if not (value in INITIAL_VECTORS if isinstance(value, str) else isinstance(value, Real)):
            raise ValueError(f'{name} must start as a number, "x0" or "zeros", not {value!r}')
    if not isinstance(options, Mapping):
        raise ValueError(f'options is a mapping with defaults, as {{"b1": 0.9}}, not {options!r}')
    for name, value in options.items():
        _check_name("options", name)
        number(f"the default of the option {name}", value)
        if name in keeps:
            raise ValueError(f"{name} is in both keeps and options; choose another name for one")
