"""Eight single-precision numbers as one value, for kernels whose loops are too short for LLVM.

LLVM guards each loop that it vectorises with checks for overlap, and ends it with a scalar
remainder. On rows of a few dozen numbers these cost more than the work. The operations here are
portable LLVM vectors; none checks its bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
# A kernel calls an intrinsic without its first argument, which type checkers cannot know.
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_FOUR = ir.VectorType(ir.FloatType(), 4)
_I32 = ir.IntType(32)
_FLAGS = ("nnan", "ninf", "nsz", "contract")


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="EightSingles")


_VECTOR = _Vector()


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Vector) -> None:
        super().__init__(manager, numba_type, _SINGLES)  # type: ignore[no-untyped-call]


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of array[row, column], from those three arguments."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = [context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2)]
    return cgutils.get_item_pointer(context, builder, kinds[0], array, index)


def _is_table(kind: Any, dtype: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.ndim, kind.layout, kind.dtype) == (2, "C", dtype)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _VECTOR:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_SINGLES(ir.Undefined), single, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, LANES)(None))


@_intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Load array[row, column : column + 8], in single precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(builder.bitcast(address, _SINGLES.as_pointer()), align=4)

    return (_VECTOR(array, row, column), generate) if _is_table(array, types.float32) else None


@_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    """array[row, column : column + 8] = vector, of singles or of whole numbers."""
    whole = _is_table(array, types.uint32)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = builder.fptosi(values[3], ir.VectorType(_I32, LANES)) if whole else values[3]
        address = _address(context, builder, signature.args, values)
        builder.store(stored, builder.bitcast(address, stored.type.as_pointer()), align=4)

    fits = whole or _is_table(array, types.float32)
    return (types.void(array, row, column, vector), generate) if fits else None


@_intrinsic
def add_to(_: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    """array[row, column : column + 8] += vector, of doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values)
        address = builder.bitcast(address, _DOUBLES.as_pointer())
        total = builder.fadd(builder.load(address, align=8), builder.fpext(values[3], _DOUBLES))
        builder.store(total, address, align=8)

    return (
        (types.void(array, row, column, vector), generate)
        if _is_table(array, types.float64)
        else None
    )


def _row_of_four(context: Any, builder: Any, kinds: Any, values: Any, vector: Any) -> Any:
    """The address of array[row], from those two arguments, as that of a vector."""
    start = context.make_array(kinds[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], kinds[1], types.intp)
    address = builder.gep(builder.bitcast(start, _FOUR.as_pointer()), [row])
    return builder.bitcast(address, vector.as_pointer())


@_intrinsic
def store_fours(_: Any, array: Any, row: Any, vectors: Any) -> Any:
    """Four vectors become the columns of array[row : row + 8], of singles, four wide."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def picked(first: Any, second: Any, lanes: Any) -> Any:
            return builder.shuffle_vector(
                first, second, ir.VectorType(_I32, len(lanes))(list(lanes))
            )

        columns = cgutils.unpack_tuple(builder, values[2])
        halves = [picked(columns[i], columns[i + 1], range(2 * LANES)) for i in (0, 2)]
        woven = picked(
            halves[0], halves[1], [k * LANES + i for i in range(LANES) for k in range(4)]
        )
        builder.store(
            woven, _row_of_four(context, builder, signature.args, values, woven.type), align=4
        )

    return (types.void(array, row, vectors), generate) if _is_table(array, types.float32) else None


@_intrinsic
def add_four(_: Any, sums: Any, row: Any, parts: Any, which: Any) -> Any:
    """sums[row] += parts[which]; both are of singles, four wide."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, source = (
            _row_of_four(context, builder, signature.args[i:], values[i:], _FOUR) for i in (0, 2)
        )
        total = builder.fadd(builder.load(target, align=4), builder.load(source, align=4))
        builder.store(total, target, align=4)

    fits = _is_table(sums, types.float32) and _is_table(parts, types.float32)
    return (types.void(sums, row, parts, which), generate) if fits else None


