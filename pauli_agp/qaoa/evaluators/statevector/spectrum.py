"""The lowest and highest energy of a cost, and the probability of the lowest."""

from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import eigh_tridiagonal

from pauli_agp.qaoa.ansatz.factors import is_diagonal
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.evaluators.statevector.layout import Layout, OffDiagonal
from pauli_agp.qaoa.evaluators.statevector.register import Register, check_statevector
from pauli_agp.threads import one_blas_thread

# Energies count as equal within these fractions of the sum of the coefficients' sizes.
_DIAGONAL_TIE = 1e-13
_LANCZOS_TIE = 1e-9
_MOST_LANCZOS_STEPS = 2000


class Spectrum:
    """The ends of the spectrum of a cost without an identity term, found on a statevector."""

    def __init__(self, cost: SparsePauliOp) -> None:
        check_statevector(cost.num_qubits)
        self._cost = cost
        register, self._layout = Register(cost.num_qubits), Layout(cost.num_qubits)
        self._terms = {register.pauli(string): value for string, value in terms_of(cost).items()}
        self._scale = float(np.abs(cost.coeffs).sum())

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest eigenvalue."""
        if is_diagonal(self._cost):
            levels = self._layout.diagonal(self._terms)
        else:
            generic = np.random.default_rng(0).normal(size=2 << self._cost.num_qubits)
            levels, _ = self._lanczos(generic.view(complex) / np.linalg.norm(generic))
        return float(levels.min()), float(levels.max())

    def ratio(self, energy: float) -> float:
        """Return (E_max − E)/(E_max − E_min), or 1 for a constant cost."""
        low, high = self.ends
        return (high - energy) / (high - low) if high > low else 1.0

    def ground_probability(self, state: np.ndarray) -> float:
        """Return a state's weight in the lowest eigenspace, however degenerate that is."""
        if is_diagonal(self._cost):
            levels = self._layout.diagonal(self._terms)
            weights, tie = np.abs(state) ** 2, _DIAGONAL_TIE
        else:
            (levels, weights), tie = self._lanczos(state), _LANCZOS_TIE
        return float(weights[levels <= self.ends[0] + tie * self._scale].sum())

    @one_blas_thread()
    def _lanczos(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Ritz values and the state's weight on each, once the outermost have converged.

        Three vectors suffice: without reorthogonalisation a Ritz value may come twice, but then its
        copies share its weight.
        """
        diagonal = self._layout.diagonal(self._terms)
        off_diagonal = OffDiagonal(self._terms, self._layout)
        v = np.ascontiguousarray(state, dtype=complex)
        previous, w = np.zeros_like(v), np.zeros_like(v)
        alphas: list[float] = []
        betas = [0.0]
        converged = np.zeros(2, dtype=bool)
        tolerance = _LANCZOS_TIE * self._scale / 10
        while True:
            np.multiply(diagonal, v, out=w)
            off_diagonal.add(*(vector.view(float).reshape(-1, 2, 1) for vector in (v, w)))
            w -= betas[-1] * previous
            alphas.append(np.vdot(v, w).real)
            w -= alphas[-1] * v
            beta = float(np.linalg.norm(w))
            if beta <= tolerance or len(alphas) % 10 == 0:
                levels, vectors = eigh_tridiagonal(alphas, betas[1:])
                converged |= beta * np.abs(vectors[-1, [0, -1]]) <= tolerance
                if converged.all() or len(alphas) == _MOST_LANCZOS_STEPS:
                    return levels, vectors[0] ** 2
            betas.append(beta)
            previous, v = v, w / beta
