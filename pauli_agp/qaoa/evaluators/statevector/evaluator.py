"""The statevector engine as an evaluator."""

from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import Statevector

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.qaoa.evaluators.statevector.engine import Engine
from pauli_agp.qaoa.evaluators.statevector.register import check_statevector

_AMPLITUDES_A_SECOND = 4e9
_SECONDS_A_LAYER = 1e-4  # spent in Python


def engine_for(ansatz: Ansatz) -> Engine:
    """Return the simulator of an ansatz, or raise LimitError if its states would not fit."""
    check_statevector(ansatz.num_qubits)
    start = None if ansatz.initial_state is None else Statevector(ansatz.initial_state).data
    return Engine(ansatz.cost, ansatz.factors, start)


@dataclass(frozen=True)
class StatevectorEvaluator:
    """Exact energies and gradients, for as many qubits as fit in memory."""

    def prepare(self, ansatz: Ansatz) -> "StatevectorEnergy":
        """Return the energy function of an ansatz."""
        return StatevectorEnergy(ansatz)


class StatevectorEnergy:
    """The energy of one ansatz on the engine."""

    def __init__(self, ansatz: Ansatz) -> None:
        self._engine = engine_for(ansatz)
        self.work = self._engine.work / _AMPLITUDES_A_SECOND + _SECONDS_A_LAYER * ansatz.reps

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        return np.array([self._engine.energy(point) for point in points])

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy and its derivative by each parameter."""
        return self._engine.energy_and_gradient(parameters)

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the exact energy."""
        return Estimate(self._engine.energy(parameters), 0.0, "a statevector")
