"""Eight-lane vectors as numba values, with arithmetic, comparisons, and unchecked loads and stores.

Eight floats fill one AVX2 register; LLVM splits them on narrower machines.
A plain number on either side of an operator stands for that number in every lane.
Vectors exist only in compiled code: called from Python, these functions raise NotImplementedError.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Vector: TypeAlias = Any  # exists only inside compiled code
_Emit: TypeAlias = Callable[[Any, Any, Any, Any], Any]
_Typed: TypeAlias = tuple[Any, _Emit] | None

_FLAGS = ("contract",)  # fused multiply-add, but no fast-math: NaN must keep failing comparisons
_LANE = ir.IntType(32)
_MANTISSA_BITS = 23


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"{element}x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.element).get_value_type(), LANES))


_FLOATS, _INTS, _MASK = (_VectorType(element) for element in (types.float32, types.int32, types.boolean))


def is_vector(kind: Any) -> bool:
    """Whether a numba type is that of a vector."""
    return isinstance(kind, _VectorType)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_LANE, LANES), lanes))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: _VectorType) -> Any:
    if isinstance(given, _VectorType):
        return value
    empty = ir.Constant(context.get_value_type(wanted), None)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.element), _LANE(0))
    return _shuffle(builder, first, [0] * LANES)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(data, [context.cast(builder, args[1], signature.args[1], types.intp)])


def _define(operation: Any, vector: _VectorType, result: _VectorType, emit: Callable[..., Any]) -> None:
    def accepts(left: Any, right: Any) -> Any:
        fits = all(side == vector or isinstance(side, types.Number) for side in (left, right))
        return result if fits and vector in (left, right) else None

    type_callable(operation)(lambda _: accepts)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sides = zip(args, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, value, given, vector) for value, given in sides))

    for pair in ((vector, vector), (vector, types.Number), (types.Number, vector)):
        lower_builtin(operation, *pair)(lower)


for _operation in (operator.add, operator.iadd):
    _define(_operation, _FLOATS, _FLOATS, lambda builder, u, v: builder.fadd(u, v, flags=_FLAGS))
_define(operator.sub, _FLOATS, _FLOATS, lambda builder, u, v: builder.fsub(u, v, flags=_FLAGS))
_define(operator.mul, _FLOATS, _FLOATS, lambda builder, u, v: builder.fmul(u, v, flags=_FLAGS))
_define(operator.truediv, _FLOATS, _FLOATS, lambda builder, u, v: builder.fdiv(u, v))
_define(operator.lt, _FLOATS, _MASK, lambda builder, u, v: builder.fcmp_ordered("<", u, v))
_define(operator.gt, _FLOATS, _MASK, lambda builder, u, v: builder.fcmp_ordered(">", u, v))
_define(operator.ne, _FLOATS, _MASK, lambda builder, u, v: builder.fcmp_ordered("!=", u, v))
_define(operator.add, _INTS, _INTS, lambda builder, u, v: builder.add(u, v))
_define(operator.mul, _INTS, _INTS, lambda builder, u, v: builder.mul(u, v))
_define(operator.and_, _MASK, _MASK, lambda builder, u, v: builder.and_(u, v))
_define(operator.or_, _MASK, _MASK, lambda builder, u, v: builder.or_(u, v))

_intrinsic: Callable[[Callable[..., _Typed]], Callable[..., Any]] = intrinsic


@_intrinsic
def load(_: Any, array: Any, index: Any) -> _Typed:
    """The eight elements of a contiguous array from a flat index on."""
    vector = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(vector)
        pointer = builder.bitcast(_address(context, builder, signature, args), kind.as_pointer())
        return builder.load(pointer, align=4)

    return (vector(array, index), emit) if array.layout == "C" and vector in (_FLOATS, _INTS) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> _Typed:
    """Write eight elements of a contiguous array from a flat index on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_address(context, builder, signature, args), args[2].type.as_pointer())
        builder.store(args[2], pointer, align=4)

    return (types.void(array, index, vector), emit) if array.layout == "C" and array.dtype == vector.element else None


