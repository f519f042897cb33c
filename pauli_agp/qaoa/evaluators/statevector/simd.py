"""A vector of eight doubles for numba kernels.

Left to itself, LLVM does not vectorise a loop that pairs entry k with entry k XOR m. With explicit
vectors it emits whatever the processor has: one AVX-512 register, or several narrower ones.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANE_BITS = 3
LANES = 1 << LANE_BITS

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


_vector = _VectorType()

# Callers omit the first argument of an intrinsic, which a type checker cannot know.
_instruction: Callable[[Any], Callable[..., Any]] = intrinsic


def aligned_zeros(count: int) -> np.ndarray:
    """Return `count` doubles laid out so that no vector straddles two cache lines."""
    spare = np.zeros(count + LANES)
    skip = -(spare.ctypes.data // spare.itemsize) % LANES
    return spare[skip : skip + count]


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.gep(data, [builder.mul(index, index.type(LANES))])
    return builder.bitcast(first, _VECTOR.as_pointer())


@_instruction
def zero(_: Any) -> Any:
    """Return the vector of zeros."""
    return _vector(), lambda *_: _VECTOR(None)


@_instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """Return vector number `index` of a contiguous array of doubles."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=8)

    return _vector(array, types.int64), emit


@_instruction
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite vector number `index` of a contiguous array of doubles."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=8)

    return types.void(array, types.int64, _vector), emit


@_instruction
def swap(_: Any, value: Any, mask: Any) -> Any:
    """Return the vector whose lane k is lane k XOR `mask` of `value`.

    This is a single shuffle wherever LLVM can see that `mask` is a constant.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, flips = args
        for bit in (1 << shift for shift in range(LANE_BITS)):
            origins = ir.VectorType(ir.IntType(32), LANES)([lane ^ bit for lane in range(LANES)])
            wanted = builder.icmp_signed("!=", builder.and_(flips, flips.type(bit)), flips.type(0))
            result = builder.select(wanted, builder.shuffle_vector(result, result, origins), result)
        return result

    return _vector(_vector, types.int64), emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    """Give vectors an arithmetic operator, which LLVM may fuse into a multiply-add."""

    @_instruction
    def lanewise(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=("contract",))

        return _vector(_vector, _vector), emit

    overload(symbol)(lambda a, b: (lambda a, b: lanewise(a, b)) if a == b == _vector else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
