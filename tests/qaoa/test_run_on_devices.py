"""A run on a device gives circuits that run there as they are, and figures that agree with them."""

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.primitives import BackendEstimatorV2, StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from small_runs import ASYMMETRIC, outcomes, run

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem

LINE = CouplingMap.from_line(6)


def backend(gate):
    couplings = [[0, 1], [2, 1], [2, 3], [4, 3], [4, 5]]
    return GenericBackendV2(6, ["rz", "sx", "x", gate], coupling_map=couplings, seed=1)


@pytest.fixture(scope="module", params=["map", "cz", "ecr"])
def routed(request):
    device = LINE if request.param == "map" else backend(request.param)
    return device, run(ASYMMETRIC, device=device, reps=2, max_two_qubit_gates=40)


def test_every_gate_is_one_of_the_devices(routed):
    device, result = routed
    assert len(outcomes(result)) == 3
    for outcome in outcomes(result):
        circuit = outcome.circuit
        gates = [(g.name, tuple(circuit.find_bit(q).index for q in g.qubits)) for g in circuit.data]
        pairs = [(name, qubits) for name, qubits in gates if len(qubits) == 2]
        assert 0 < len(pairs) == outcome.two_qubit_gates <= 40
        if device is LINE:
            assert all(name == "cx" and abs(a - b) == 1 for name, (a, b) in pairs)
        else:
            assert all(device.target.instruction_supported(*gate) for gate in gates)


@pytest.mark.filterwarnings("ignore:This is an experimental")
def test_figures_and_shots_are_those_of_the_saved_circuit(routed):
    for outcome in outcomes(routed[1]):
        text = outcome.qasm()
        assert str(list(outcome.measured_qubits)) in text
        is_standard = "gate " not in text
        assert is_standard != ("ecr" in text)
        state = Statevector(qasm3.loads_experimental(text) if is_standard else outcome.circuit)
        assert outcome.energy == pytest.approx(state.expectation_value(outcome.observable).real)
        chances = state.probabilities_dict(list(outcome.measured_qubits))
        assert outcome.optimum_probability == pytest.approx(chances["1011"])
        for key, shots in outcome.counts.items():
            assert shots / 4096 == pytest.approx(chances[key], abs=0.04)
        assert outcome.best_assignment == {"a": 1, "b": 1, "c": 0, "d": 1}


def test_a_native_gate_that_is_not_standard_is_defined():
    problem = Problem([[1, -2], [0, 0.5]])
    outcome = run(problem, device=backend("ecr"), reps=1, shots=0).plain
    assert "ecr" in outcome.circuit.count_ops()
    assert Statevector(qasm3.loads(outcome.qasm())).equiv(Statevector(outcome.circuit))


def test_error_rates_give_a_lower_ratio_beside_the_ideal_one(routed):
    device, result = routed
    for outcome in outcomes(result):
        if device is LINE:
            assert outcome.expected_ratio is None
        else:
            assert 0.5 < outcome.expected_ratio < outcome.approximation_ratio


def test_a_users_primitives_get_the_routed_circuit():
    primitives = {"estimator": StatevectorEstimator(), "sampler": StatevectorSampler(seed=0)}
    result = run(ASYMMETRIC, device=backend("cz"), reps=1, **primitives)
    for outcome in outcomes(result):
        assert outcome.measured_qubits != (0, 1, 2, 3)
        logical = Statevector(outcome.ramp.circuit(outcome.parameters))
        assert outcome.energy == pytest.approx(logical.expectation_value(ASYMMETRIC.cost).real)
        shares = np.array([outcome.counts.get(f"{k:04b}", 0) for k in range(16)]) / 4096
        assert shares == pytest.approx(logical.probabilities(), abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": CouplingMap.from_line(3)}, "needs 4 qubits"),
        ({"device": CouplingMap([(0, 1), (2, 3), (4, 5)])}, "connect at most 2"),
        ({"device": LINE, "max_two_qubit_gates": 12, "reps": 1}, "on this device"),
        ({"device": [(0, 1)]}, "CouplingMap"),
        (
            {"device": LINE, "estimator": BackendEstimatorV2(backend=GenericBackendV2(5))},
            "have 6 qubits",
        ),
    ],
)
def test_mistakes_are_named_before_any_work(options, message):
    stages = []
    with pytest.raises(InputError, match=message):
        run(ASYMMETRIC, callback=stages.append, **options)
    assert not stages
