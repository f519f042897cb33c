"""Budgets bring thinned routes and partial layers, whose variables must still be found."""

import pytest
from qiskit import qasm3
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector

from pauli_agp.qaoa.circuits.gates import gates_of
from tt_agp import Problem, run_qaoa

TERMS = [
    ("ZZ", [0, 1], 1.0),
    ("ZZ", [0, 2], -0.8),
    ("ZZ", [1, 2], 0.15),
    ("ZZ", [0, 3], 0.6),
    ("ZZ", [3, 4], -0.9),
    ("ZZZ", [1, 2, 4], 0.5),
    ("Z", [2], 0.7),
]


def test_the_saved_circuit_gives_the_reported_distribution():
    problem = Problem(SparsePauliOp.from_sparse_list(TERMS, 5))
    couplings = [[1, 0], [1, 2], [3, 2], [3, 4], [5, 4]]
    device = GenericBackendV2(6, ["rz", "sx", "x", "ecr"], coupling_map=couplings, seed=0)
    run = run_qaoa(problem, device=device, max_two_qubit_gates=33, max_two_qubit_depth=30)
    for outcome in (run.plain, run.standard, run.counterdiabatic):
        assert outcome.two_qubit_gates <= 33
        assert outcome.two_qubit_depth <= 30
        assert all(device.target.instruction_supported(*g[:2]) for g in gates_of(outcome.circuit))
        chances = Statevector(qasm3.loads(outcome.qasm())).probabilities(outcome.measured_qubits)
        assert chances @ problem.cost.to_matrix().diagonal().real == pytest.approx(outcome.energy)
        for key, shots in outcome.counts.items():
            assert shots / 4096 == pytest.approx(chances[int(key, 2)], abs=0.04)
