"""Two things that kernels need and numba lacks, written in LLVM's own terms."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FAST = ("fast",)


def _borrow(typing_context: Any, arrays: Any) -> Any:
    """Return a tuple of the same arrays whose references are not counted.

    Threads that count references to one array contend for that count at every call. The caller
    must keep the arrays alive.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        views = []
        for kind, value in zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            view = context.make_array(kind)(context, builder, value)
            view.meminfo = cgutils.get_null_value(view.meminfo.type)
            views.append(view._getvalue())
        return context.make_tuple(builder, arrays, views)

    return arrays(arrays), generate


def _multiply(typing_context: Any, a: Any, dagger: Any, b: Any, out: Any) -> Any:
    """Write AB or A†B into `out`, for complex matrices in C order.

    At these sizes BLAS spends most of its time in packing the factors, under a lock.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, result = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 3)
        )
        columns = builder.extract_value(result.shape, 1)
        for width, below in ((4, 2**62), (2, 4), (1, 2)):
            limits = (columns.type(width), columns), (columns, columns.type(below))
            fits = builder.icmp_signed("<=", *limits[0]), builder.icmp_signed("<", *limits[1])
            with builder.if_then(builder.and_(*fits)):
                _tiles(builder, left, arguments[1], right, result, width)

    return types.void(a, types.boolean, b, out), generate


def _tiles(builder: Any, a: Any, dagger: Any, b: Any, out: Any, width: int) -> None:
    """Sum tiles of two rows and `width` columns in registers. The last ones may overlap."""
    double, vector = ir.DoubleType(), ir.VectorType(ir.DoubleType(), 2 * width)
    rows, columns = cgutils.unpack_tuple(builder, out.shape)
    depth, index = builder.extract_value(b.shape, 0), rows.type
    row_stride = builder.select(dagger, index(1), depth)
    depth_stride = builder.select(dagger, rows, index(1))
    turn = builder.select(dagger, vector([1.0, -1.0] * width), vector([-1.0, 1.0] * width))

    def at(matrix: Any, row: Any, stride: Any, column: Any, kind: Any) -> Any:
        place = builder.gep(matrix.data, [builder.add(builder.mul(row, stride), column)])
        return builder.bitcast(place, kind.as_pointer())

    def at_most(value: Any, size: Any, margin: int) -> Any:
        limit = builder.sub(size, index(margin))
        return builder.select(builder.icmp_signed("<", value, limit), value, limit)

    def shuffle(value: Any, lanes: list[int]) -> Any:
        return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), 2 * width)(lanes))

    with (
        cgutils.for_range_slice(builder, index(0), rows, index(2)) as (top, _),
        cgutils.for_range_slice(builder, index(0), columns, index(width)) as (start, _),
    ):
        pair, j = (
            (top, at_most(builder.add(top, index(1)), rows, 1)),
            at_most(start, columns, width),
        )
        # For each row, Σ Re(a)·b and Σ Im(a)·b.
        sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in range(2)] for _ in pair]
        with cgutils.for_range(builder, depth) as loop:
            strip = builder.load(at(b, loop.index, columns, j, vector), align=8)
            for i, totals in zip(pair, sums, strict=True):
                place = at(a, i, row_stride, builder.mul(loop.index, depth_stride), double)
                for part, total in enumerate(totals):
                    number = builder.load(builder.gep(place, [index(part)]))
                    spread = builder.insert_element(vector(None), number, index(0))
                    term = builder.fmul(shuffle(spread, [0] * 2 * width), strip, flags=_FAST)
                    builder.store(builder.fadd(builder.load(total), term, flags=_FAST), total)
        for i, (real, imaginary) in zip(pair, sums, strict=True):
            swapped = shuffle(builder.load(imaginary), [lane ^ 1 for lane in range(2 * width)])
            value = builder.fadd(builder.load(real), builder.fmul(turn, swapped))
            builder.store(value, at(out, i, columns, j, vector), align=8)


borrow: Any = intrinsic(_borrow)
multiply: Any = intrinsic(_multiply)
