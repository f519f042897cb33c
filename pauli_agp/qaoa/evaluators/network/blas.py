"""BLAS's product of complex matrices, for kernels.

Unlike `np.dot` it conjugates without a copy, and takes no time to compile.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

_SYMBOL = "pauli_agp_zgemm"  # cached kernels find it by name, wherever SciPy was loaded
binding.add_symbol(_SYMBOL, get_cython_function_address("scipy.linalg.cython_blas", "zgemm"))


def _zgemm(typing_context: Any, mode: Any, a: Any, b: Any, out: Any) -> Any:
    """Write a product into `out`, all in C order. `mode` is 0 for AB, 1 for A†B and 2 for AB†."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mode, *arrays = arguments
        left, right, result = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args[1:], arrays, strict=True)
        )
        byte, int32 = ir.IntType(8), ir.IntType(32)

        def length(array: Any, axis: int) -> Any:
            return builder.trunc(builder.extract_value(array.shape, axis), int32)

        def pointer(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        daggers = [builder.icmp_signed("==", mode, mode.type(k)) for k in (2, 1)]
        letters = [builder.select(dagger, byte(ord("C")), byte(ord("N"))) for dagger in daggers]
        depth = builder.select(daggers[1], length(left, 0), length(left, 1))
        zero, one = (context.get_constant(types.complex128, z) for z in (0j, 1 + 0j))
        # BLAS reads each matrix as its transpose, so the factors change places.
        pointers = [
            *map(pointer, (*letters, length(result, 1), length(result, 0), depth, one)),
            *(right.data, pointer(length(right, 1)), left.data, pointer(length(left, 1))),
            *(pointer(zero), result.data, pointer(length(result, 1))),
        ]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in pointers])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _SYMBOL), pointers)

    return types.void(types.intp, a, b, out), generate


zgemm: Any = intrinsic(_zgemm)
