"""Orthogonalising a train, and rounding it by SVD on the way.

The error of a rounding is the norm of the difference. A sweep of SVDs discards mutually orthogonal
pieces, so its error is exactly the root of the sum of all squared singular values cut. A tolerance
is relative to the train's norm, and each bond gets an equal share of its square.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pauli_agp.compiled.compact import kernel, subroutine
from tt_agp.train.linalg.blocks import (
    PLAIN,
    TURNED,
    Blocks,
    copied,
    flip,
    keep_rows,
    orthonormal_rows,
    principal_rows,
    product,
)
from tt_agp.train.linalg.chain import START, Chain, blank, bond, item, mirror, put, put_end, zero

ROUNDOFF = 1e-14  # the tolerance that removes noise alone
_UNCAPPED = 2**62


class Cut(NamedTuple):
    """What a sweep rounds each bond to: a rank, and a share of the norm that it may discard."""

    max_rank: int
    share: float

    @classmethod
    def of(cls, max_rank: int | None, tolerance: float, num_sites: int) -> "Cut":
        """Spread a tolerance over the bonds."""
        return cls(min(max_rank or _UNCAPPED, _UNCAPPED), tolerance / max(1, num_sites - 1) ** 0.5)


NO_CUT = Cut(0, 0.0)


@subroutine
def leading(scores: np.ndarray, count: int) -> np.ndarray:
    """Mark the `count` highest scores, and none that is negative."""
    chosen = np.empty(len(scores), dtype=np.bool_)
    for k in range(len(scores)):
        ahead = 0
        for other in range(len(scores)):
            ahead += scores[other] > scores[k] or (scores[other] == scores[k] and other < k)
        chosen[k] = ahead < count and scores[k] >= 0
    return chosen


@kernel
def needed_rank(values: np.ndarray, share: float) -> int:
    """Return the fewest singular values, at least one, that leave out only `share` of the norm."""
    largest, total, rank = 1e-308, 0.0, 0
    for k in range(len(values)):
        largest = max(largest, values[k])
    for k in range(len(values)):
        total += (values[k] / largest) * (values[k] / largest)
    for k in range(len(values)):
        tail = 0.0
        for other in range(len(values)):
            if values[other] < values[k] or (values[other] == values[k] and other >= k):
                tail += (values[other] / largest) * (values[other] / largest)
        rank += tail > share * share * total
    return max(rank, 1)


@subroutine
def pass_on(x: Blocks, frame: Blocks, train: Chain, site: int) -> Blocks:
    """Return the core after `site`, times what is left of `x` once `frame` takes its place."""
    following = flip(item(train, site + 2), train.letters, x.rows)
    carried = product(product(frame, PLAIN, x, TURNED), PLAIN, following, PLAIN)
    return flip(carried, train.letters, bond(train, site + 2))


@subroutine
def start(train: Chain, result: Chain) -> Blocks:
    """Begin to write a swept train, and return a copy of the first core."""
    put_end(result, START, bond(train, START))
    return copied(item(train, START + 1), bond(train, START + 1))


@kernel
def _regauge(train: Chain, cut: Cut, result: Chain) -> tuple[float, int]:
    x, error, exponent = start(train, result), 0.0, 0
    for site in range(len(train.table) - 2):
        if cut.max_rank:
            frame, values = principal_rows(x)
            kept = leading(values, min(needed_rank(values, cut.share), cut.max_rank))
            for k in range(len(values)):
                error = math.hypot(error, 0.0 if kept[k] else math.ldexp(values[k], exponent))
            frame = keep_rows(frame, kept)
        else:
            frame = orthonormal_rows(x)
        put(result, site + 1, frame)
        x = pass_on(x, frame, train, site)
        # Partial products of a long train can leave the range of a double when its norm does not.
        largest = 0.0
        for k in range(len(x.data)):
            largest = max(largest, abs(x.data[k]))
        shift = max(math.frexp(largest)[1], -1000)
        factor, exponent = math.ldexp(1.0, -shift), exponent + shift
        for k in range(len(x.data)):
            x.data[k] *= factor
    put(result, len(train.table) - 1, x)
    return error, exponent


def _regauged(train: Chain, cut: Cut) -> tuple[Chain, float]:
    error, exponent = _regauge(train, cut, result := blank(train))
    centre = result.entries(-1)
    np.ldexp(centre, exponent, out=centre)
    return result, error


def left_orthogonal(train: Chain) -> Chain:
    """Return the same train with orthonormal rows in every core but the last."""
    return _regauged(train, NO_CUT)[0]


def right_orthogonal(train: Chain) -> Chain:
    """Return the same train with its whole norm in the first core."""
    return mirror(left_orthogonal(mirror(train)))


def round_by_svd(train: Chain, max_rank: int | None, tolerance: float) -> tuple[Chain, float]:
    """Return the rounded train, right-orthogonal, and the error."""
    return cut_back(left_orthogonal(train), max_rank, tolerance)


def cut_back(train: Chain, max_rank: int | None, tolerance: float) -> tuple[Chain, float]:
    """Round a left-orthogonal train, from its right end."""
    num_sites = len(train.table) - 1
    if not core_norm(train, -1):
        return zero(num_sites, train.parities), 0.0
    result, error = _regauged(mirror(train), Cut.of(max_rank, tolerance, num_sites))
    return mirror(result), error


def core_norm(train: Chain, site: int) -> float:
    """Return the norm of the first core, 0, or of the last, −1."""
    return frobenius(train.entries(site or 1))


def frobenius(array: np.ndarray) -> float:
    """Return the norm of an array, without squaring it out of range."""
    return float(scipy.linalg.blas.dnrm2(array.ravel())) if array.size else 0.0
