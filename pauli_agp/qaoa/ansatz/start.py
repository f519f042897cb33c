"""The state that a ramp starts from."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.errors import InputError


def preparation(mixer: SparsePauliOp, initial_state: object) -> QuantumCircuit | None:
    """Return the user's start in standard gates, or else the mixer's ground state. None is |+⟩ⁿ.

    Raises:
        InputError: If the user's circuit is unfit, or the ground state is no known product state.
    """
    if initial_state is not None:
        return _standardise(initial_state, mixer.num_qubits)
    x, z, values = mixer.paulis.x, mixer.paulis.z, mixer.coeffs.real
    if not z.any() and (values <= 0).all():
        return None
    if ((x | z).sum(axis=1) > 1).any():
        raise InputError(
            "Cannot prepare the ground state of this mixer, which is neither a sum of one-qubit "
            "terms nor of X strings with negative coefficients. Pass a circuit as initial_state."
        )
    circuit = QuantumCircuit(mixer.num_qubits)
    fields = np.transpose([values @ (x & ~z), values @ (x & z), values @ (z & ~x)])
    for qubit, (along_x, along_y, along_z) in enumerate(-fields):
        if along_x or along_y or along_z:
            polar = np.arctan2(np.hypot(along_x, along_y), along_z)
            circuit.u(polar, np.arctan2(along_y, along_x), 0, qubit)
        else:  # any state of an idle qubit is a ground state
            circuit.h(qubit)
    return circuit


def _standardise(circuit: object, num_qubits: int) -> QuantumCircuit:
    if not isinstance(circuit, QuantumCircuit) or circuit.num_qubits != num_qubits:
        raise InputError(f"initial_state must be a QuantumCircuit on {num_qubits} qubits.")
    if circuit.parameters:
        raise InputError("initial_state has unbound parameters. Assign them first.")
    unfit = InputError(
        "initial_state must be made of unitary gates. Remove its measurements and resets, "
        "and use prepare_state in place of initialize."
    )
    try:
        gates = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    except QiskitError as error:
        raise unfit from error
    standard = QuantumCircuit(num_qubits, global_phase=gates.global_phase)
    for gate in gates.data:
        if gate.name in ("u", "cx"):
            standard.append(gate.operation, [gates.find_bit(qubit).index for qubit in gate.qubits])
        elif gate.name != "barrier":
            raise unfit
    return standard
