"""What h and dh say about each other, term by term, whatever their scales."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator

UNIT_ROUNDOFF = 2.0**-53

_PAIRS_AT_ONCE = 1 << 22
# At 4a + b, the power of i in the product of the letters a and b: XY = iZ, and YX = −iZ.
_PHASES = np.array([0, 0, 0, 0, 0, 0, 1, 3, 0, 3, 0, 1, 0, 1, 3, 0])


def conserved(h: SparseOperator, g: SparseOperator) -> np.ndarray:
    """Return whether each term of `g` commutes with every term of `h`."""
    commutes = np.ones(len(g), dtype=bool)
    for _, rows in _anticommuting_pairs(h, g):
        commutes[rows] = False
    return commutes


def norm_beyond_roundoff(h: SparseOperator, g: SparseOperator) -> float:
    """Return ‖[h, g]‖, without the coefficients whose own products cancel to roundoff."""
    parts = [_brackets(h, g, i, j) for i, j in _anticommuting_pairs(h, g) if len(i)]
    if not parts:
        return 0.0
    products = sum(parts[1:], parts[0])
    group, terms = products.first_rows(), products.coeffs
    sums, sizes = np.bincount(group, terms), np.bincount(group, np.abs(terms))
    return float(np.linalg.norm(sums[np.abs(sums) > 16 * UNIT_ROUNDOFF * sizes]))


def least_projection(h: SparseOperator, g: SparseOperator) -> float:
    """Return a lower bound on |⟨g, h⟩|/‖h‖, the length of the part of `g` along `h`."""
    rows = (h + g).first_rows()[len(h) :]
    shared = rows < len(h)
    products = h.coeffs[rows[shared]] * g.coeffs[shared]
    overlap = abs(math.fsum(products)) - 8 * UNIT_ROUNDOFF * math.fsum(np.abs(products))
    return overlap / math.sqrt(math.fsum(h.coeffs**2)) if overlap > 0 else 0.0


def _brackets(h: SparseOperator, g: SparseOperator, i: np.ndarray, j: np.ndarray) -> SparseOperator:
    """Return −i[h, g] for each of these pairs of terms, which anticommute."""
    both = (4 * h.letter_matrix()[i] + g.letter_matrix()[j]).tocoo()
    letters = both.data >> 2 ^ both.data & 3
    phases = np.bincount(both.row, _PHASES[both.data]) % 4  # 1 or 3
    coeffs, acts = 2 * (2 - phases) * (h.coeffs[i] * g.coeffs[j]), letters > 0
    factors = both.row[acts], both.col[acts], letters[acts]
    return SparseOperator.from_factors(h.num_qubits, *factors, coeffs)


def _anticommuting_pairs(
    a: SparseOperator, b: SparseOperator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the rows in `a` and in `b` of the pairs whose symplectic product is odd, in batches."""
    left, right = _bits(a, a.has_x, a.has_z).T.tocsr(), _bits(b, b.has_z, b.has_x)
    meetings = np.minimum(right @ np.diff(left.indptr).astype(np.int64), len(a))
    cuts = np.flatnonzero(np.diff(np.cumsum(meetings) // _PAIRS_AT_ONCE)) + 1
    for first, last in pairwise([0, *cuts.tolist(), len(b)]):
        counts = (right[first:last] @ left).tocoo()
        odd = counts.data % 2 == 1
        yield counts.col[odd], first + counts.row[odd]


def _bits(operator: SparseOperator, even: np.ndarray, odd: np.ndarray) -> sparse.csr_array:
    """Return a row for each term, with two columns for each qubit that hold these two bits."""
    factors, half = np.nonzero(np.column_stack([even, odd]))
    starts = np.searchsorted(operator.terms[factors], np.arange(len(operator) + 1))
    arrays = np.ones(len(half), np.int32), 2 * operator.qubits[factors] + half, starts
    return sparse.csr_array(arrays, shape=(len(operator), 2 * operator.num_qubits))
