"""Whole runs: what they report, and where they run."""

from itertools import product

import numpy as np
import pytest
from oracles import norm, residual
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import EstimatorV2, SamplerV2

from pauli_agp.errors import InputError, Interrupted, LimitError
from pauli_agp.parallel import process_pool
from pauli_agp.problems import Problem, blend, chain, random_maxcut
from pauli_agp.qaoa import Ramp, run_qaoa
from pauli_agp.sparse import PauliBackend

# No permutation or flip of the bits leaves it as it is. Its best is 1101, worth 9.5.
ASYMMETRIC = Problem(
    [[3, 1, -4, 0.5], [0, 2, -3, 1], [0, 0, 1, -2], [0, 0, 0, 2]],
    sense="maximise",
    variables=["a", "b", "c", "d"],
)
HEISENBERG = Problem(
    SparsePauliOp.from_sparse_list(
        [(word, [q, q + 1], 1 + q / 4) for word in ("XX", "YY", "ZZ") for q in range(3)]
        + [("Z", [0], 0.4), ("ZYX", [0, 1, 3], 0.3)],
        4,
    )
)


def run(problem, **options):
    if "max_two_qubit_gates" not in options:
        options = {"reps": 2, "max_terms": 12} | options
    return run_qaoa(problem, **{"backend": PauliBackend(64), "iterations": 3} | options)


def exact_energy(outcome, problem):
    return Statevector(outcome.circuit).expectation_value(problem.cost).real


def test_a_run_reports_in_the_users_terms(capped):
    result = run(ASYMMETRIC, backend=capped, reps=3)
    values = [ASYMMETRIC.objective(bits) for bits in product((0, 1), repeat=4)]
    assert result.energy_range == pytest.approx((-max(values), -min(values)))
    assert result.counterdiabatic.energy < result.plain.energy
    for outcome in (result.plain, result.counterdiabatic):
        assert outcome.energy == pytest.approx(exact_energy(outcome, ASYMMETRIC), abs=1e-10)
        assert outcome.objective == -outcome.energy
        ratio = (outcome.objective - min(values)) / (max(values) - min(values))
        assert outcome.approximation_ratio == pytest.approx(ratio)
        assert outcome.best_assignment == {"a": 1, "b": 1, "c": 0, "d": 1}
        assert (outcome.best_bits, outcome.best_objective) == ((1, 1, 0, 1), 9.5)
        probability = Statevector(outcome.circuit).probabilities_dict()["1011"]
        assert outcome.optimum_probability == pytest.approx(probability)
        assert outcome.counts["1011"] / 4096 == pytest.approx(probability, abs=0.04)
        assert not outcome.approximate
        assert not outcome.circuit.parameters
        assert not outcome.circuit.num_clbits


def test_the_ansatz_is_the_papers_with_the_certified_layers():
    problem = chain(5, field=0.5)
    result = run(problem, reps=3, eta=0.01, selection="magnitude")
    generators = [layer.generator.operator for layer in result.layers]
    outcome = result.counterdiabatic
    assert outcome.circuit == Ramp(problem, 3, generators).circuit(outcome.parameters)
    for layer, lam in zip(result.layers, (1 / 3, 2 / 3), strict=True):
        assert layer.lam == lam
        assert 0 < len(layer.generator.operator) <= 12 < len(layer.solved.operator)
        true = norm(residual(*problem.path(lam), 0.01, layer.generator.operator.to_qiskit()))
        assert layer.generator.certificate.residual_norm == pytest.approx(true)


def test_qasm_holds_the_same_gates():
    outcome = run(ASYMMETRIC, max_two_qubit_gates=30).counterdiabatic
    text = outcome.qasm()
    assert text.startswith("OPENQASM 3")
    assert "gate " not in text.replace("gate sxdg", "")
    assert text.count("cx q") == outcome.two_qubit_gates


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 40}])
def test_scale_and_offset_leave_the_ratio(options):
    cost = blend(random_maxcut(5)).cost
    costs = cost, cost * 1e4, cost * 3e-12, cost + SparsePauliOp("I" * 5, 1e9)
    first, *others = (run(Problem(c), **options) for c in costs)
    for other in others:
        for kind in ("plain", "counterdiabatic"):
            expected = getattr(first, kind).approximation_ratio
            assert getattr(other, kind).approximation_ratio == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 70}])
def test_a_cost_that_is_not_diagonal(options):
    result = run(HEISENBERG, **options)
    levels, vectors = np.linalg.eigh(HEISENBERG.cost.to_matrix())
    outcome = result.counterdiabatic
    assert outcome.energy == pytest.approx(exact_energy(outcome, HEISENBERG))
    assert outcome.energy < result.plain.energy
    ratio = (levels[-1] - outcome.energy) / (levels[-1] - levels[0])
    assert outcome.approximation_ratio == pytest.approx(ratio)
    overlap = np.vdot(vectors[:, 0], Statevector(outcome.circuit).data)
    assert outcome.optimum_probability == pytest.approx(abs(overlap) ** 2)


@pytest.mark.parametrize("options", [{}, {"reps": 1}, {"max_two_qubit_gates": 0, "reps": 2}])
@pytest.mark.parametrize("label", ["II", "Z", "IZI"])
def test_trivial_costs_are_solved(label, options):
    outcome = run(Problem(SparsePauliOp(label, 3.0)), **options).counterdiabatic
    assert outcome.approximation_ratio == pytest.approx(1, abs=1e-5)
    assert outcome.two_qubit_gates == 0


