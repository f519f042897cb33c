"""Qiskit Aer's statevector method, as an evaluator and as a sampler."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.evaluators.placement import check_made_of_gates
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.qaoa.evaluators.statevector.register import check_statevector

SOURCE = "Aer's statevector"

_LEAST_THREADED_QUBITS = 14  # below it, threads would only spin while they wait


@dataclass(frozen=True)
class AerEvaluator:
    """Exact energies of the very gates in a circuit, far more slowly than from the engine."""

    def prepare(self, ansatz: Ansatz) -> "AerEnergy":
        """Return the energy function of an ansatz."""
        return AerEnergy(ansatz)


class AerEnergy:
    """The energy of one ansatz on Aer's statevector."""

    def __init__(self, ansatz: Ansatz) -> None:
        check_made_of_gates(ansatz)
        check_statevector(ansatz.num_qubits)
        self._ansatz = ansatz
        passes = Size.of(ansatz.gates(ansatz.units)).gates + len(ansatz.cost)
        self.work = passes * (effort.AER_GATE + effort.AER_AMPLITUDE * 2**ansatz.num_qubits)

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        return np.array([self.estimate(point).energy for point in points])

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the exact energy."""
        (result,) = run_on_aer([self._circuit(parameters)], method="statevector")
        return Estimate(result.data.expectation_value, 0.0, SOURCE)

    def sample(self, parameters: np.ndarray, shots: int, seed: int) -> tuple[Estimate, np.ndarray]:
        """Return the exact energy, and a row of bits for each shot, from one simulation."""
        circuit = self._circuit(parameters).measure_all(inplace=False)
        (result,) = run_on_aer([circuit], shots, method="statevector", seed_simulator=seed)
        counts = result.data.counts
        indices = np.repeat([int(key, 16) for key in counts], list(counts.values()))
        estimate = Estimate(result.data.expectation_value, 0.0, SOURCE)
        return estimate, bits_of(indices, self._ansatz.num_qubits)

    def _circuit(self, parameters: np.ndarray) -> QuantumCircuit:
        from qiskit_aer.library import SaveExpectationValue

        circuit = self._ansatz.circuit(parameters)
        circuit.append(SaveExpectationValue(self._ansatz.cost), circuit.qubits)
        return circuit


def bits_of(indices: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return a row for each index of a statevector, whose entry q is qubit q."""
    return (indices[:, None] >> np.arange(num_qubits) & 1).astype(np.uint8)


def run_on_aer(circuits: list[QuantumCircuit], shots: int = 1, **options: Any) -> list[Any]:
    """Run circuits in turn as one job, and return Aer's result for each."""
    from qiskit_aer import AerError, AerSimulator

    if max(circuit.num_qubits for circuit in circuits) < _LEAST_THREADED_QUBITS:
        options["max_parallel_threads"] = 1
    # Our own limit has been checked. Aer's ignores the cap on a bond, and refuses wide circuits.
    result = AerSimulator(max_memory_mb=-1, **options).run(circuits, shots=shots).result()
    if not result.success:
        raise AerError(result.status)
    return result.results
