"""Products of small matrices, summed in the registers.

At these sizes BLAS spends most of its time in packing the factors, under a lock.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from pauli_agp.compiled.emit import address, broadcast, exchange, instruction

TILE_ROWS, TILE_COLUMNS = 4, 8
_DOUBLE = ir.DoubleType()


def _vector_at(builder: Any, pointer: Any, lanes: int) -> Any:
    return builder.bitcast(pointer, ir.VectorType(_DOUBLE, lanes).as_pointer())


def _accumulate(builder: Any, total: Any, scalar: Any, vector: Any, flag: str = "contract") -> None:
    """Add scalar × vector to the vector that `total` points to."""
    term = builder.fmul(broadcast(builder, scalar, vector.type), vector, flags=[flag])
    builder.store(builder.fadd(builder.load(total, align=8), term, flags=[flag]), total, align=8)


@instruction(prefer_literal=True)
def add_strip(_: Any, lanes: Any, height: Any, weight: Any, source: Any, target: Any) -> Any:
    """Add weight × one strip of a matrix to another. Each is (array, offset, row length).

    The strips are `height` rows of `lanes` entries, which must be a constant.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        strips = [(signature.args[k][0], *cgutils.unpack_tuple(builder, args[k])) for k in (3, 4)]
        starts = [(address(context, builder, *strip[:3]), strip[3]) for strip in strips]
        with cgutils.for_range(builder, args[1]) as row:
            here, there = (
                _vector_at(builder, builder.gep(start, [builder.mul(row.index, step)]), width)
                for start, step in starts
            )
            _accumulate(builder, there, args[2], builder.load(here, align=8))
        return context.get_dummy_value()

    width = lanes.literal_value
    return types.none(lanes, types.intp, weight, source, target), emit


@instruction
def multiply_tile(_: Any, depth: Any, a: Any, b: Any, c: Any, rows: Any) -> Any:
    """Set `TILE_COLUMNS` columns of c = a b in the `TILE_ROWS` given rows, within the registers.

    b and c are (array, offset, row length). a is (array, offset, row step, column step).
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [(signature.args[k][0], *cgutils.unpack_tuple(builder, args[k])) for k in (1, 2, 3)]
        (a, down, across), (b, b_step), (c, c_step) = (
            (address(context, builder, *part[:3]), *part[3:]) for part in parts
        )
        indices = cgutils.unpack_tuple(builder, args[4])
        starts = [builder.gep(a, [builder.mul(row, down)]) for row in indices]
        nothing = ir.Constant(ir.VectorType(_DOUBLE, TILE_COLUMNS), None)
        sums = [cgutils.alloca_once_value(builder, nothing) for _ in indices]
        with cgutils.for_range(builder, args[0]) as k:
            at = _vector_at(builder, builder.gep(b, [builder.mul(k.index, b_step)]), TILE_COLUMNS)
            vector = builder.load(at, align=8)
            for start, total in zip(starts, sums, strict=True):
                scalar = builder.load(builder.gep(start, [builder.mul(k.index, across)]))
                _accumulate(builder, total, scalar, vector)
        for row, total in zip(indices, sums, strict=True):
            at = _vector_at(builder, builder.gep(c, [builder.mul(row, c_step)]), TILE_COLUMNS)
            builder.store(builder.load(total), at, align=8)
        return context.get_dummy_value()

    return types.none(types.intp, a, b, c, rows), emit


@instruction
def multiply_complex(_: Any, a: Any, dagger: Any, b: Any, out: Any) -> Any:
    """Write AB or A†B into `out`, for complex matrices in C order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right, result = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 2, 3)
        )
        columns = builder.extract_value(result.shape, 1)
        for width, below in ((4, 2**62), (2, 4), (1, 2)):
            limits = (columns.type(width), columns), (columns, columns.type(below))
            fits = builder.icmp_signed("<=", *limits[0]), builder.icmp_signed("<", *limits[1])
            with builder.if_then(builder.and_(*fits)):
                _complex_tiles(builder, left, args[1], right, result, width)

    return types.void(a, types.boolean, b, out), emit


def _complex_tiles(builder: Any, a: Any, dagger: Any, b: Any, out: Any, width: int) -> None:
    """Sum tiles of two rows and `width` columns in registers. The last ones may overlap."""
    vector = ir.VectorType(_DOUBLE, 2 * width)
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
                place = at(a, i, row_stride, builder.mul(loop.index, depth_stride), _DOUBLE)
                for part, total in enumerate(totals):
                    number = builder.load(builder.gep(place, [index(part)]))
                    _accumulate(builder, total, number, strip, flag="fast")
        for i, (real, imaginary) in zip(pair, sums, strict=True):
            swapped = exchange(builder, builder.load(imaginary), 1)
            value = builder.fadd(builder.load(real), builder.fmul(turn, swapped))
            builder.store(value, at(out, i, columns, j, vector), align=8)
