"""The state of a run: its iterate, its counters and its settings, all in one object.

The main loop, the method and the policy get it as the argument `s`, and communicate only through
it. A run in Python uses the dataclass `State`. Compiled code needs a C struct, which `packed` makes
with the same fields, and which Python reads and writes through a `PackedStateView`.

A method or policy may declare more fields. Its `keeps` are values that it remembers from one
iteration to the next, and its `options` are numbers that the user may set.
"""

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

# Fields to add to the state, as in the `keeps` of a method or policy. Each name has an initial
# value: a number, or for a vector "x0" (a copy of the start) or "zeros".
ExtraFields = Mapping[str, float | str]
INITIAL_VECTORS: dict[str, Any] = {"x0": np.copy, "zeros": np.zeros_like}


def _vector() -> Any:
    """Declare a vector field. Unless it is given, it starts as a copy of x."""
    return field(default=None, metadata={"vector": True})


@dataclass
class State:
    """The state at iteration k."""

    x: Vector  # x_k
    y: Vector = _vector()  # the latest trial point; y_{−1} = x_0
    Fx: Vector = _vector()  # F(x)
    Fy: Vector = _vector()  # F(y)
    k: int = -1  # −1 until the loop has evaluated F at the start
    gamma: float = math.nan  # the step size γ_k
    n: float = 0.0  # ‖F(x_k)‖, or ‖F(y_{k−1})‖ for Popov's method
    d: float = 0.0  # ‖x_k − y_{k−1}‖, for Popov's method
    tried: bool = False  # whether a line search has already put y_k in `y`, and F(y_k) in `Fy`
    work: Vector = _vector()  # scratch space, whose value lasts only within one function

    # The policy's settings, and the constants of F (see `constants.py`).
    a: float = 100.0  # β_k = a/(b + k), except that b = 0 stands for the constant β = a
    b: float = 100.0
    step: float = math.nan  # the step size of the policy `constant`
    first_step: float = 0.0  # for the policy `golden`; 0 unless the user gives it
    alpha: float = 1.0
    exponent: float = 0.0  # α/(1−α); 0 where α is 1 or unknown
    mu: float = math.nan
    L0: float = math.nan
    L1: float = math.nan
    K0: float = math.nan
    K1: float = math.nan
    K2: float = math.nan

    # The main loop's own counters and limits. At a limit the loop *pauses*: it returns to
    # `engine/driver.py`, which decides whether the run is over.
    calls: int = 0  # all calls of F
    monitoring_calls: int = 0  # those made only to record or test a residual
    evaluations: int = 0  # the other calls, which the method and the policy needed to reach x_k
    pause_at_evaluations: int = 2**62  # the limit on `evaluations`; the default is never reached
    residual: float = math.inf
    tol: float = 0.0  # the loop pauses when the residual is at most this,
    no_pause_before: int = 0  # but not before this iteration
    last: Vector = _vector()  # x before the latest step, for averaging and in case of divergence

    # The parameters that compiled code passes to F, to a stochastic F and to the projection.
    operator_data: Vector = _vector()
    sample_data: Vector = _vector()
    set_data: Vector = _vector()

    def __post_init__(self) -> None:
        for name in VECTOR_FIELDS:
            if getattr(self, name) is None:
                setattr(self, name, self.x.copy())

    def add(self, extra_fields: ExtraFields) -> None:
        """Give the state these further fields, each with its initial value."""
        for name, initial in extra_fields.items():
            value = INITIAL_VECTORS[initial](self.x) if isinstance(initial, str) else float(initial)
            setattr(self, name, value)

    if TYPE_CHECKING:  # lets the type checker accept the added fields

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


FIELD_NAMES = [f.name for f in fields(State)]
VECTOR_FIELDS = [f.name for f in fields(State) if f.metadata.get("vector")]
NON_FLOAT_TYPES = {f.name: f.type for f in fields(State) if f.type in (int, bool)}


@functools.lru_cache
def _struct_type(names: tuple[str, ...], shapes: tuple[tuple[int, ...], ...]) -> np.dtype:
    types = [NON_FLOAT_TYPES.get(name, float) for name in names]
    return np.dtype(list(zip(names, types, shapes, strict=True)), align=True)


def packed(s: State) -> NDArray[Any]:
    """Return the state as a C struct with the same fields: a NumPy structured array of length 1.

    The sizes and offsets of the fields are then constants of the compiled code. Their values are
    not, so new settings need no new compilation.
    """
    values = tuple(vars(s).values())
    shapes = tuple([getattr(value, "shape", ()) for value in values])
    return np.array([values], dtype=_struct_type(tuple(vars(s)), shapes))


class PackedStateView:
    """Lets Python use the fields of a packed state as attributes. `np.record` is much slower.

    An assignment to a number goes into the struct. An assignment to a vector, `s.x = v`, stores a
    copy of v in this object instead, so that an earlier `old = s.x` keeps its value, as is usual
    in Python. Only a plugin that runs in Python makes such an assignment.
    """

    def __init__(self, states: NDArray[Any]) -> None:
        vars(self)["__struct__"] = states[0]  # bypasses `__setattr__` below

    def __getattr__(self, name: str) -> Any:
        try:
            value = self.__struct__[name]
        except (IndexError, ValueError):
            raise AttributeError(
                f"the state has no {name!r}; declare it in `keeps` or `options`"
            ) from None
        if isinstance(value, np.ndarray):
            vars(self)[name] = value  # cache it: a view of the struct stays up to date
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        old = getattr(self, name)
        if not isinstance(old, np.ndarray):
            self.__struct__[name] = value
        elif value is not old:
            vars(self)[name] = np.full_like(old, value)


def _check_name(where: str, name: Any) -> None:
    if name in FIELD_NAMES or not (isinstance(name, str) and name.isidentifier()):
        raise ValueError(f"{where} needs a name that the state does not have yet, not {name!r}")


def check_fields(keeps: Any, options: Any) -> None:
    """Raise ValueError unless a method's or policy's `keeps` and `options` are well formed."""
    if not isinstance(keeps, Mapping):
        raise ValueError(f'keeps is a mapping such as {{"t": 1.0, "v": "zeros"}}, not {keeps!r}')
    for name, value in keeps.items():
        _check_name("keeps", name)
        is_vector = isinstance(value, str) and value in INITIAL_VECTORS
        if not (is_vector or isinstance(value, Real)):
            raise ValueError(f'{name} must start as a number, "x0" or "zeros", not {value!r}')
    if not isinstance(options, Mapping):
        raise ValueError(f'options is a mapping with defaults, as {{"b1": 0.9}}, not {options!r}')
    for name, value in options.items():
        _check_name("options", name)
        number(f"the default of the option {name}", value)
        if name in keeps:
            raise ValueError(f"{name} is in both keeps and options; choose another name for one")
