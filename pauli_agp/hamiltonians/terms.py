"""What MPOs and matrices share on their way to Pauli terms."""

import numpy as np
from qiskit.quantum_info import SparseObservable

from pauli_agp.errors import InputError

_BIT_TERMS = np.array([0, 2, 3, 1], dtype=np.uint8)  # from I X Y Z to Qiskit's z + 2x
_HERMITIAN = 1e-10  # the largest anti-Hermitian part that counts as roundoff, beside the norm


def check_hermitian(real: float, imaginary: float, epsilon: float, name: str) -> None:
    """Raise InputError unless the imaginary part of the Pauli coefficients is mere roundoff."""
    if imaginary > max(_HERMITIAN, 100 * epsilon) * real:
        share = imaginary / np.hypot(real, imaginary)
        raise InputError(
            f"{name} is not Hermitian: its anti-Hermitian part is {share:.2g} of its norm. "
            "Give (M + M†)/2, or iM for an anti-Hermitian generator."
        )


def observable(
    num_qubits: int, terms: np.ndarray, qubits: np.ndarray, letters: np.ndarray, values: np.ndarray
) -> SparseObservable:
    """Return a sum, given the term, the qubit and the letter of each factor, in any order."""
    order = np.lexsort((qubits, terms))
    starts = np.searchsorted(terms[order], np.arange(len(values) + 1)).astype(np.uintp)
    factors = _BIT_TERMS[letters[order]], qubits[order].astype(np.uint32)
    return SparseObservable.from_raw_parts(num_qubits, values.astype(complex), *factors, starts)
