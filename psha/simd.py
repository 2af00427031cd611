"""Eight single-precision numbers as one value, for kernels whose loops are too short for LLVM.

LLVM guards each loop that it vectorises with checks for overlap, and ends it with a scalar
remainder. On rows of a few dozen numbers these cost more than the work. The operations here are
portable LLVM vectors; none checks its bounds.

numba does not notice a change to this file: after one, delete the `__pycache__` folders.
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
    """Of array[row, column], from those three arguments."""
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
    """array[row, column : column + 8], of singles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(builder.bitcast(address, _SINGLES.as_pointer()), align=4)

    return (_VECTOR(array, row, column), generate) if _is_table(array, types.float32) else None


@_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    """array[row, column : column + 8] = vector, of singles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values)
        builder.store(values[3], builder.bitcast(address, _SINGLES.as_pointer()), align=4)

    return (
        (types.void(array, row, column, vector), generate)
        if _is_table(array, types.float32)
        else None
    )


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


@_intrinsic
def prefetch(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Start fetching array[row, column] into the cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(
            _address(context, builder, signature.args, values), cgutils.voidptr_t
        )
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])

    return types.void(array, row, column), generate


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
    def choose(first, second):  # type: ignore[no-untyped-def]  # numba matches the signatures
        return (lambda first, second: apply(first, second)) if _VECTOR in (first, second) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

minimum = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# The first where the second is not positive, and otherwise 0.
unless = _lane_by_lane(
    lambda builder, a, b: builder.select(
        builder.fcmp_ordered(">", b, _SINGLES(None)), _SINGLES(None), a
    )
)


@_intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_SINGLES, [_SINGLES])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v8f32"), values
        )

    return _VECTOR(vector), generate
