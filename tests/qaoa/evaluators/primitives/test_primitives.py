"""A user's own primitives: the jobs they get, the checks before them, and their failures."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from small_runs import ASYMMETRIC, exact_energy, outcomes, run

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem, chain
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.evaluators.placement import Placement
from pauli_agp.qaoa.evaluators.primitives.jobs import EstimatorEvaluator, run_estimator, run_sampler


class Counting:
    """Passes each call on to a primitive or a pass manager, until the one that is to fail."""

    def __init__(self, inner, fails_at=None):
        self.inner, self.fails_at, self.calls = inner, fails_at, 0

    def run(self, *arguments, **options):
        self.calls += 1
        if self.calls == self.fails_at:
            raise ConnectionError("The queue is closed.")
        return self.inner.run(*arguments, **options)


def onto_a_line(width, **options):
    couplings = CouplingMap.from_line(width)
    return generate_preset_pass_manager(
        1, coupling_map=couplings, basis_gates=["rz", "sx", "cz"], seed_transpiler=0, **options
    )


@pytest.mark.parametrize("width", [4, 30])
def test_the_default_search_sends_one_job_a_circuit_at_any_width(width):
    options = {"backend_options": {"method": "matrix_product_state"}}
    estimator = Counting(EstimatorV2(options=options))
    outcome = run(chain(width), reps=1, shots=0, estimator=estimator).plain
    assert estimator.calls == 2
    assert outcome.approximation_ratio > 0.75


def test_a_search_on_the_estimator_transpiles_once_a_ramp_and_batches_its_scans():
    estimator, manager = Counting(EstimatorV2()), Counting(onto_a_line(4))
    result = run(chain(4), search="estimator", estimator=estimator, pass_manager=manager)
    assert manager.calls == 1 + 2 + 2  # the trial, each search, and each tuned circuit
    assert estimator.calls <= sum(outcome.evaluations for outcome in outcomes(result)) - 14
    outcome = result.counterdiabatic
    floor = outcome.ramp.optimise(start=outcome.parameters).energy
    assert outcome.energy == pytest.approx(floor, abs=5e-3)


def test_a_batch_of_routed_fused_circuits_has_the_engines_energies():
    device = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), seed=0)
    ramp = run(ASYMMETRIC, device=device, reps=2, shots=0).counterdiabatic.ramp
    estimator = Counting(StatevectorEstimator())
    function = EstimatorEvaluator(estimator, device=Device.of(device)).prepare(ramp)
    points = np.random.default_rng(0).normal(size=(3, len(ramp.parameter_names)))
    assert function.energies(points) == pytest.approx([ramp.energy(point) for point in points])
    assert estimator.calls == 1


def test_tiny_terms_reach_the_estimator():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    cost = SparsePauliOp(["IZ", "ZI"], [1.0, 3e-10])
    (estimate,) = run_estimator(EstimatorV2(), Placement(circuit, (0, 1)), cost)
    assert estimate.energy == pytest.approx(3e-10, abs=1e-15)


def test_the_estimators_standard_error_is_reported_in_the_users_units():
    estimator = EstimatorV2(options={"default_precision": 0.01})
    outcome = run(ASYMMETRIC, reps=1, estimator=estimator).plain
    largest = np.sort(np.abs(ASYMMETRIC.cost.coeffs[ASYMMETRIC.cost.paulis.z.any(axis=1)]))[-1]
    assert outcome.energy_error == pytest.approx(0.01 * largest)


@pytest.mark.parametrize("given", [("estimator",), ("sampler",), ("estimator", "sampler")])
def test_noisy_and_ideal_figures_say_where_they_came_from(given):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "cx")
    options = {"backend_options": {"noise_model": noise, "method": "density_matrix"}}
    primitives = {"estimator": EstimatorV2(options=options), "sampler": SamplerV2(options=options)}
    noisy = run(chain(4), reps=1, **{name: primitives[name] for name in given}).plain
    clean = run(chain(4), reps=1).plain
    assert noisy.approximate
    assert f"energy from {noisy.energy_source}, shots from {noisy.sample_source}" in repr(noisy)
    is_worse = noisy.approximation_ratio < clean.approximation_ratio - 0.02
    assert is_worse == (noisy.energy_source == "your estimator") == ("estimator" in given)
    is_share = noisy.optimum_probability == (noisy.counts["0000"] + noisy.counts["1111"]) / 4096
    assert is_share == (noisy.sample_source == "your sampler") == ("sampler" in given)


def test_the_observable_and_the_shots_follow_the_layout_of_a_transpiled_circuit():
    manager = onto_a_line(5, initial_layout=[4, 2, 0, 1])
    primitives = {"estimator": StatevectorEstimator(), "sampler": StatevectorSampler(seed=0)}
    outcome = run(ASYMMETRIC, pass_manager=manager, **primitives).counterdiabatic
    assert outcome.energy == pytest.approx(exact_energy(outcome, ASYMMETRIC))
    assert next(iter(outcome.counts)) == "1011"


def test_a_pass_manager_alone_gives_the_routed_count():
    manager = onto_a_line(4)
    outcome = run(ASYMMETRIC, reps=1, pass_manager=manager).plain
    routed = manager.run(outcome.circuit).count_ops()["cz"]
    assert outcome.transpiled_two_qubit_gates == routed > outcome.two_qubit_gates


def test_a_pass_manager_need_route_no_more_than_the_problem():
    star = Problem(SparsePauliOp(["IIZZ", "IZIZ", "ZIIZ"]))
    couplings = CouplingMap([(0, 1), (0, 2), (0, 3)])
    manager = generate_preset_pass_manager(0, coupling_map=couplings, routing_method="none")
    assert run(star, reps=1, pass_manager=manager).plain.transpiled_two_qubit_gates == 6


def test_a_failed_job_loses_nothing_that_was_paid_for():
    sampler = Counting(StatevectorSampler(), fails_at=2)
    with pytest.raises(ConnectionError) as failure:
        run(ASYMMETRIC, estimator=StatevectorEstimator(), sampler=sampler)
    partial = failure.value.partial
    assert sum(partial.plain.counts.values()) == 4096
    last = partial.counterdiabatic
    assert (last.counts, last.energy_source) == ({}, "your estimator")
    assert last.energy == pytest.approx(exact_energy(last, ASYMMETRIC))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": GenericBackendV2(4)}, "estimator is a backend.*device="),
        ({"estimator": SamplerV2(), "sampler": EstimatorV2()}, "estimator is a sampler"),
        ({"sampler": EstimatorV2()}, "sampler is an estimator"),
        ({"sampler": SamplerV2}, "run method"),
        ({"pass_manager": GenericBackendV2(4)}, "pass_manager is a backend"),
        ({"pass_manager": onto_a_line(3)}, "cannot transpile a circuit of 4 qubits"),
        ({"sampler": BackendSamplerV2(backend=GenericBackendV2(3))}, "have 4 qubits.* has 3"),
    ],
)
def test_a_wrong_primitive_is_named_before_any_work(options, message):
    stages = []
    with pytest.raises(InputError, match=message):
        run(ASYMMETRIC, callback=stages.append, **options)
    assert not stages


def test_a_missing_pass_manager_is_refused_only_where_the_job_would_fail():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend = GenericBackendV2(4, seed=0)
    with pytest.raises(InputError, match=r"has no h .* device=, or a pass_manager"):
        run(ASYMMETRIC, sampler=runtime.SamplerV2(backend))
    with pytest.warns(UserWarning, match="may run it without noise"):
        outcome = run(ASYMMETRIC, reps=1, shots=8, sampler=BackendSamplerV2(backend=backend)).plain
    assert sum(outcome.counts.values()) == 8


@pytest.mark.parametrize(("name", "kind"), [("estimator", EstimatorV2), ("sampler", SamplerV2)])
def test_aers_primitives_from_a_backend_are_checked_before_any_work(name, kind):
    backend, stages = GenericBackendV2(4, coupling_map=CouplingMap.from_line(4), seed=0), []
    given = {name: kind.from_backend(backend)}
    with pytest.raises(InputError, match=r"has no h .* device=, or a pass_manager"):
        run(ASYMMETRIC, callback=stages.append, **given)
    with pytest.raises(InputError, match=r"have 5 qubits.* has 4"):
        run(chain(5), callback=stages.append, **given)
    assert not stages
    outcome = run(chain(2), reps=1, shots=8, device=backend, **given).plain
    assert f"your {name}" in (outcome.energy_source, outcome.sample_source)


@pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
def test_fractional_gates_keep_to_ibms_angles():
    """IBM allows rx at any angle, and rzz only up to π/2. Its sampler checks that."""
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    basis = ["rz", "sx", "x", "cz", "rx", "rzz"]
    backend = GenericBackendV2(2, basis, seed=0, noise_info=False)
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.rzz(-0.7, 0, 1)
    circuit.rx(2.0, [0, 1])
    ours = Placement(circuit.decompose("rzz"), (0, 1)).native(Device.of(backend))
    assert set(ours.circuit.count_ops()) <= set(basis) - {"rzz"}
    theirs = ours.through(generate_preset_pass_manager(2, backend, seed_transpiler=0))
    assert [gate.params[0] < 0 for gate in theirs.circuit.data if gate.name == "rzz"] == [True]
    sampler = runtime.SamplerV2(backend, options={"simulator": {"seed_simulator": 0}})
    shares = np.bincount(run_sampler(sampler, theirs, 4000) @ [1, 2], minlength=4) / 4000
    assert shares == pytest.approx(Statevector(circuit).probabilities(), abs=0.03)
