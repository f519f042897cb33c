"""An ansatz as a product of whole operators, and the plain facts about such an operator."""

import math
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp


class Factor(NamedTuple):
    """Part of an ansatz: the rotations exp(−i·time·cP) of an operator's terms, first to last.

    Attributes:
        operator: The terms cP, with real c and no identity.
        rates: The time is `rates @ parameters`. A matrix gives each term a time of its own.
        exact: Whether this is exp(−i·time·operator) itself, not the product of its rotations.
    """

    operator: SparsePauliOp
    rates: np.ndarray
    exact: bool = False

    @property
    def weights(self) -> np.ndarray:
        """The matrix that takes the parameters to the angle of each rotation."""
        return self.operator.coeffs.real[:, None] * self.rates


def is_zero(operator: SparsePauliOp) -> bool:
    """Whether an operator has no terms, which Qiskit writes as 0·I."""
    return not operator.coeffs.any()


def local_field(operator: SparsePauliOp) -> float:
    """Return the root mean square of the field that a qubit feels, or 1 if there is none."""
    weights = (operator.paulis.x | operator.paulis.z).sum(axis=1)
    return math.sqrt(operator.coeffs.real**2 @ weights / count_active(operator)) or 1.0


def energy_unit(cost: SparsePauliOp) -> float:
    """Return the size of a cost's low energies, roughly."""
    return local_field(cost) * count_active(cost) / 2


def count_active(operator: SparsePauliOp) -> int:
    """Return the number of qubits that an operator acts on, or 1 if there are none."""
    return int((operator.paulis.x | operator.paulis.z).any(axis=0).sum()) or 1


def is_diagonal(operator: SparsePauliOp) -> bool:
    """Whether an operator holds only Z strings."""
    return not operator.paulis.x.any()
