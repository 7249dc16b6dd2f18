"""Vectors of 32 numbers for jitted code, so that one instruction treats a whole machine.

LLVM does not vectorise loops as short as a machine's, but it lowers explicit vectors to whatever the
processor has. `+`, `-`, `*` and, for floats, `/` work lane by lane, and a plain number on the right
stands for itself in every lane. `==`, `<`, `<=`, `>` and `>=` give a mask: an integer with one bit a lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from solvers.engines.compiling.jit import Array

WIDTH = 32
_CACHE_LINE = 64
_INDEX = ir.IntType(32)
_MASK = ir.IntType(WIDTH)
_WORD = ir.IntType(64)


def aligned(values: Array) -> Array:
    """A copy that begins on a cache line, from which vectors load twice as fast."""
    buffer = np.zeros(values.nbytes + _CACHE_LINE, np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE
    copy = buffer[start : start + values.nbytes].view(values.dtype)
    copy[:] = values
    return copy


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.real = isinstance(dtype, types.Float)
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, lanes.dtype), _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    return values[0], _spread(context, builder, values[1], signature.args[1], signature.args[0])


def _compare(builder: Any, lanes: Lanes, symbol: str, left: Any, right: Any) -> Any:
    return (builder.fcmp_ordered if lanes.real else builder.icmp_signed)(symbol, left, right)


def _define(function: Callable[..., Any], instruction: str, real_instruction: str | None = None) -> None:
    """Gives `function` to vectors. Without a `real_instruction`, `instruction` is a comparison's symbol."""

    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, Lanes) and (right == left or isinstance(right, types.Number)):
            return left if real_instruction else types.int64
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, operands = signature.args[0], _operands(context, builder, signature, values)
        if real_instruction:
            return getattr(builder, real_instruction if lanes.real else instruction)(*operands)
        return builder.zext(builder.bitcast(_compare(builder, lanes, instruction, *operands), _MASK), _WORD)

    type_callable(function)(lambda _: typer)
    lower_builtin(function, Lanes, Lanes)(generate)
    lower_builtin(function, Lanes, types.Number)(generate)


_define(operator.add, "add", "fadd")
_define(operator.iadd, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.truediv, "sdiv", "fdiv")
_define(operator.rshift, "ashr", "ashr")
_define(operator.eq, "==")
_define(operator.lt, "<")
_define(operator.le, "<=")
_define(operator.gt, ">")
_define(operator.ge, ">=")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where the vector at `array[start]` lies, these being the first two arguments."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    if context.enable_boundscheck:
        for index in values[1], builder.add(values[1], _WORD(WIDTH - 1)):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    vector = context.get_value_type(Lanes(kind.dtype))
    return builder.bitcast(builder.gep(array.data, [values[1]]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + WIDTH]` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=2)

    return Lanes(array.dtype)(array, types.int64), generate


@intrinsic
def save(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Writes a vector to `array[start : start + WIDTH]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=2)

    return types.void(array, types.int64, Lanes(array.dtype)), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """`number` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], number, signature.return_type)

    return Lanes(number)(number), generate


def _conversion(dtype: Any, instruction: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(values[0], context.get_value_type(signature.return_type))

    return intrinsic(lambda _, lanes: (Lanes(dtype)(lanes), generate))


narrow = _conversion(types.int32, "trunc")
real = _conversion(types.float32, "sitofp")


def _extreme(symbol: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _operands(context, builder, signature, values)
        return builder.select(_compare(builder, signature.args[0], symbol, left, right), left, right)

    return intrinsic(lambda _, left, right: (left(left, right), generate))


larger = _extreme(">")
smaller = _extreme("<")


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """The lanes of `chosen` that are in `mask`, and elsewhere those of `other`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(builder.trunc(values[0], _MASK), ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(flags, values[1], _spread(context, builder, values[2], other, chosen))

    return chosen(types.int64, chosen, other), generate


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    """The largest number in any lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, half = values[0], WIDTH
        while half := half // 2:
            pattern = ir.VectorType(_INDEX, half)
            low = builder.shuffle_vector(vector, vector, pattern(list(range(half))))
            high = builder.shuffle_vector(vector, vector, pattern(list(range(half, 2 * half))))
            vector = builder.select(_compare(builder, lanes, ">", low, high), low, high)
        return builder.extract_element(vector, _INDEX(0))

    return lanes.dtype(lanes), generate


@intrinsic
def first_lane(_: Any, mask: Any) -> Any:
    """The lowest lane of a mask that is not empty."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), generate