def _first_lanes(context: Any, builder: Any, kind: Any, count: Any) -> Any:
    lanes = ir.VectorType(_I32, LANES)
    one = builder.insert_element(
        lanes(ir.Undefined), context.cast(builder, count, kind, types.int32), _I32(0)
    )
    return builder.icmp_signed(
        "<", lanes(list(range(LANES))), builder.shuffle_vector(one, one, lanes(None))
    )


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@_intrinsic
def load_first(_: Any, array: Any, row: Any, column: Any, count: Any) -> Any:
    """Load array[row, column : column + count], padded with zeros. Nothing beyond is read."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature.args, values), _SINGLES.as_pointer()
        )
        mask = _first_lanes(context, builder, signature.args[3], values[3])
        return _call(
            builder, "llvm.masked.load.v8f32.p0", _SINGLES, address, _I32(4), mask, _SINGLES(None)
        )

    return (
        (_VECTOR(array, row, column, count), generate) if _is_table(array, types.float32) else None
    )


@_intrinsic
def keep_first(_: Any, vector: Any, count: Any) -> Any:
    """The vector's first `count` lanes, and zeros in the rest."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = _first_lanes(context, builder, signature.args[1], values[1])
        return builder.select(mask, values[0], _SINGLES(None))

    return _VECTOR(vector, count), generate


@_intrinsic
def repeat(_: Any, number: Any) -> Any:
    """A vector with the number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, signature.args[0], values[0])

    return _VECTOR(number), generate


def _lane_by_lane(emit: Callable[..., Any]) -> Any:
    """An operation on two vectors, or on a vector and a number."""

    @_intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

        return _VECTOR(first, second), generate

    return apply


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    apply = _lane_by_lane(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))

    @overload(python_operator)
    @overload(getattr(operator, f"i{python_operator.__name__}"))
    def choose(first, second):  # type: ignore[no-untyped-def]  # numba matches the signatures
        return (lambda first, second: apply(first, second)) if _VECTOR in (first, second) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


minimum = _lane_by_lane(_lesser)
maximum = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# unless(value, condition) is 0 in the lanes where the condition is positive, else the value.
unless = _lane_by_lane(
    lambda builder, a, b: builder.select(
        builder.fcmp_ordered(">", b, _SINGLES(None)), _SINGLES(None), a
    )
)


def _of_a_vector(result: Any, emit: Callable[[Any, Any], Any]) -> Any:
    @_intrinsic
    def apply(_: Any, vector: Any) -> Any:
        return result(vector), lambda context, builder, signature, values: emit(builder, values[0])

    return apply


def _folded(combine: Callable[..., Any]) -> Any:
    """Reduce a vector to a number, half against half, in the same order on every processor."""

    def emit(builder: Any, vector: Any) -> Any:
        for half in (4, 2, 1):
            sides = (ir.VectorType(_I32, half)(list(range(i, i + half))) for i in (0, half))
            vector = combine(builder, *[builder.shuffle_vector(vector, vector, s) for s in sides])
        return builder.extract_element(vector, _I32(0))

    return _of_a_vector(types.float32, emit)


def _first_positive(builder: Any, vector: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", vector, _SINGLES(None)), ir.IntType(LANES))
    padded = builder.or_(builder.zext(bits, ir.IntType(64)), ir.IntType(64)(1 << LANES))
    return builder.cttz(padded, ir.IntType(1)(1))


sqrt = _of_a_vector(_VECTOR, lambda builder, v: _call(builder, "llvm.sqrt.v8f32", _SINGLES, v))
floor = _of_a_vector(_VECTOR, lambda builder, v: _call(builder, "llvm.floor.v8f32", _SINGLES, v))
absolute = _of_a_vector(_VECTOR, lambda builder, v: _call(builder, "llvm.fabs.v8f32", _SINGLES, v))
total = _folded(lambda builder, a, b: builder.fadd(a, b))
least = _folded(_lesser)
# The number of a vector's first positive lane, or LANES if there is none.
first_positive = _of_a_vector(types.int64, _first_positive)
