"""A circuit on the qubits that will run it, and where each variable ends."""

from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.evaluators.protocol import UnsupportedAnsatzError
from pauli_agp.qaoa.evaluators.statevector.evaluator import has_exponentials


def check_made_of_gates(ansatz: Ansatz) -> None:
    """Raise UnsupportedAnsatzError unless an ansatz is a circuit that a device could run."""
    if has_exponentials(ansatz):
        raise UnsupportedAnsatzError(
            'Only the statevector engine applies exact exponentials. Use exponential="product".'
        )


class Placement(NamedTuple):
    """An unmeasured `circuit`, in which variable i ends on qubit `qubits[i]`."""

    circuit: QuantumCircuit
    qubits: tuple[int, ...]

    @classmethod
    def of(cls, ansatz: Ansatz, parameters: np.ndarray, device: Device | None) -> "Placement":
        """Return an ansatz's circuit in CX gates, with its swaps if there is a device."""
        if device is None:
            return cls(ansatz.circuit(parameters), tuple(range(ansatz.num_qubits)))
        assert isinstance(ansatz, LayeredAnsatz)
        return cls(ansatz.routed_circuit(parameters, device.num_qubits), ansatz.final_layout)

    def native(self, device: Device | None) -> "Placement":
        """Return this in the gates of the device, if there is one."""
        return self if device is None else Placement(device.translate(self.circuit), self.qubits)

    def through(self, pass_manager: Any) -> "Placement":
        """Return what a pass manager, if there is one, makes of this."""
        if pass_manager is None:
            return self
        circuit = pass_manager.run(self.circuit)
        if circuit.layout is None:
            return Placement(circuit, self.qubits)
        ends = circuit.layout.final_index_layout()
        return Placement(circuit, tuple(ends[qubit] for qubit in self.qubits))

    def observable(self, operator: SparsePauliOp) -> SparsePauliOp:
        """Return an operator on the variables as one on the circuit's qubits."""
        return operator.apply_layout(list(self.qubits), self.circuit.num_qubits)

    def measured(self) -> QuantumCircuit:
        """Return the circuit with variable i measured into bit i of the register `meas`."""
        circuit, register = self.circuit.copy(), ClassicalRegister(len(self.qubits), "meas")
        circuit.add_register(register)
        circuit.measure(self.qubits, register)
        return circuit
