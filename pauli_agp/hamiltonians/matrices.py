"""The Pauli terms of a dense or sparse matrix, whose qubit 0 is the lowest bit of an index.

The entries at (c ⊕ x, c) belong to the strings that flip the bits x, and a Walsh–Hadamard transform
over c tells those strings apart. So a sparse matrix is never made dense, as Qiskit would need.
"""

from typing import Any

import numpy as np
from qiskit.quantum_info import SparseObservable
from scipy import sparse

from pauli_agp.errors import InputError
from pauli_agp.hamiltonians.mpo import epsilon_of
from pauli_agp.hamiltonians.terms import check_hermitian, observable
from pauli_agp.limits import MEMORY, TERMS
from pauli_agp.threads import slices

_ENTRIES_AT_ONCE = 1 << 20
_LETTER = np.array([0, 1, 3, 2])  # from x + 2z to I X Y Z


def decompose(matrix: Any, name: str) -> SparseObservable:
    """Return the terms of a Hermitian matrix, but for those that are the roundoff of their entries.

    Raises:
        InputError: If it is not a finite Hermitian matrix of 2ⁿ rows.
        LimitError: If it has too many terms.
    """
    count, size = _checked_width(matrix, name), matrix.shape[0]
    stored = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
    MEMORY.check(96 * (stored + size), f"The Pauli form of {name}", "Give Pauli terms or an MPO")
    kind = complex if matrix.dtype.kind == "c" else float
    entries, epsilon = sparse.coo_array(matrix, dtype=kind), epsilon_of(matrix)
    if not np.isfinite(entries.data).all():
        raise InputError(f"{name} has a NaN or infinite entry. Give finite numbers.")
    flips, rows = np.unique(np.append(entries.row ^ entries.col, 0), return_inverse=True)
    by_flip = sparse.csr_array((entries.data, (rows[:-1], entries.col)), (len(flips), size))
    found, total, real, imaginary = [], 0, 0.0, 0.0
    for batch in slices(len(flips), _ENTRIES_AT_ONCE // size + 1):
        block, x = by_flip[batch].toarray(), flips[batch, None]
        # Numbers in a lower precision are rounded once. The transform is in double precision.
        noise = (epsilon + count * np.finfo(float).eps) * np.abs(block).mean(axis=1, keepdims=True)
        values = _walsh_hadamard(block) * (-1j) ** (np.bitwise_count(x & np.arange(size)) % 4)
        real = np.hypot(real, np.linalg.norm(values.real))
        imaginary = np.hypot(imaginary, np.linalg.norm(values.imag))
        row, z = np.nonzero(np.abs(values.real) > noise)
        found.append((x[row, 0], z, values.real[row, z]))
        TERMS.check(total := total + len(z), name, "Use fewer terms")
    check_hermitian(real, imaginary, epsilon, name)
    x, z, values = map(np.concatenate, zip(*found, strict=True))
    MEMORY.check(48 * count * len(z), f"The Pauli form of {name}", "Use fewer terms")
    terms, qubits = np.nonzero((x | z)[:, None] >> np.arange(count) & 1)
    letters = _LETTER[(x[terms] >> qubits & 1) + 2 * (z[terms] >> qubits & 1)]
    return observable(count, terms, qubits, letters, values)


def _checked_width(matrix: Any, name: str) -> int:
    size = matrix.shape[0] if matrix.ndim == 2 else 0
    if matrix.shape != (size, size) or size < 2 or size.bit_count() != 1:
        raise InputError(
            f"{name} has the shape {matrix.shape}, so it does not act on spins ½. "
            "Give a square matrix of 2ⁿ rows."
        )
    if matrix.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {matrix.dtype}.")
    return size.bit_length() - 1


def _walsh_hadamard(rows: np.ndarray) -> np.ndarray:
    """Return, for each z, the mean over c of (−1)^(z·c) times a row's entry c."""
    shape = rows.shape
    for bit in range(shape[1].bit_length() - 1):
        low, high = np.moveaxis(rows.reshape(-1, 2, 1 << bit), 1, 0) / 2
        rows = np.stack([low + high, low - high], axis=1)
    return rows.reshape(shape)