def test_the_seed_moves_only_the_shots():
    first, again, other = (run(ASYMMETRIC, seed=seed).counterdiabatic for seed in (1, 1, 2))
    assert first.counts == again.counts != other.counts
    assert first.circuit == other.circuit


def test_a_process_pool_gives_the_serial_result():
    with process_pool(2) as pool:
        pooled = run(ASYMMETRIC, reps=3, executor=pool)
    serial = run(ASYMMETRIC, reps=3)
    assert pooled.counterdiabatic.circuit == serial.counterdiabatic.circuit
    certificates = ([layer.generator.certificate for layer in r.layers] for r in (pooled, serial))
    assert next(certificates) == next(certificates)


@pytest.mark.parametrize(
    ("stage", "layers", "has_plain"),
    [("solving layers", 1, False), ("optimising the counterdiabatic ramp", 2, True)],
)
def test_an_interruption_keeps_what_is_finished(stage, layers, has_plain):
    def interrupt(progress):
        if (progress.stage, progress.done) == (stage, 1):
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        run(ASYMMETRIC, reps=3, callback=interrupt)
    partial = stop.value.partial
    assert (len(partial.layers), partial.plain is not None) == (layers, has_plain)
    assert (partial.counterdiabatic is not None) == has_plain


def test_the_whole_search_can_run_on_an_estimator():
    class Counting(EstimatorV2):
        calls = 0

        def run(self, pubs):
            self.calls += 1
            return super().run(pubs)

    estimator = Counting()
    result = run(chain(4), search="estimator", estimator=estimator)
    assert 2 < estimator.calls < result.plain.evaluations + result.counterdiabatic.evaluations
    outcome = result.counterdiabatic
    floor = outcome.ramp.optimise(start=outcome.parameters).energy
    assert outcome.energy == pytest.approx(floor, abs=5e-3)


def test_noisy_primitives_report_worse_figures():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "cx")
    options = {"backend_options": {"noise_model": noise, "method": "density_matrix"}}
    primitives = {"estimator": EstimatorV2(options=options), "sampler": SamplerV2(options=options)}
    noisy, clean = run(chain(4), **primitives).plain, run(chain(4)).plain
    assert noisy.approximate
    assert noisy.approximation_ratio < clean.approximation_ratio - 0.02
    assert noisy.optimum_probability == (noisy.counts["0000"] + noisy.counts["1111"]) / 4096


def test_the_observable_follows_the_layout_of_a_transpiled_circuit():
    manager = generate_preset_pass_manager(
        1, coupling_map=CouplingMap.from_line(5), initial_layout=[4, 2, 0, 1], seed_transpiler=0
    )
    primitives = {"estimator": StatevectorEstimator(), "sampler": StatevectorSampler(seed=0)}
    outcome = run(ASYMMETRIC, pass_manager=manager, **primitives).counterdiabatic
    assert outcome.energy == pytest.approx(exact_energy(outcome, ASYMMETRIC))
    assert next(iter(outcome.counts)) == "1011"


def test_a_matrix_product_state_is_approximate_only_where_it_is_cut():
    problem = chain(8)
    cut, whole = (run(problem, simulator="matrix_product_state", max_bond=b) for b in (2, 16))
    assert cut.counterdiabatic.approximate
    assert cut.counterdiabatic.discarded_weight > 1e-4
    outcome = whole.counterdiabatic
    assert not outcome.approximate
    assert outcome.energy == pytest.approx(exact_energy(outcome, problem), abs=1e-6)


def test_a_chain_past_the_statevector_and_past_63_qubits():
    result = run(chain(66), reps=1, shots=16, objective_range=(65, -65))
    # One layer gives at most ⟨ZZ⟩ = ½ on a ring, and a little more at the ends of a chain.
    assert result.plain.approximation_ratio == pytest.approx(0.752, abs=0.002)
    assert result.plain.optimum_probability == 0
    assert len(result.plain.best_bits) == 66


@pytest.mark.parametrize("options", [{"simulator": "statevector"}, {"search": "engine"}])
def test_a_forty_qubit_statevector_is_refused_before_any_work(options):
    stages = []
    with pytest.raises(LimitError, match="40 qubits"):
        run(chain(40), callback=stages.append, **options)
    assert not stages


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_two_qubit_gates": 11}, "at least 12"),
        ({"max_two_qubit_gates": 30, "reps": 3}, "at least 36"),
        ({"backend": "tt"}, "make_backend"),
        ({"reps": 0}, "reps"),
        ({"eta": 0}, "eta"),
        ({"shots": 10**11}, "shots"),
        ({"seed": 2**64}, "seed"),
        ({"selection": "best"}, "action, magnitude"),
        ({"simulator": "mps"}, "matrix_product_state"),
        ({"objective_range": (1, 1)}, "two different"),
        ({"estimator": "aer"}, "estimator"),
    ],
)
def test_mistakes_are_named_before_any_work(options, message):
    stages = []
    with pytest.raises(InputError, match=message):
        run(ASYMMETRIC, callback=stages.append, **options)
    assert not stages
