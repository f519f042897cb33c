"""The energy to expect from a circuit under a device's noise, without simulating it.

A gate with the error rate ε on d levels is taken to scramble its qubits with the probability
εd/(d − 1), and a wait of t scrambles one with about t(1/T₁ + 2/T₂)/3. That wipes out the energy of
the cost's terms on those qubits, and leaves the rest. Readout shrinks a term by 1 − 2ε for each of
its qubits. The estimate is thus local: a wide circuit loses no more than a narrow one, although
hardly a shot of it is free of errors.

Each term is counted on the qubits where it ends, and holds a share of the ideal energy in
proportion to the size of its coefficient.
"""

import math
from collections import defaultdict

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.circuits.device import Device, properties_of

# Traced back through one layer, ZZ becomes X on one qubit or the other. So a term is exposed on
# both its qubits at the end of a circuit, and on half of them at the start. This is the mean.
_EXPOSURE = 0.75

Site = tuple[int, ...]


def expected_energy(device: Device, ansatz: Ansatz, parameters: np.ndarray, ideal: float) -> float:
    """Return the mean of `ansatz.cost` over the device's shots, given that without noise."""
    if device.target is None or not device.has_error_rates:
        return ideal
    if isinstance(ansatz, LayeredAnsatz) and ansatz.layout is not None:
        circuit = device.translate(ansatz.routed_circuit(parameters, device.num_qubits))
        ends = ansatz.final_layout
    else:
        circuit, ends = device.transpile(ansatz.circuit(parameters))
    faults = _faults(device, device.target, circuit)
    kept = total = 0.0
    for string, coefficient in terms_of(ansatz.cost).items():
        qubits = [ends[variable] for variable in string.qubits]
        nearby = {site: count for qubit in qubits for site, count in faults[qubit].items()}
        readout = math.prod(1 - 2 * device.error("measure", qubit) for qubit in qubits)
        kept += abs(coefficient) * readout * math.exp(-_EXPOSURE * sum(nearby.values()))
        total += abs(coefficient)
    return ideal * kept / total if total else ideal


def _faults(
    device: Device, target: Target, circuit: QuantumCircuit
) -> dict[int, dict[Site, float]]:
    """For each qubit, and each site of gates that holds it, the mean number of scramblings there.

    Gates run as late as they can, so a qubit waits in |0⟩ until its first one and takes no harm.
    """
    faults: dict[int, dict[Site, float]] = defaultdict(lambda: defaultdict[Site, float](float))
    clock = defaultdict[int, float](float)  # the time from each qubit's earliest gate to the end
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    for gate in reversed(circuit.data):
        site = tuple(index[qubit] for qubit in gate.qubits)
        levels, finish = 2 ** len(site), max(clock[qubit] for qubit in site)
        properties = properties_of(target, gate.name, site)
        for qubit in site:
            faults[qubit][site] += device.error(gate.name, *site) * levels / (levels - 1)
            faults[qubit][qubit,] += (finish - clock[qubit]) * _decay_rate(target, qubit)
            clock[qubit] = finish + (getattr(properties, "duration", None) or 0.0)
    return faults


def _decay_rate(target: Target, qubit: int) -> float:
    properties = target.qubit_properties[qubit] if target.qubit_properties else None
    t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
    return (1 / t1 + 2 / min(t2, 2 * t1)) / 3
