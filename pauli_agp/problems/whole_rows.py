"""Restating a linear constraint on bits in small whole numbers.

Slack bits count in whole steps, and a penalty grows as the square of the coefficients. So smaller
numbers that admit the same bit strings need fewer qubits, and leave more room for the objective.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pauli_agp.errors import InputError

# Bounds on a row's span, the sum of its coefficients. A double must hold its square, with room.
_SMALL_SPAN, _ROUNDED_SPAN, _SEARCHED_SPAN, _LARGEST_SPAN = 2**6, 2**16, 2**20, 2**24
# More bits than this have sums too close together for a coarser scale to tell them apart.
_FEW_BITS = 24


class WholeRow(NamedTuple):
    """low ≤ weights·bits ≤ high, where some bit strings reach each bound.

    A row that is not `exact` shuts out some feasible strings close to a bound, and admits no other.
    """

    weights: np.ndarray
    low: int
    high: int
    exact: bool = True


def whole_row(weights: np.ndarray, low: float, high: float) -> WholeRow | None:
    """Restate low ≤ weights·bits ≤ high, or return None if no bit string meets it.

    >>> whole_row(np.array([0.5, -0.25, 0.75]), -np.inf, 0.6)
    WholeRow(weights=array([ 2, -1,  3]), low=-1, high=2, exact=True)
    """
    # In terms of 1 − x for each negative weight, all weights are positive.
    shift, sizes = float(weights[weights < 0].sum()), np.abs(weights)
    low, high = max(low - shift, 0.0), min(high - shift, 2 * float(sizes.sum()))
    row = _positive_row(sizes, low, high) if low <= high else None
    if row is None:
        return None
    signed = np.where(weights < 0, -row.weights, row.weights)
    back = int(signed[signed < 0].sum())
    return WholeRow(signed, row.low + back, row.high + back, row.exact)


def _positive_row(sizes: np.ndarray, low: float, high: float) -> WholeRow | None:
    scaled = _scaled(sizes, low, high)
    if scaled is not None and scaled.weights.sum() <= _LARGEST_SPAN:
        row = _attained(scaled)
        if row is None or row.weights.sum() <= _SMALL_SPAN:
            return row
        spans = _spans(len(sizes), min(row.weights.sum() // 2, _ROUNDED_SPAN))
        coarser = (_rounded(row.weights, row.low, row.high, span) for span in spans)
        return next((other for other in coarser if other and other.exact), row)
    for span in _spans(len(sizes), _SEARCHED_SPAN):
        if (row := _rounded(sizes, low, high, span)) is None or row.exact:
            return row
    row = _rounded(sizes, low, high, _ROUNDED_SPAN)
    if row is not None and row.low > row.high:
        raise InputError("its coefficients have too many digits for a penalty. Round them")
    return row


def _spans(num_bits: int, most: int) -> Iterator[float]:
    span = float(num_bits)
    while num_bits <= _FEW_BITS and span <= most:
        yield span
        span *= 1.5


def _scaled(sizes: np.ndarray, low: float, high: float) -> WholeRow | None:
    """The row times the least factor that makes it whole, if there is one of a useful size."""
    scale, largest = 1.0, float(sizes.max())
    if (sizes % 1).any() or largest > 2**40:
        multiple = 1
        for ratio in np.unique(sizes / largest).tolist():
            denominator = Fraction(ratio).limit_denominator(_LARGEST_SPAN).denominator
            if (multiple := math.lcm(multiple, denominator)) > _LARGEST_SPAN:
                return None
        scale = multiple / largest
    weights = np.rint(sizes * scale).astype(np.int64)
    if not np.abs(sizes * scale - weights).sum() <= 1e-11 * weights.sum():
        return None
    total = int(weights.sum())
    least, most = math.ceil(min(low * scale, total + 1)), min(math.floor(high * scale), total)
    # In a one-sided row, a weight that settles the matter alone need be no larger: "big M".
    if least > 0 and most == total >= least:
        weights = np.minimum(weights, least)
        most = int(weights.sum())
    elif least == 0 and most < total:
        weights = np.minimum(weights, total - most)
        most = int(weights.sum()) - (total - most)
    divisor = int(np.gcd.reduce(weights))
    return WholeRow(weights // divisor, -(-least // divisor), most // divisor)


def _attained(row: WholeRow) -> WholeRow | None:
    """Draw the bounds in to sums that occur, or return None if none lies between them."""
    sums = 1  # bit k is set if some string has the sum k
    for weight in row.weights.tolist():
        sums |= sums << weight
    between = (sums & ((2 << row.high) - 1)) >> row.low
    if not between:
        return None
    lowest, highest = (between & -between).bit_length() - 1, between.bit_length() - 1
    return WholeRow(row.weights, row.low + lowest, row.low + highest)


def _rounded(sizes: np.ndarray, low: float, high: float, span: float) -> WholeRow | None:
    """Round the weights to add up to about `span`, and admit the sums that only feasible bits have.

    If there are none, the bounds cross; or the result is None, if no string can be feasible.
    """
    weights = np.rint(sizes / sizes.sum() * span).astype(np.int64)
    # For each rounded sum, the least and the greatest true sum of the strings that have it.
    least, most = np.full(weights.sum() + 1, np.inf), np.full(weights.sum() + 1, -np.inf)
    least[0] = most[0] = reach = 0
    for weight, size in sorted(zip(weights.tolist(), sizes.tolist(), strict=True)):
        old, new = slice(reach + 1), slice(weight, weight + reach + 1)
        least[new] = np.minimum(least[new], least[old] + size)
        most[new] = np.maximum(most[new], most[old] + size)
        reach += weight
    sums = np.flatnonzero(least <= most)
    least, most = least[sums], most[sums]
    inside, possible = (low <= least) & (most <= high), (low <= most) & (least <= high)
    if not inside.any():
        return WholeRow(weights, 1, 0, exact=False) if possible.any() else None
    starts, stops = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
    longest = (stops - starts).argmax()
    start, stop = starts[longest], stops[longest]
    exact = bool(stop - start == possible.sum())
    return WholeRow(weights, int(sums[start]), int(sums[stop - 1]), exact)
