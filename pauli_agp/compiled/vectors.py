"""Vectors as wide as the processor's registers, for numba kernels.

Left to itself, LLVM does not vectorise a loop that pairs entry k with entry k XOR m. A vector holds
floats or doubles, as does the array that it is loaded from.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike

from pauli_agp.compiled.emit import broadcast, exchange, instruction

# numba files compiled kernels under these same features, so a kernel never meets another width.
_CHOSEN = getattr(config, "CPU_FEATURES", None)
_BYTES = 64 if "+avx512f" in (get_host_cpu_features() if _CHOSEN is None else _CHOSEN) else 32
_CACHE_LINE = 64


def lanes_of(dtype: DTypeLike) -> int:
    """Return how many numbers of this type a vector holds."""
    return _BYTES // np.dtype(dtype).itemsize


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return an array in which no vector straddles two cache lines."""
    size = np.dtype(dtype).itemsize * math.prod(shape)
    spare = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    skip = -spare.ctypes.data % _CACHE_LINE
    return spare[skip : skip + size].view(dtype).reshape(shape)


class _Vector(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        self.lanes = 8 * _BYTES // dtype.bitwidth
        element = ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType()
        self.machine_type = ir.VectorType(element, self.lanes)
        super().__init__(name=f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.machine_type)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.bitcast(data, _Vector(array_type.dtype).machine_type.as_pointer())
    return builder.gep(first, [index])


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """Return vector number `index` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4)

    return _Vector(array.dtype)(array, types.int64), emit


@instruction
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite vector number `index` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=4)

    return types.void(array, types.int64, _Vector(array.dtype)), emit


@instruction
def splat(_: Any, like: Any, number: Any) -> Any:
    """Return the vector with this number in every lane, in the precision of the array `like`."""
    vector = _Vector(like.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return broadcast(builder, args[1], vector.machine_type)

    return vector(like, like.dtype), emit


@instruction
def swap(_: Any, vector: Any, mask: Any) -> Any:
    """Return the vector whose lane k is lane k XOR `mask` of this one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, flips = args
        for bit in (1 << shift for shift in range(vector.lanes.bit_length() - 1)):
            wanted = builder.icmp_signed("!=", builder.and_(flips, flips.type(bit)), flips.type(0))
            result = builder.select(wanted, exchange(builder, result, bit), result)
        return result

    return vector(vector, types.int64), emit


@instruction
def total(_: Any, vector: Any) -> Any:
    """Return the sum of the lanes, as a double."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for bit in (1 << shift for shift in range(vector.lanes.bit_length() - 1)):
            sums = builder.fadd(sums, exchange(builder, sums, bit))
        first = builder.extract_element(sums, ir.IntType(32)(0))
        return builder.fpext(first, ir.DoubleType())

    return types.float64(vector), emit


@instruction
def rint(_: Any, vector: Any) -> Any:
    """Round each lane to the nearest whole number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(vector.machine_type, [vector.machine_type])
        name = f"llvm.rint.v{vector.lanes}f{8 * _BYTES // vector.lanes}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector(vector), emit


def _define(symbol: Callable[..., Any], opcode: str) -> None:
    """Give vectors an arithmetic operator, which LLVM may fuse into a multiply-add."""

    @instruction
    def lanewise(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, opcode)(*args, flags=("contract",))

        return a(a, b), emit

    @overload(symbol)
    def choose(a: Any, b: Any) -> Any:
        return lanewise_call if isinstance(a, _Vector) and a == b else None

    def lanewise_call(a: Any, b: Any) -> Any:
        return lanewise(a, b)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
