"""The energy to expect from a circuit under a device's error rates, without simulating it.

A gate with the error rate ε on d levels is taken to scramble its qubits with the probability
εd/(d − 1). That wipes out the energy of the cost's terms on those qubits and leaves the rest, so a
term survives with the product of 1 − εd/(d − 1) over the gates on its qubits, and of 1 − 2ε over
their readouts. The estimate is thus local: a wide circuit loses no more than a narrow one, although
hardly a shot of it is free of errors.

Each term is counted on the qubits where it ends, and holds a share of the ideal energy in
proportion to the size of its coefficient. Idle qubits are taken to keep their state.
"""

import math
from collections import defaultdict

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.circuits.device import Device


def expected_energy(device: Device, ansatz: Ansatz, parameters: np.ndarray, ideal: float) -> float:
    """Return the mean of `ansatz.cost` over the device's shots, given that without noise."""
    if not device.has_error_rates:
        return ideal
    if isinstance(ansatz, LayeredAnsatz) and ansatz.layout is not None:
        circuit = device.translate(ansatz.routed_circuit(parameters, device.num_qubits))
        ends = ansatz.final_layout
    else:
        circuit, ends = device.transpile(ansatz.circuit(parameters))
    survivals = _survivals(device, circuit)
    kept = total = 0.0
    for string, coefficient in terms_of(ansatz.cost).items():
        qubits = [ends[variable] for variable in string.qubits]
        gates = {site: chance for qubit in qubits for site, chance in survivals[qubit].items()}
        readout = math.prod(1 - 2 * device.error("measure", qubit) for qubit in qubits)
        kept += abs(coefficient) * readout * math.prod(gates.values())
        total += abs(coefficient)
    return ideal * kept / total if total else ideal


def _survivals(device: Device, circuit: QuantumCircuit) -> dict[int, dict[tuple[int, ...], float]]:
    """For each qubit, and each set of qubits that holds it, the chance that no gate there fails."""
    survivals: dict[int, dict[tuple[int, ...], float]] = defaultdict(dict)
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    for gate in circuit.data:
        site = tuple(index[qubit] for qubit in gate.qubits)
        levels = 2 ** len(site)
        chance = 1 - device.error(gate.name, *site) * levels / (levels - 1)
        for qubit in site:
            survivals[qubit][site] = survivals[qubit].get(site, 1.0) * chance
    return survivals
