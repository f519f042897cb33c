"""BLAS and LAPACK in place, for kernels.

NumPy's routines allocate and copy on each call, which costs more than a small block's arithmetic.

A routine takes one tuple of its Fortran arguments. A pair (array, offset) stands for an address, a
`uint8` for a character, and an integer or a float for itself. LAPACK's last argument, `info`, is
left out of the tuple and returned: anything but 0 is a failure, which the caller must deal with.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from pauli_agp.compiled.emit import address, instruction


def routine(name: str, library: str = "lapack") -> Any:
    """Bind one of SciPy's Fortran routines, by a symbol so that its callers can be cached."""
    symbol, reports = f"tt_agp_{name}", library == "lapack"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers, values = [], cgutils.unpack_tuple(builder, args[0])
        for kind, value in zip(signature.args[0], values, strict=True):
            if isinstance(value.type, ir.LiteralStructType):  # a pair
                pointer = address(context, builder, kind[0], *cgutils.unpack_tuple(builder, value))
            else:
                wide = value.type == ir.IntType(64)
                value = builder.trunc(value, cgutils.int32_t) if wide else value
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(pointer)
        info = cgutils.alloca_once_value(builder, cgutils.int32_t(0))
        pointers = [builder.bitcast(p, cgutils.voidptr_t) for p in pointers + [info] * reports]
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
        return builder.sext(builder.load(info), cgutils.intp_t)

    return instruction(lambda _, arguments: (types.intp(arguments), emit))


dgemm = routine("dgemm", "blas")
dgeqrf = routine("dgeqrf")
dgeqrt = routine("dgeqrt")
dgesvd = routine("dgesvd")
dorgqr = routine("dorgqr")
dpotrf = routine("dpotrf")
dpotrs = routine("dpotrs")
dsyev = routine("dsyev")
