"""Qiskit Aer, as an evaluator and as the sampler."""

import math
import re
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.evaluators.protocol import Estimate

_LOCK = threading.Lock()


class Simulation(NamedTuple):
    """What came of one circuit: its energy, a row of bits for each shot, and the weight cut."""

    estimate: Estimate
    shots: np.ndarray
    discarded_weight: float


@dataclass(frozen=True)
class AerEvaluator:
    """Aer's "statevector" or "matrix_product_state" method."""

    method: str
    max_bond: int | None = None

    def prepare(self, ansatz: Ansatz) -> "AerEnergy":
        """Return the energy function of an ansatz."""
        return AerEnergy(self, ansatz)


class AerEnergy:
    """The energy of one ansatz on Aer."""

    work = 1.0

    def __init__(self, options: AerEvaluator, ansatz: Ansatz) -> None:
        self._options, self._ansatz = options, ansatz

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        return np.array([self.estimate(point).energy for point in points])

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the energy at one point."""
        return self.simulate(parameters, 0, 0).estimate

    def simulate(self, parameters: np.ndarray, shots: int, seed: int) -> Simulation:
        """Run the circuit once, for its energy and its shots."""
        from qiskit_aer import AerSimulator

        circuit = self._ansatz.circuit(parameters)
        simulator = AerSimulator(
            method=self._options.method,
            matrix_product_state_max_bond_dimension=self._options.max_bond or 32,
            mps_log_data=True,
            chop_threshold=1e-14,
        )
        circuit.save_expectation_value(self._ansatz.cost, circuit.qubits)
        circuit.measure_all()
        with _LOCK:
            result = simulator.run(circuit, shots=shots or 1, memory=True, seed_simulator=seed)
            result = result.result()
        log = result.results[0].metadata.get("MPS_log_data", "").rpartition("I0:")[2]
        cut = sum(map(float, re.findall(r"discarded_value=([^,]+),", log)), 0.0)
        bits = np.array([[int(bit) for bit in key[::-1]] for key in result.get_memory()])
        energy = float(result.data()["expectation_value"])
        return Simulation(Estimate(energy, math.inf if cut else 0.0, "Aer"), bits[:shots], cut)
