"""What h and dh say about each other, term by term, whatever their scales."""

import math
from collections.abc import Iterator

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

UNIT_ROUNDOFF = 2.0**-53

_PAIRS_AT_ONCE = 1 << 24


def string_keys(paulis: PauliList) -> np.ndarray:
    """Return a sortable key for each string, without its phase."""
    packed = np.hstack([np.packbits(paulis.z, axis=1), np.packbits(paulis.x, axis=1)])
    return np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()


def conserved(h: SparsePauliOp, g: SparsePauliOp) -> np.ndarray:
    """Return whether each term of `g` commutes with every term of `h`."""
    commutes = np.ones(len(g), dtype=bool)
    for _, rows in _anticommuting_pairs(h.paulis, g.paulis):
        commutes[rows] = False
    return commutes


def norm_beyond_roundoff(h: SparsePauliOp, g: SparsePauliOp) -> float:
    """Return ‖[h, g]‖, without the coefficients whose own products cancel to roundoff."""
    keys, values = [], []
    for i, j in _anticommuting_pairs(h.paulis, g.paulis):
        if len(i):
            products = h.paulis[i].dot(g.paulis[j])
            keys.append(string_keys(products))
            values.append(2 * (2 - products.phase.astype(int)) * (h.coeffs[i] * g.coeffs[j]).real)
    if not keys:
        return 0.0
    group, terms = np.unique(np.concatenate(keys), return_inverse=True)[1], np.concatenate(values)
    sums, sizes = np.bincount(group, terms), np.bincount(group, np.abs(terms))
    return float(np.linalg.norm(sums[np.abs(sums) > 16 * UNIT_ROUNDOFF * sizes]))


def least_projection(h: SparsePauliOp, g: SparsePauliOp) -> float:
    """Return a lower bound on |⟨g, h⟩|/‖h‖, the length of the part of `g` along `h`."""
    _, i, j = np.intersect1d(string_keys(h.paulis), string_keys(g.paulis), True, True)
    products = (h.coeffs[i] * g.coeffs[j]).real
    overlap = abs(math.fsum(products)) - 8 * UNIT_ROUNDOFF * math.fsum(np.abs(products))
    return overlap / math.sqrt(math.fsum(h.coeffs.real**2)) if overlap > 0 else 0.0


def _anticommuting_pairs(a: PauliList, b: PauliList) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the rows in `a` and in `b` of the pairs whose symplectic product is odd, in batches."""
    left, right = _bits(a.x, a.z).T.tocsr(), _bits(b.z, b.x)
    step = _PAIRS_AT_ONCE // len(a) + 1
    for first in range(0, len(b), step):
        counts = (right[first : first + step] @ left).tocoo()
        odd = counts.data % 2 == 1
        yield counts.col[odd], first + counts.row[odd]


def _bits(*halves: np.ndarray) -> sparse.csr_array:
    blocks = []
    for half in halves:
        places = np.divmod(np.flatnonzero(half), half.shape[1])
        blocks.append(sparse.csr_array((np.ones(len(places[0]), np.int32), places), half.shape))
    return sparse.hstack(blocks, format="csr")
