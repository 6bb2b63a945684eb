"""Sixteen floats that kernels add, multiply and divide as one number.

A formula written once for a scalar then runs on all nodes of a quadrature rule in SIMD registers.
LLVM's own vectoriser gives up on such formulas, because they hold loops of varying length.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.imputils import lower_builtin, lower_constant
from numba.extending import intrinsic, models, register_model, type_callable, typeof_impl

from drawsweep.arrays import Floats

Combine = Callable[[Any, Any, Any], Any]  # emits one instruction on two vectors

WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INSTRUCTIONS = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}


@dataclass(frozen=True)
class _Constant:
    values: Floats


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


def lanes(values: Floats) -> Any:
    """A module-level constant for use in kernels."""
    return _Constant(values)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


typeof_impl.register(_Constant)(lambda value, context: _LANES)
lower_constant(_LanesType)(
    lambda context, builder, numba_type, constant: ir.Constant(_VECTOR, constant.values.tolist())
)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _broadcast(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * WIDTH)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _is_product(value: Any) -> bool:
    return getattr(value, "opname", "") == "fmul"


def _fused(builder: Any, left: Any, right: Any, *, is_difference: bool) -> Any:
    """A multiply-add, chosen here and not by LLVM for the reason given in `kernel`."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    multiply_add = get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
    signed = builder.fneg if is_difference else lambda value: value
    if _is_product(left):
        return builder.call(multiply_add, [*left.operands, signed(right)])
    return builder.call(multiply_add, [signed(right.operands[0]), right.operands[1], left])


def _define(operation: Any, instruction: str) -> None:
    operands = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_broadcast(builder, value) for value in args)
        if instruction in ("fadd", "fsub") and (_is_product(left) or _is_product(right)):
            return _fused(builder, left, right, is_difference=instruction == "fsub")
        return getattr(builder, instruction)(left, right)

    type_callable(operation)(lambda context: lambda a, b: _LANES if (a, b) in operands else None)
    for pair in operands:
        lower_builtin(operation, *pair)(emit)


for _operation, _instruction in _INSTRUCTIONS.items():
    _define(_operation, _instruction)


def _folding(combine: Combine) -> Any:
    """A function that makes one number of the lanes, in a fixed order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], WIDTH // 2
        while half:
            low = _shuffled(builder, value, list(range(half)))
            high = _shuffled(builder, value, list(range(half, 2 * half)))
            value, half = combine(builder, low, high), half // 2
        return builder.extract_element(value, ir.IntType(32)(0))

    return intrinsic(lambda typing_context, vector: (types.float64(_LANES), emit))


def _lane_by_lane(combine: Combine) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return combine(builder, *args)

    return intrinsic(lambda typing_context, a, b: (_LANES(_LANES, _LANES), emit))


total = _folding(lambda builder, a, b: builder.fadd(a, b))
least, most = _folding(_lesser), _folding(_greater)
lesser, greater = _lane_by_lane(_lesser), _lane_by_lane(_greater)


@intrinsic
def raised(typing_context: Any, vector: Any, exponent: Any) -> Any:
    """The size of each lane, to a power that need not be whole."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        power = get_or_insert_function(builder.module, kind, f"llvm.pow.v{WIDTH}f64")
        size = _greater(builder, args[0], builder.fneg(args[0]))
        return builder.call(power, [size, _broadcast(builder, args[1])])

    return _LANES(_LANES, types.float64), emit


def _address(context: Any, builder: Any, signature: Any, args: Any, of: Any) -> Any:
    """In the array that is the first argument, at the offset that is the second."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), of.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, offset: Any) -> Any:
    """The lanes that start at an offset into a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, _VECTOR), align=8)

    return _LANES(array, types.int64), emit


@intrinsic
def add_four(typing_context: Any, array: Any, offset: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Add to four neighbours in a contiguous array, with one load and one store."""
    four = ir.VectorType(ir.DoubleType(), 4)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, four)
        terms = ir.Constant(four, None)
        for place, term in enumerate(args[2:]):
            terms = builder.insert_element(terms, term, ir.IntType(32)(place))
        builder.store(builder.fadd(builder.load(address, align=8), terms), address, align=8)

    return types.void(array, types.int64, *[types.float64] * 4), emit
