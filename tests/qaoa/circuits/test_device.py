from itertools import combinations, pairwise

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, ECRGate, RZZGate, iSwapGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import builtin_problem
from pauli_agp.qaoa.circuits.blocks import String
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import Size, gates_of
from pauli_agp.qaoa.circuits.routing import routes


def target_of(edges, gate="cz", errors=()):
    couplings = CouplingMap(list(edges))
    basis = ["rz", "sx", "x", gate]
    target = GenericBackendV2(couplings.size(), basis, coupling_map=couplings, seed=0).target
    for (name, *qubits), error in dict(errors).items():
        target.update_instruction_properties(
            name, tuple(qubits), InstructionProperties(error=error)
        )
    return target


def both_ways():
    circuit = QuantumCircuit(3)
    for k, pair in enumerate([(0, 1), (1, 0), (2, 1), (1, 2), (1, 2)]):
        circuit.cx(*pair)
        for qubit in pair * (k < 3):  # the last two would cancel
            circuit.ry(0.3 + k, qubit)
            circuit.sxdg(qubit)
            circuit.rx(0.7, qubit)
    return circuit


def is_native(circuit, target):
    return all(target.instruction_supported(g.name, g.qubits) for g in gates_of(circuit))


@pytest.mark.parametrize("gate", ["cx", "cz", "ecr", "mixed", "fractional"])
def test_translation_is_native_and_keeps_the_unitary_and_the_count(gate):
    target = target_of([(0, 1), (2, 1)], gate if len(gate) < 4 else "cx")
    if gate == "mixed":
        target.update_instruction_properties("cx", (2, 1), InstructionProperties(error=1.0))
        target.add_instruction(ECRGate(), {(1, 2): None})
        target.add_instruction(CZGate(), {(1, 0): InstructionProperties(error=1.0)})
    if gate == "fractional":
        target.add_instruction(RZZGate(Parameter("angle")), {(0, 1): None, (1, 2): None})
    native = Device.of(target).translate(both_ways())
    assert is_native(native, target)
    assert Operator(native) == Operator(both_ways())
    assert Size.of(native) == Size.of(both_ways())
    assert native.count_ops()["sx"] <= 2 * (2 * 5 + 3)  # two for each run of one-qubit gates
    assert gate != "mixed" or (native.count_ops()["ecr"], native.count_ops()["cx"]) == (3, 2)


def test_a_directed_map_gets_its_gates_the_right_way_round():
    turned = Device.of(CouplingMap([(0, 1), (2, 1)])).translate(both_ways())
    assert {gate.qubits for gate in gates_of(turned) if gate.name == "cx"} == {(0, 1), (2, 1)}
    assert Operator(turned) == Operator(both_ways())


def test_qiskits_routing_reports_where_each_qubit_ends():
    target = target_of(pairwise(range(6)), errors={("measure", 0): 1.0})
    circuit = QuantumCircuit(4)
    for k, (a, b) in enumerate(combinations(range(4), 2)):
        circuit.ry(0.4 + k, a)
        circuit.cx(a, b)
    routed, ends = Device.of(target).transpile(circuit)
    assert is_native(routed, target)
    assert 0 not in ends
    assert Statevector(routed).equiv(Statevector.from_int(0, 64).evolve(circuit, list(ends)))


@pytest.mark.parametrize("edges", [[(0, 1), (1, 2)], [(0, 1), (1, 2), (0, 2)]])
@pytest.mark.parametrize("error", [0.2, 1.0])
def test_routes_avoid_what_is_bad_or_broken(edges, error):
    bad = {("cz", 1, 2): error, ("measure", 4): error, ("measure", 8): error}
    device = Device.of(target_of(pairwise(range(10)), errors=bad))
    route = routes({String("ZZ", edge): 1.0 for edge in edges}, 3, device)[0]
    assert set(route.layout) == {5, 6, 7}


def test_a_ring_is_routed_around_its_broken_coupling():
    ring = [(k, (k + 1) % 6) for k in range(6)]
    device = Device.of(target_of(ring, errors={("cz", 2, 3): 1.0}))
    assert device.broken_couplings == [(2, 3)]
    cost = {String("ZZ", tuple(sorted(edge))): 1.0 if any(edge[1:]) else 0.1 for edge in ring}
    whole, thinned, *_ = routes(cost, 6, device)
    assert len(whole.steps) > len(whole.blocks) == 6
    assert len(thinned.steps) == len(thinned.blocks) == 5


def test_a_simulator_couples_all_its_qubits():
    device = Device.of(AerSimulator(n_qubits=4))
    assert list(device.couplings) == list(combinations(range(4), 2))
    assert not device.has_error_rates
    assert np.allclose(Operator(device.translate(both_ways())).data, Operator(both_ways()).data)


def test_a_problem_must_fit_the_working_qubits():
    device = Device.of(target_of(pairwise(range(4)), errors={("sx", 3): 1.0}))
    device.check_fits(builtin_problem("chain:3"))
    with pytest.raises(InputError, match="needs 4 qubits, and the device has 3 that work, and 1"):
        device.check_fits(builtin_problem("chain:4"))


def test_what_is_no_device_is_refused():
    with pytest.raises(InputError, match=r"not this list.*CouplingMap\(pairs\)"):
        Device.of([(0, 1)])
    with pytest.raises(InputError, match="no qubits"):
        Device.of(CouplingMap())
    with pytest.raises(LimitError, match="limit is 5,000"):
        Device.of(CouplingMap.from_line(5001))
    target = Target(num_qubits=2)
    target.add_instruction(iSwapGate(), {(0, 1): None})
    with pytest.raises(InputError, match="none of the gates cx, cz, ecr"):
        Device.of(target)
