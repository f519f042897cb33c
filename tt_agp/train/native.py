"""What the kernels need and numba lacks: LAPACK in place, short vectors, and quick compiling.

NumPy's routines allocate and copy on each call, which costs more than a small block's arithmetic.
"""

from functools import partial
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, compiler, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering
from numba.extending import get_cython_function_address, intrinsic

from pauli_agp.jit import njit

TILE_ROWS, TILE_COLUMNS = 4, 8
_instruction: Any = intrinsic  # its stub keeps the first argument, which callers do not give
_DOUBLE = ir.DoubleType()


class _Lower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")
        if not self.flags.fastmath:
            self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "compact_lowering"
    lowering_class = _Lower


class _CompactCompiler(compiler.CompilerBase):
    """Numba's compiler, told not to inline, nor to unroll and vectorise but with `fastmath`.

    The loops over a block are short, so that would only make the code slower to compile.
    """

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [(_Lowering if p is NativeLowering else p, d) for p, d in manager.passes]
        manager.finalize()
        return [manager]


kernel = partial(
    njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=_CompactCompiler
)
# For functions that only kernels call, which need no entry from Python.
subroutine = partial(kernel, no_cpython_wrapper=True)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _routine(library: str, name: str) -> Any:
    """Bind one of SciPy's Fortran routines, by a symbol so that its callers can be cached.

    It takes one tuple of arguments. A pair (array, offset) stands for an address, a `uint8` for a
    character, and an integer or a float for itself.
    """
    symbol = f"tt_agp_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pointers = []
        for kind, value in zip(
            signature.args[0], cgutils.unpack_tuple(builder, given[0]), strict=True
        ):
            if isinstance(value.type, ir.LiteralStructType):  # a pair
                pointer = _address(context, builder, kind[0], *cgutils.unpack_tuple(builder, value))
            else:
                wide = value.type == ir.IntType(64)
                value = builder.trunc(value, ir.IntType(32)) if wide else value
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
        return context.get_dummy_value()

    return intrinsic(lambda _, arguments: (types.none(arguments), generate))


dgemm = _routine("blas", "dgemm")
dgeqrf = _routine("lapack", "dgeqrf")
dgeqrt = _routine("lapack", "dgeqrt")
dorgqr = _routine("lapack", "dorgqr")
dgesvd = _routine("lapack", "dgesvd")


def _vector_at(builder: Any, pointer: Any, lanes: int) -> Any:
    return builder.bitcast(pointer, ir.VectorType(_DOUBLE, lanes).as_pointer())


def _multiply_add(builder: Any, total: Any, scalar: Any, vector: Any) -> Any:
    spread = ir.Constant(vector.type, None)
    for lane in range(vector.type.count):
        spread = builder.insert_element(spread, scalar, cgutils.int32_t(lane))
    return builder.fadd(total, builder.fmul(spread, vector, flags=["contract"]), flags=["contract"])


@_instruction(prefer_literal=True)
def add_strip(_: Any, lanes: Any, height: Any, weight: Any, source: Any, target: Any) -> Any:
    """Add weight × one strip of a matrix to another. Each is (array, offset, row length).

    The strips are `height` rows of `lanes` entries, which must be a constant.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        strips = [(signature.args[k][0], *cgutils.unpack_tuple(builder, given[k])) for k in (3, 4)]
        starts = [(_address(context, builder, *strip[:3]), strip[3]) for strip in strips]
        with cgutils.for_range(builder, given[1]) as row:
            here, there = (
                _vector_at(builder, builder.gep(start, [builder.mul(row.index, step)]), width)
                for start, step in starts
            )
            old, term = builder.load(there, align=8), builder.load(here, align=8)
            builder.store(_multiply_add(builder, old, given[2], term), there, align=8)
        return context.get_dummy_value()

    width = lanes.literal_value
    return types.none(lanes, types.intp, weight, source, target), generate


@_instruction
def multiply_tile(_: Any, depth: Any, a: Any, b: Any, c: Any, rows: Any) -> Any:
    """Set `TILE_COLUMNS` columns of c = a b in the `TILE_ROWS` given rows, within the registers.

    b and c are (array, offset, row length). a is (array, offset, row step, column step).
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        parts = [
            (signature.args[k][0], *cgutils.unpack_tuple(builder, given[k])) for k in (1, 2, 3)
        ]
        (a, down, across), (b, b_step), (c, c_step) = (
            (_address(context, builder, *part[:3]), *part[3:]) for part in parts
        )
        indices = cgutils.unpack_tuple(builder, given[4])
        starts = [builder.gep(a, [builder.mul(row, down)]) for row in indices]
        nothing = ir.Constant(ir.VectorType(_DOUBLE, TILE_COLUMNS), None)
        sums = [cgutils.alloca_once_value(builder, nothing) for _ in indices]
        with cgutils.for_range(builder, given[0]) as k:
            at = _vector_at(builder, builder.gep(b, [builder.mul(k.index, b_step)]), TILE_COLUMNS)
            vector = builder.load(at, align=8)
            for start, total in zip(starts, sums, strict=True):
                scalar = builder.load(builder.gep(start, [builder.mul(k.index, across)]))
                builder.store(_multiply_add(builder, builder.load(total), scalar, vector), total)
        for row, total in zip(indices, sums, strict=True):
            at = _vector_at(builder, builder.gep(c, [builder.mul(row, c_step)]), TILE_COLUMNS)
            builder.store(builder.load(total), at, align=8)
        return context.get_dummy_value()

    return types.none(types.intp, a, b, c, rows), generate
