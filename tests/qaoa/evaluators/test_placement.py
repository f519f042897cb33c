"""A routed circuit's layout, as Qiskit's own tools read it."""

import io

import pytest
from qiskit import qpy
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from small_runs import ASYMMETRIC, run

from pauli_agp.qaoa.evaluators.placement import Placement


def test_apply_layout_measures_the_variables():
    line = CouplingMap([(5, 1), (1, 4), (4, 0), (0, 3), (3, 2)])
    outcome = run(ASYMMETRIC, device=line, reps=1, shots=0).counterdiabatic
    qpy.dump(outcome.circuit, file := io.BytesIO())
    for circuit in (outcome.circuit, *qpy.load(io.BytesIO(file.getvalue()))):
        layout = circuit.layout
        assert layout.initial_index_layout(filter_ancillas=True) == list(outcome.ramp.layout)
        assert layout.final_index_layout() == list(outcome.measured_qubits)
        energy = Statevector(circuit).expectation_value(ASYMMETRIC.cost.apply_layout(layout))
        assert energy == pytest.approx(outcome.energy)
    assert outcome.measured_qubits != tuple(outcome.ramp.layout)  # it has swaps

    again = generate_preset_pass_manager(1, coupling_map=CouplingMap.from_line(7))
    for manager in (PassManager(), again):
        placed = Placement(outcome.circuit, outcome.measured_qubits).through(manager)
        energy = Statevector(placed.circuit).expectation_value(placed.observable(ASYMMETRIC.cost))
        assert energy == pytest.approx(outcome.energy)
