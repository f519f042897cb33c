"""The equation on a few qubits, solved at once in the eigenbasis of h."""

from functools import reduce

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF, Equation
from pauli_agp.core.reference import in_eigenbasis
from pauli_agp.hamiltonians.mpo import PAULIS
from tt_agp.train.linalg.chain import CHARGES, Chain, from_dense

# B is treated as no nearer to singular than this, so that roundoff is not blown up in its kernel.
_LEAST_SHIFT = 1e-10
_REFINEMENTS = 4


def solve_directly(equation: Equation, order: tuple[int, ...], parities: int, sector: int) -> Chain:
    """Return the solution among the strings of one sector, at full rank."""

    def response(omega: np.ndarray) -> np.ndarray:
        """Return ω/(ω² + η), as iterative refinement finds it from a shifted B."""
        shift = max(equation.eta, _LEAST_SHIFT * omega.max() ** 2)
        left = (shift - equation.eta) / (omega**2 + shift)
        split = np.abs(omega) > 64 * UNIT_ROUNDOFF * omega.max()
        return split * omega / (omega**2 + shift) * sum(left**k for k in range(_REFINEMENTS))

    size = len(order)
    tensor = in_eigenbasis(equation, response).reshape((2,) * 2 * size)
    # Qiskit's last axis is qubit 0. Each site's row and column become its letter in turn.
    tensor = tensor.transpose([half * size - 1 - qubit for qubit in order for half in (1, 2)])
    for _ in order:
        tensor = tensor.reshape(4, -1).T @ PAULIS.reshape(4, 4).conj().T / 2
    sectors = reduce(np.bitwise_xor.outer, [CHARGES & parities] * size).ravel()
    centre = tensor.real.ravel() * (sectors == sector)

    before, after = size // 2, (size - 1) // 2
    cores = [
        *(np.eye(4 ** (k + 1)).reshape(4**k, 4, -1) for k in range(before)),
        centre.reshape(4**before, 4, -1),
        *(np.eye(4 ** (k + 1)).reshape(-1, 4, 4**k) for k in reversed(range(after))),
    ]
    return from_dense(cores, parities)
