"""Choosing the operator's formula when a kernel is compiled, so that the choice costs nothing when it runs.

A `Formula` is a value whose *type* names a file of this folder. numba compiles and caches a kernel once for each. That
of a 3-D survey is `area`; the others are those of lines.
"""

import importlib
import typing
from collections import namedtuple
from collections.abc import Callable
from typing import Any, TypeAlias, cast

from numba.extending import overload

from sfcrs.core.operators import OperatorName
from sfcrs.kernels.simd.elementwise import Value
from sfcrs.kernels.simd.jit import INLINE_OPTIONS, Function, inline
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.surface import SurfaceOperator, position_of

Formula: TypeAlias = tuple[int]
Place: TypeAlias = Any  # a midpoint, or the way from one to another: a float on a line, and x + iy in a 3-D survey

AREA = "area"
_ON_LINES = typing.get_args(OperatorName)
_TYPES: dict[str, Any] = {name: namedtuple(name, "unused") for name in (*_ON_LINES, AREA)}
globals().update(_TYPES)  # numba's cache and Dask find a type again by its name in this module


def formula_named(name: str) -> Formula:
    """The formula that `operator=` names."""
    return cast(Formula, _TYPES[name](0))


def _dispatched(choose: Callable[[str], Callable[..., Any]]) -> Callable[..., Any]:
    """A function that hands its arguments to the one chosen by the name of the first, which is a Formula."""

    def from_python(formula: Formula, *arguments: Any) -> Any:
        return choose(type(formula).__name__)(formula, *arguments)

    def when_compiled(formula: Any, *_: Any) -> Callable[..., Any]:
        return choose(formula.instance_class.__name__)

    overload(from_python, jit_options=INLINE_OPTIONS, strict=False)(when_compiled)
    return from_python


def by_formula(*, hyperbolic: Function, other: Function, area: Callable[..., Any] | None = None) -> Function:
    """One function from the hyperbola's closed form, and the way that serves any formula.

    The operator of a 3-D survey is a hyperbola too, and takes that form unless it has one of its own.
    """
    closed_forms: dict[str, Callable[..., Any]] = {"hyperbolic": hyperbolic, AREA: area or hyperbolic}
    return cast(Function, _dispatched(lambda name: closed_forms.get(name, other)))


def by_dimension(*, line: Function, area: Callable[..., Any]) -> Function:
    """One function from that for lines and that for 3-D surveys."""
    return by_formula(hyperbolic=line, other=line, area=area)


def _formula_in_file(name: str) -> Callable[..., Value]:
    of_file = importlib.import_module(f"{__package__}.{name}").squared_time
    return lambda formula, op, trace, v0: of_file(op, trace, v0)


_squared_time = _dispatched({name: _formula_in_file(name) for name in _ON_LINES}.__getitem__)


@inline
def squared_time(formula: Formula, op: SurfaceOperator, m: Value, h: Value, z: Value, v: Value) -> Value:
    """t² of a trace, for one operator or for a vector of them. `surface.position_of` explains the arguments."""
    return _squared_time(formula, Operator(op.time, op.p, op.X, op.H), position_of(op, m, h, z, v), op.v0)
