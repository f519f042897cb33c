"""Shots of a native circuit on Aer, under the noise that Aer derives from a device's target."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Parameter
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, RelaxationNoisePass
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

_DENSITY_MATRIX_QUBITS = 11


def noisy_shots(
    circuit: QuantumCircuit, measured: Sequence[int], target: Target, shots: int, *, idle: bool
) -> np.ndarray:
    """Return a row of bits for each shot. With `idle`, qubits also relax while they wait."""
    indices = [[circuit.find_bit(q).index for q in gate.qubits] for gate in circuit.data]
    active = sorted({*measured, *(qubit for qubits in indices for qubit in qubits)})
    small = QuantumCircuit(len(active), len(measured))
    for gate, qubits in zip(circuit.data, indices, strict=True):
        small.append(gate.operation, [active.index(qubit) for qubit in qubits])
    small.barrier()
    small.measure([active.index(qubit) for qubit in measured], small.clbits)
    target = _restricted(target, active)
    if idle:
        small = _with_relaxation(small, target)
    noise = NoiseModel(basis_gates=list(target.operation_names))
    for name, qubits, error in basic_device_gate_errors(target=target):
        noise.add_quantum_error(error, name, qubits)
    for qubits, error in basic_device_readout_errors(target=target):
        noise.add_readout_error(error, qubits)
    method = "density_matrix" if len(active) <= _DENSITY_MATRIX_QUBITS else "statevector"
    simulator = AerSimulator(method=method, noise_model=noise, precision="single")
    result = simulator.run(small, shots=shots, memory=True, seed_simulator=0).result()
    return np.array([[int(bit) for bit in reversed(key)] for key in result.get_memory()])


def _restricted(target: Target, active: list[int]) -> Target:
    properties = [target.qubit_properties[qubit] for qubit in active]
    small = Target(num_qubits=len(active), dt=target.dt, qubit_properties=properties)
    for name in ("rz", "sx", "x", "cz", "measure"):
        inside = {
            tuple(map(active.index, qubits)): rates
            for qubits, rates in target[name].items()
            if set(qubits) <= set(active)
        }
        small.add_instruction(target.operation_from_name(name), inside)
    small.add_instruction(Delay(Parameter("t")))
    return small


def _with_relaxation(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    t1 = [qubit.t1 for qubit in target.qubit_properties]
    t2 = [min(qubit.t2, 2 * qubit.t1) for qubit in target.qubit_properties]
    waits = PadDelay(fill_very_end=False, target=target)
    relax = RelaxationNoisePass(t1, t2, dt=target.dt, op_types=Delay)
    return relax(PassManager([ALAPScheduleAnalysis(target=target), waits]).run(circuit))
