"""The exact solution for small systems, from the spectrum of h: the paper's Lemma 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pauli_agp.core.equation import Equation
from pauli_agp.limits import MEMORY


def dense_agp(h: Any, dh: Any, *, eta: float = 1e-3) -> np.ndarray:
    """Return the regularised gauge potential as a 2ⁿ × 2ⁿ matrix.

    In the eigenbasis of h it is A_ab = −iω G_ab/(ω² + η), with ω = E_a − E_b.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> a = dense_agp(SparsePauliOp("Z"), SparsePauliOp("X"), eta=4.0)
    >>> bool(np.allclose(a, SparsePauliOp("Y", 0.25).to_matrix()))
    True

    Raises:
        InputError: If the equation is malformed, or the matrices would not fit in memory.
    """
    equation = Equation.of(h, dh, eta)
    n = equation.num_qubits
    MEMORY.check(6 * 16 * 4**n, f"A dense solve on {n} qubits", "Use solve_agp")
    return in_eigenbasis(equation, lambda omega: omega / (omega**2 + equation.eta))


def in_eigenbasis(equation: Equation, response: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return the matrix with the entries −i·response(ω)·G_ab in the eigenbasis of h."""
    energies, basis = np.linalg.eigh(equation.h.to_matrix())
    g = basis.conj().T @ equation.driving.to_matrix() @ basis
    return basis @ (-1j * response(energies[:, None] - energies) * g) @ basis.conj().T
