"""The compiled loops over packed strings, whose layout `terms` describes.

A kernel runs on one thread, without the GIL, and writes only to the arrays that it is given.
Those with a `slots` argument take `slots_of(keys)`, and so compile once for keys of a single slot,
where their loops over slots vanish, and once for all others. Indices are unsigned in the inner
loops, to spare the test for a negative one.
"""

from typing import Any

import numba
import numpy as np

from pauli_agp.compiled.bits import count_bits, lowest_bit
from pauli_agp.compiled.jit import uncounted
from pauli_agp.sparse.terms import BLOCK, LETTER_BITS, LETTER_MASK, LOW_BITS

Array = np.ndarray
uint64: Any = numba.uint64

# No kernel allocates, so reference counts can go, which halves the time of a look-up.
kernel = uncounted(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
_helper = uncounted(cache=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)

# The top bits of a key's hash choose its bin, and bits further down its place in a table.
_BIN_BITS, _TABLE_SHIFT = 24, 24


def slots_of(keys: Array) -> int | None:
    """Return the width of these keys, as the kernels take it."""
    return None if keys.shape[1] == 1 else keys.shape[1]


@_helper
def _hash(keys: Array, row: int, width: int) -> int:
    """Hash a key. Its padding adds nothing, so its width does not matter."""
    total = uint64(0)
    for k in range(width):
        bits = uint64(keys[row, k]) * uint64(0x9E3779B97F4A7C15)
        total += bits ^ bits >> uint64(32)
    return total * uint64(0xD6E8FEB86659FD93)


@_helper
def _copy(source: Array, row: int, target: Array, place: int, width: int) -> None:
    for k in range(width):
        target[place, k] = source[row, k]


@_helper
def _equal(a: Array, i: int, b: Array, j: int, width: int) -> bool:
    k = 0
    while k < width and a[i, k] == b[j, k]:
        k += 1
    return k == width


@_helper
def _merge(left: Array, i: int, right: Array, j: int, out: Array, place: int) -> None:
    """Write the key of the product of two strings."""
    p = q = filled = 0
    while True:
        a = left[i, p] if p < left.shape[1] else 0
        b = right[j, q] if q < right.shape[1] else 0
        if a | b == 0:
            break
        if (a ^ b) >> LETTER_BITS == 0:
            slot, p, q = a ^ b & LETTER_MASK, p + 1, q + 1
        elif a > b:
            slot, p = a, p + 1
        else:
            slot, q = b, q + 1
        if slot & LETTER_MASK:
            out[place, filled] = slot
            filled += 1


@_helper
def _clash(keys: Array, row: int, starts: Array, masks: Array, phases: Array) -> int:
    """Find the power of i in the product of each term of h with a string, 64 terms at a time.

    Each factor of the string adds 1 or 3 to the terms that have another letter on its qubit. The
    two bits of the sums gather in rows 0 and 1 of `phases`: a term anticommutes if its low bit
    is set, and its high bit is then the sign. Row 2 lists the words touched, whose number is
    returned, and row 3 marks them. The caller clears the sums.
    """
    touched = uint64(0)
    for k in range(keys.shape[1]):
        slot = keys[row, k]
        acting = (slot | slot >> 1) & LOW_BITS
        while acting:
            shift = lowest_bit(acting)
            acting &= acting - 1
            factor = uint64(4 * BLOCK * (slot >> LETTER_BITS) + 2 * shift + (slot >> shift & 3))
            for entry in range(uint64(starts[factor]), uint64(starts[factor + uint64(1)])):
                word, others = uint64(masks[entry, 0]), masks[entry, 1]
                phases[2, touched] = word
                touched += uint64(phases[3, word] != row + 1)
                phases[3, word] = row + 1
                phases[1, word] ^= phases[0, word] & others ^ masks[entry, 2]
                phases[0, word] ^= others
    return touched


@kernel
def survey(
    keys: Array,
    starts: Array,
    masks: Array,
    phases: Array,
    h_values: Array,
    counts: Array,
    squares: Array,
) -> None:
    """Count the products of each string, and add up their squares unless `squares` is empty."""
    for row in range(len(keys)):
        count, square = 0, 0.0
        for k in range(_clash(keys, row, starts, masks, phases)):
            word = uint64(phases[2, k])
            odd, phases[0, word] = phases[0, word], 0
            count += count_bits(odd)
            while len(squares) and odd:
                square += h_values[uint64(64) * word + uint64(lowest_bit(odd)), 0] ** 2
                odd &= odd - 1
        counts[row] = count
        if len(squares):
            squares[row] = square


@kernel
def tally(keys: Array, starts: Array, masks: Array, phases: Array, counts: Array) -> None:
    """Count the products of each term of h with all the strings."""
    for row in range(len(keys)):
        for k in range(_clash(keys, row, starts, masks, phases)):
            word = uint64(phases[2, k])
            odd, phases[0, word] = phases[0, word], 0
            while odd:
                counts[uint64(64) * word + uint64(lowest_bit(odd))] += 1
                odd &= odd - 1


@kernel
def multiply(
    keys: Array,
    values: Array,
    starts: Array,
    masks: Array,
    phases: Array,
    h_keys: Array,
    h_values: Array,
    out_keys: Array,
    out_values: Array,
    slots: int | None,
) -> None:
    """Write the products of each string with the terms of h that anticommute with it.

    The two columns of `h_values` hold ±2h. Keys of several slots need `out_keys` zeroed.
    """
    place = uint64(0)
    for row in range(len(keys)):
        first, value = keys[row, 0], values[row]
        for k in range(_clash(keys, row, starts, masks, phases)):
            word = uint64(phases[2, k])
            odd, negative = phases[0, word], phases[1, word]
            phases[0, word] = phases[1, word] = 0
            while odd:
                bit = lowest_bit(odd)
                odd &= odd - 1
                term = uint64(64) * word + uint64(bit)
                out_values[place] = value * h_values[term, negative >> bit & 1]
                if slots is None:
                    out_keys[place, 0] = first ^ h_keys[term, 0]
                else:
                    _merge(keys, row, h_keys, term, out_keys, place)
                place += uint64(1)


@kernel
def partition(
    keys: Array,
    values: Array,
    bounds: Array,
    places: Array,
    out_keys: Array,
    out_values: Array,
    slots: int | None,
) -> None:
    """Sort terms stably into bins by their hash. Each run of k bins out of n·k is one bin out of n.

    Bin b lands between `bounds[b]` and `bounds[b + 1]`, which start as zeros, and term j lands at
    `places[j]`. Short loops run faster here than a fused one.
    """
    width = 1 if slots is None else slots
    bins = uint64(len(bounds) - 1)
    ends = bounds[1:]
    for row in range(len(keys)):
        bits = _hash(keys, row, width) >> uint64(64 - _BIN_BITS)
        places[row] = bits * bins >> uint64(_BIN_BITS)
    for row in range(len(keys)):
        ends[uint64(places[row])] += 1
    start = 0
    for k in range(len(ends)):
        start, ends[k] = start + ends[k], start
    for row in range(len(keys)):
        b = uint64(places[row])
        places[row], ends[b] = ends[b], ends[b] + 1
    for row in range(len(keys)):
        place = uint64(places[row])
        out_values[place] = values[row]
        _copy(keys, row, out_keys, place, width)


@kernel
def accumulate(
    keys: Array,
    values: Array,
    bounds: Array,
    table: Array,
    out_keys: Array,
    out_values: Array,
    slots: int | None,
) -> int:
    """Sum equal strings, a bin at a time, and return the number of non-zero sums written.

    Bin b is the union over batches t of the rows from `bounds[b, t]` to `bounds[b + 1, t]`.
    Whether a string is new cannot be predicted, so nothing branches on it: each is first written
    to the next free row, and a free entry of the table stands for that row.
    """
    width = 1 if slots is None else slots
    mask, filled = uint64(len(table) - 1), uint64(0)
    for b in range(len(bounds) - 1):
        for k in range(len(table)):
            table[k] = -1
        first = filled
        for batch in range(bounds.shape[1]):
            for row in range(uint64(bounds[b, batch]), uint64(bounds[b + 1, batch])):
                _copy(keys, row, out_keys, filled, width)
                out_values[filled] = 0.0
                entry = _hash(keys, row, width) >> uint64(_TABLE_SHIFT) & mask
                while True:
                    place = min(uint64(np.int64(table[entry])), filled)
                    if _equal(keys, row, out_keys, place, width):
                        break
                    entry = entry + uint64(1) & mask
                table[entry] = place
                out_values[place] += values[row]
                filled += uint64(place == filled)
        last, filled = filled, first
        for row in range(first, last):
            value = out_values[filled] = out_values[row]
            _copy(out_keys, row, out_keys, filled, width)
            filled += uint64(value != 0)
    return filled


@kernel
def look_up(
    table: Array, known: Array, keys: Array, enter: bool, found: Array, slots: int | None
) -> None:
    """Find each key's row in `known`, or −1. With `enter`, `keys` is `known`, and fills `table`."""
    width = 1 if slots is None else slots
    mask = uint64(len(table) - 1)
    for row in range(len(keys)):
        entry = _hash(keys, row, width) >> uint64(_TABLE_SHIFT) & mask
        while table[entry] >= 0 and not _equal(keys, row, known, uint64(table[entry]), width):
            entry = entry + uint64(1) & mask
        if enter and table[entry] < 0:
            table[entry] = row
        found[row] = table[entry]
