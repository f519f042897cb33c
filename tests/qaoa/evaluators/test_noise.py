from itertools import pairwise, permutations

import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate
from qiskit.transpiler import CouplingMap, InstructionProperties, QubitProperties, Target
from qiskit_aer import AerSimulator
from scipy.optimize import minimize
from small_runs import run

from pauli_agp.problems import builtin_problem
from pauli_agp.qaoa.ansatz.layered import LayerPlan
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.routing import routes
from pauli_agp.qaoa.evaluators.noise import expected_energy
from pauli_agp.qaoa.ramp import FusedRamp


def uniform_line(count, *, cz=0.0, measure=0.0, lifetime=None):
    couplings = CouplingMap(list(pairwise(range(count))))
    target = Target.from_configuration(["rz", "sx", "cz", "measure"], count, couplings)
    target.qubit_properties = [QubitProperties(lifetime, lifetime)] * count
    for name, rates in {"cz": (1e-7, cz), "measure": (1e-6, measure)}.items():
        for qubits in list(target[name]):
            target.update_instruction_properties(name, qubits, InstructionProperties(*rates))
    return Device.of(target)


def layers(spec, device, reps):
    problem = builtin_problem(spec)
    route = routes(terms_of(problem.cost), problem.num_qubits, device)[0]
    shapes = [terms_of(problem.mixer)], [terms_of(problem.cost)]
    plans = [LayerPlan(route.steps[:: -1 if k % 2 else 1], *shapes) for k in range(reps)]
    return FusedRamp(problem, plans, layout=route.layout)


def share_kept(spec, device, reps=2):
    return expected_energy(device, layers(spec, device, reps), np.full(2 * reps, 0.3), 1.0)


@pytest.mark.parametrize(
    ("spec", "reps"), [("regular:6,weighted=1", 2), ("heavy-hex:6,fields=1", 4)]
)
def test_the_loss_is_within_a_quarter_of_that_on_aer(spec, reps):
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeJakartaV2()
    device = Device.of(backend)
    ramp = layers(spec, device, reps)
    times = (np.arange(reps) + 0.5) / reps
    start = 0.5 * np.concatenate([1 - times, times])
    parameters = minimize(ramp.energy, start, jac=ramp.gradient).x
    circuit = device.translate(ramp.routed_circuit(parameters, device.num_qubits))
    circuit.measure_all()
    timed = transpile(circuit, backend, optimization_level=0, scheduling_method="alap")
    simulator = AerSimulator.from_backend(backend, method="density_matrix")
    counts = simulator.run(timed, shots=50_000, seed_simulator=0).result().get_counts()
    bits = np.array([[int(key[-1 - qubit]) for qubit in ramp.final_layout] for key in counts])
    objective = np.average(ramp.problem.evaluate(bits)[0], weights=list(counts.values()))
    measured = ramp.problem.objective_of_energy(objective) - ramp.offset
    ideal = ramp.energy(parameters) - ramp.offset
    expected = expected_energy(device, ramp, parameters, ideal)
    assert expected - ideal == pytest.approx(measured - ideal, rel=0.25)


def test_readout_shrinks_a_coupling_once_for_each_qubit():
    assert share_kept("chain:4", uniform_line(4, measure=0.05)) == pytest.approx(0.9**2)


def test_a_wide_circuit_loses_no_more_than_a_narrow_one():
    device = uniform_line(150, cz=0.01)
    assert share_kept("chain:150", device) == pytest.approx(
        share_kept("chain:20", device), rel=0.01
    )
    assert share_kept("chain:150", device, reps=4) < share_kept("chain:150", device) < 0.95


def test_waiting_costs_energy():
    lasting, brief = (uniform_line(5, cz=0.01, lifetime=time) for time in (None, 1e-5))
    assert share_kept("chain:5", brief) < share_kept("chain:5", lasting) - 0.002


def test_one_rate_for_all_qubits_counts_as_that_rate_on_each():
    def device(sites):
        target = Target(num_qubits=3)
        gates = (RZGate(Parameter("a")), 0.0), (SXGate(), 1e-3), (CZGate(), 0.01), (Measure(), 0.02)
        for gate, error in gates:
            properties = InstructionProperties(1e-7, error)
            target.add_instruction(gate, dict.fromkeys(sites(gate.num_qubits), properties))
        return Device.of(target)

    alike, listed = device(lambda _: [None]), device(lambda k: permutations(range(3), k))
    assert share_kept("chain:3", alike) == pytest.approx(share_kept("chain:3", listed))
    outcome = run(builtin_problem("chain:3"), device=alike, reps=1, shots=0).plain
    assert 0.5 < outcome.expected_ratio < outcome.approximation_ratio - 0.01