@_intrinsic
def item(_: Any, array: Any, index: Any) -> _Typed:
    """One element of a contiguous array by flat index, without the test for negative indices."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args))

    return (array.dtype(array, index), emit) if array.layout == "C" else None


@_intrinsic
def set_item(_: Any, array: Any, index: Any, value: Any) -> _Typed:
    """Write one element, as `item` reads it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args))

    return (types.void(array, index, array.dtype), emit) if array.layout == "C" else None


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> _Typed:
    """Ask for the cache line at a flat index. Any index is safe: nothing is read."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _LANE, _LANE, _LANE])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, _LANE(0), _LANE(2), _LANE(1)])  # for reading, into level 2, as data

    return types.void(array, index), emit


@_intrinsic
def splat(_: Any, number: Any) -> _Typed:
    """The number in every lane."""
    return _FLOATS(number), lambda context, builder, _, args: _as_vector(context, builder, args[0], number, _FLOATS)


@_intrinsic
def lane_numbers(_: Any) -> _Typed:
    """0, 1, ... 7."""
    return _FLOATS(), lambda context, *_: ir.Constant(context.get_value_type(_FLOATS), list(map(float, range(LANES))))


@_intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> _Typed:
    """Choose lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sides = (_as_vector(context, builder, args[k], signature.args[k], _FLOATS) for k in (1, 2))
        return builder.select(args[0], *sides)

    return _FLOATS(mask, chosen, otherwise), emit


@_intrinsic
def sqrt(_: Any, vector: Any) -> _Typed:
    """The square root of each lane; NaN where it is negative."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32"), args)

    return _FLOATS(_FLOATS), emit


@_intrinsic
def to_integers(_: Any, vector: Any) -> _Typed:
    """Round each lane toward zero."""
    return _INTS(_FLOATS), lambda context, builder, _, args: builder.fptosi(args[0], context.get_value_type(_INTS))


@_intrinsic
def to_floats(_: Any, vector: Any) -> _Typed:
    """Each integer lane as a float."""
    return _FLOATS(_INTS), lambda context, builder, _, args: builder.sitofp(args[0], context.get_value_type(_FLOATS))


@_intrinsic
def doublings(_: Any, vector: Any, base: Any) -> _Typed:
    """The largest whole k for which base·2^k lies below each lane. Neither may be negative.

    Positive floats are in the order of their bits, and a doubling adds one to the exponent among those.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(_INTS)
        bases = _as_vector(context, builder, args[1], base, _FLOATS)
        apart = builder.sub(builder.bitcast(args[0], kind), builder.bitcast(bases, kind))
        below = builder.sub(apart, ir.Constant(kind, [1] * LANES))
        return builder.sitofp(builder.ashr(below, ir.Constant(kind, [_MANTISSA_BITS] * LANES)), args[0].type)

    return _FLOATS(_FLOATS, base), emit


@_intrinsic
def total(_: Any, vector: Any) -> _Typed:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        partial = args[0]
        for distance in (4, 2, 1):
            partial = builder.fadd(partial, _shuffle(builder, partial, [lane ^ distance for lane in range(LANES)]))
        return builder.fpext(builder.extract_element(partial, _LANE(0)), ir.DoubleType())

    return types.float64(_FLOATS), emit


@_intrinsic
def sliding(_: Any, first: Any, second: Any) -> _Typed:
    """The eight vectors that start at each lane of the first and run on into the second: quicker than eight loads."""
    kind = types.UniTuple(_FLOATS, LANES)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        orders = (ir.Constant(ir.VectorType(_LANE, LANES), list(range(k, k + LANES))) for k in range(LANES))
        return context.make_tuple(builder, kind, [builder.shuffle_vector(*args, order) for order in orders])

    return kind(_FLOATS, _FLOATS), emit


@_intrinsic
def lane(_: Any, vector: Any, number: Any) -> _Typed:
    """One lane."""
    return vector.element(vector, number), lambda context, builder, _, args: builder.extract_element(*args)


@_intrinsic
def every(_: Any, mask: Any) -> _Typed:
    """Whether all lanes are true."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("==", builder.bitcast(args[0], bits), bits(-1))

    return types.boolean(_MASK), emit


def _lane_by_lane(builder: Any, kind: Any, indices: Any, fetch: Callable[[Any], Any]) -> Any:
    result = ir.Constant(kind, None)
    for k in range(LANES):
        result = builder.insert_element(result, fetch(builder.extract_element(indices, _LANE(k))), _LANE(k))
    return result


@_intrinsic
def permuted(_: Any, vector: Any, indices: Any) -> _Typed:
    """The lanes of a vector in another order. LLVM makes this one instruction where the machine has it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _lane_by_lane(builder, args[0].type, args[1], lambda index: builder.extract_element(args[0], index))

    return _FLOATS(_FLOATS, _INTS), emit


@_intrinsic
def collect(_: Any, array: Any, indices: Any) -> _Typed:
    """The elements of a contiguous array at eight flat indices."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        kind = context.get_value_type(_FLOATS)
        return _lane_by_lane(builder, kind, args[1], lambda index: builder.load(builder.gep(data, [index])))

    return (_FLOATS(array, _INTS), emit) if array.layout == "C" and array.dtype == types.float32 else None
