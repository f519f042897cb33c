"""A user's own V2 primitives, whose every job may be paid for."""

import math
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import is_zero
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import Gate, gates_of, to_circuit
from pauli_agp.qaoa.evaluators.placement import Placement, check_made_of_gates
from pauli_agp.qaoa.evaluators.protocol import Estimate

# Qiskit drops the terms of an observable below 1e-8, so terms go to it in bands of this ratio.
_BAND = 1e-7


@dataclass(frozen=True)
class EstimatorEvaluator:
    """Energies from any V2 estimator, with one transpilation an ansatz and one job a batch.

    Attributes:
        estimator: Runs the circuits.
        pass_manager: Fits them to the device behind it.
        device: Where they are routed before that, if anywhere.
    """

    estimator: Any
    pass_manager: Any = None
    device: Device | None = None

    def prepare(self, ansatz: Ansatz) -> "EstimatorEnergy":
        """Return the energy function of an ansatz."""
        return EstimatorEnergy(self, ansatz)


class EstimatorEnergy:
    """The energy of one ansatz on an estimator.

    A fused gate's angle is not linear in the parameters, so each angle gets a symbol of its own.
    """

    work = math.inf

    def __init__(self, options: EstimatorEvaluator, ansatz: Ansatz) -> None:
        check_made_of_gates(ansatz)
        self._options, self._ansatz = options, ansatz
        circuit, qubits = Placement.of(ansatz, ansatz.units, options.device)
        gates = self._gates(ansatz.units)
        symbols = iter(ParameterVector("θ", sum(len(gate.arguments) for gate in gates)))
        gates = [g._replace(arguments=tuple(next(symbols) for _ in g.arguments)) for g in gates]
        template = Placement(to_circuit(gates, circuit.num_qubits), qubits)
        self._template = template.native(options.device).through(options.pass_manager)

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        return np.array([estimate.energy for estimate in self._estimates(points)])

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the energy at one point, with the standard error that the estimator gives."""
        return self._estimates(parameters[None])[0]

    def _gates(self, parameters: np.ndarray) -> list[Gate]:
        if self._options.device is None:
            return self._ansatz.gates(parameters)
        return gates_of(Placement.of(self._ansatz, parameters, self._options.device).circuit)

    def _estimates(self, points: np.ndarray) -> list[Estimate]:
        angles = [[a for gate in self._gates(p) for a in gate.arguments] for p in points]
        used = [symbol.index for symbol in self._template.circuit.parameters]
        values = np.array(angles)[:, used]
        return run_estimator(self._options.estimator, self._template, self._ansatz.cost, values)


def run_estimator(
    estimator: Any, placement: Placement, cost: SparsePauliOp, values: np.ndarray | None = None
) -> list[Estimate]:
    """Return ⟨cost⟩ for a bound circuit, or for each row of values of its symbols, in one job."""
    source, count = "your estimator", 1 if values is None else len(values)
    if is_zero(cost):
        return [Estimate(0.0, 0.0, source)] * count
    cost, sizes = placement.observable(cost), np.abs(cost.coeffs)
    bands = np.floor(np.log(sizes / sizes.max()) / np.log(_BAND))
    scales = {band: sizes[bands == band].max() for band in np.unique(bands)}
    observables = [[cost[bands == band] / scale] for band, scale in scales.items()]
    pub = (
        _with_legal_angles(estimator, placement.circuit),
        observables,
        *([] if values is None else [values]),
    )
    data = estimator.run([pub]).result()[0].data
    weights = np.array(list(scales.values()))
    deviations = np.broadcast_to(getattr(data, "stds", 0.0), (len(weights), count))
    errors = np.linalg.norm(weights[:, None] * deviations, axis=0)
    energies = weights @ data.evs
    return [Estimate(float(e), float(d), source) for e, d in zip(energies, errors, strict=True)]


def run_sampler(sampler: Any, placement: Placement, shots: int) -> np.ndarray:
    """Return a row for each shot, whose entry i is variable i."""
    bits = (
        sampler.run([_with_legal_angles(sampler, placement.measured())], shots=shots)
        .result()[0]
        .data.meas
    )
    return np.unpackbits(bits.array, axis=1)[:, ::-1][:, : bits.num_bits]


def _with_legal_angles(primitive: Any, circuit: QuantumCircuit) -> QuantumCircuit:
    """Fold each rzz into the range up to π/2, beyond which IBM's primitives refuse a job.

    Only a user's pass manager brings in rzz, and not every one keeps to that range.
    """
    if type(primitive).__module__.startswith("qiskit_ibm_runtime") and "rzz" in circuit.count_ops():
        return import_module("qiskit_ibm_runtime.transpiler.passes").FoldRzzAngle()(circuit)
    return circuit
