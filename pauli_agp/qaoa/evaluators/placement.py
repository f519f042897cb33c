"""A circuit on the qubits that will run it, and where each variable ends."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import Layout, TranspileLayout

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
    """An unmeasured `circuit`, in which variable i ends on qubit `qubits[i]`.

    On a device the circuit's `layout` says the same, as that of a transpiled circuit does.
    """

    circuit: QuantumCircuit
    qubits: tuple[int, ...]

    @classmethod
    def of(cls, ansatz: Ansatz, parameters: np.ndarray, device: Device | None) -> "Placement":
        """Return an ansatz's circuit in CX gates, with its swaps if there is a device."""
        if device is None:
            return cls(ansatz.circuit(parameters), tuple(range(ansatz.num_qubits)))
        assert isinstance(ansatz, LayeredAnsatz)
        circuit = ansatz.routed_circuit(parameters, device.num_qubits)
        starts, ends = ansatz.layout or range(ansatz.num_qubits), ansatz.final_layout
        return cls(_with_layout(circuit, _layout(circuit, starts, ends)), ends)

    def native(self, device: Device | None) -> "Placement":
        """Return this in the gates of the device, if there is one."""
        if device is None:
            return self
        circuit = device.translate(self.circuit)
        return Placement(_with_layout(circuit, self.circuit.layout), self.qubits)

    def through(self, pass_manager: Any) -> "Placement":
        """Return what a pass manager, if there is one, makes of this."""
        if pass_manager is None:
            return self
        circuit = pass_manager.run(_with_layout(self.circuit.copy(), None))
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


def _layout(circuit: QuantumCircuit, starts: Sequence[int], ends: Sequence[int]) -> TranspileLayout:
    """Describe a routing as Qiskit does. The other qubits are all in |0⟩, so any order serves."""
    width, count = circuit.num_qubits, len(starts)
    virtual = list(QuantumRegister(width, "q"))
    starts, ends = ([*own, *sorted(set(range(width)) - set(own))] for own in (starts, ends))
    return TranspileLayout(
        Layout(dict(zip(virtual, starts, strict=True))),
        {qubit: k for k, qubit in enumerate(virtual)},
        Layout({circuit.qubits[start]: end for start, end in zip(starts, ends, strict=True)}),
        count,
        list(circuit.qubits),
    )


def _with_layout(circuit: QuantumCircuit, layout: TranspileLayout | None) -> QuantumCircuit:
    circuit._layout = layout  # Qiskit has no setter
    return circuit
