"""Whole runs: what they report, and where they run."""

import inspect
import warnings
from itertools import product

import numpy as np
import pytest
from oracles import norm, residual
from qiskit import qasm3
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp, Statevector
from small_runs import ASYMMETRIC, exact_energy, run

import tt_agp
from pauli_agp.errors import InputError, Interrupted, LimitError
from pauli_agp.problems import Problem, blend, chain, random_maxcut
from pauli_agp.qaoa import Ramp, run_qaoa
from pauli_agp.sparse import PauliBackend

HEISENBERG = Problem(
    SparsePauliOp.from_sparse_list(
        [(word, [q, q + 1], 1 + q / 4) for word in ("XX", "YY", "ZZ") for q in range(3)]
        + [("Z", [0], 0.4), ("ZYX", [0, 1, 3], 0.3)],
        4,
    )
)


def test_a_run_reports_in_the_users_terms(capped):
    result = run(ASYMMETRIC, backend=capped, reps=3)
    values = [ASYMMETRIC.objective(bits) for bits in product((0, 1), repeat=4)]
    assert result.energy_range == pytest.approx((-max(values), -min(values)))
    assert result.counterdiabatic.energy < result.plain.energy
    assert result.standard is None
    assert result.terms_from_solve == sum(map(len, result.counterdiabatic.ramp.generators)) > 0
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
        assert (outcome.approximate, outcome.energy_error) == (False, 0)
        assert outcome.energy_source == outcome.sample_source == "Aer's statevector"
        assert outcome.two_qubit_depth == outcome.circuit.depth(lambda g: len(g.qubits) == 2)
        assert (outcome.measured_qubits, outcome.observable) == ((0, 1, 2, 3), ASYMMETRIC.cost)
        assert not outcome.circuit.parameters
        assert not outcome.circuit.num_clbits


def test_a_run_leaves_the_users_cost_as_it_was():
    problem = Problem(3 * chain(3).cost)
    result = run(problem, reps=1, max_terms=None)
    assert problem.cost == 3 * chain(3).cost
    assert result.energy_range == (-6, 6)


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


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 40, "reps": 2}])
def test_scale_and_offset_leave_the_ratio(options):
    cost = blend(random_maxcut(5)).cost
    costs = cost, cost * 1e4, cost * 3e-12, cost + SparsePauliOp("I" * 5, 1e9)
    first, *others = (run(Problem(c), **options) for c in costs)
    for other in others:
        for kind in ("plain", "counterdiabatic"):
            expected = getattr(first, kind).approximation_ratio
            assert getattr(other, kind).approximation_ratio == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 70, "reps": 2}])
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


def test_a_chain_past_the_statevector_and_past_63_qubits():
    result = run(chain(66), reps=1, shots=16)
    # One layer gives at most ⟨ZZ⟩ = ½ on a ring, and a little more at the ends of a chain.
    assert result.plain.approximation_ratio == pytest.approx(0.752, abs=0.002)
    assert result.energy_range == (-65, 65)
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
        ({"tune_for": "tail"}, "auto, mean, best"),
        ({"max_two_qubit_gates": 30, "reps": 3}, "at least 36"),
        ({"backend": "tt"}, "make_backend"),
        ({"reps": 0}, "reps"),
        ({"eta": 0}, "eta"),
        ({"shots": 10**11}, "shots"),
        ({"seed": 2**64}, "seed"),
        ({"selection": "best"}, "action, magnitude"),
        ({"simulator": "mps"}, "matrix_product_state"),
        ({"objective_range": (1, 1)}, "two different"),
        ({"objective_range": (5, 0)}, "runs from 9.5 to 0, so the ratio would be wrong"),
        ({"max_two_qubit_depth": -1}, "max_two_qubit_depth"),
        ({"max_two_qubit_depth": 1, "reps": 1}, "or leave out reps"),
        ({"search": "exact"}, "engine, estimator, network, proxy"),
        ({"search": 3}, r"prepare\(ansatz\)"),
        ({"estimator": "aer"}, "estimator"),
    ],
)
def test_mistakes_are_named_before_any_work(options, message):
    stages = []
    with pytest.raises(InputError, match=message):
        run(ASYMMETRIC, callback=stages.append, **options)
    assert not stages


def test_both_entry_points_show_the_same_typed_options():
    ours, theirs = (inspect.signature(f).parameters for f in (tt_agp.run_qaoa, run_qaoa))
    assert list(ours) == list(theirs)
    for name, option in ours.items():
        assert option.annotation is not option.empty
        assert option.default == theirs[name].default or name == "backend"
        assert f"{name}: " in tt_agp.run_qaoa.__doc__


@pytest.mark.filterwarnings("ignore:This is an experimental")
def test_qasm_loads_back_as_the_same_circuit():
    outcome = run(ASYMMETRIC).counterdiabatic
    assert "sxdg" in outcome.circuit.count_ops()
    loaded = qasm3.loads_experimental(outcome.qasm())
    assert Statevector(loaded).equiv(Statevector(outcome.circuit))
    assert loaded.count_ops()["cx"] == outcome.two_qubit_gates


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_bond": 8}, "max_bond has no effect"),
        ({"reps": 1, "eta": 0.1, "max_terms": 3}, "max_terms and eta have no effect"),
        ({"reps": 1, "selection": "magnitude"}, "selection has no effect"),
        ({"shots": 0, "sampler": StatevectorSampler()}, "sampler has no effect"),
        ({"seed": 4, "sampler": StatevectorSampler()}, "seed has no effect"),
        ({"max_terms": 65}, "keep 64 terms"),
    ],
)
def test_an_option_without_effect_gets_a_warning(options, message):
    with pytest.warns(UserWarning, match=message):
        run(chain(2), **options)


def test_a_chosen_backend_that_a_budget_leaves_unused_gets_a_warning():
    with pytest.warns(UserWarning, match="backend has no effect"):
        tt_agp.run_qaoa(chain(3), backend="pauli", max_two_qubit_gates=8, shots=0)
    with warnings.catch_warnings(action="error"):
        tt_agp.run_qaoa(chain(3), max_two_qubit_gates=8, shots=0)
        tt_agp.run_qaoa(chain(3), backend="pauli", reps=2, shots=0)


def test_a_backend_that_is_named_keeps_the_terms_asked_for():
    def stop(progress):
        if progress.done:
            raise KeyboardInterrupt

    problem = random_maxcut(7, probability=1)
    with pytest.raises(Interrupted) as early, warnings.catch_warnings(action="error"):
        tt_agp.run_qaoa(
            problem, backend="pauli", reps=2, max_terms=1100, iterations=6, callback=stop
        )
    assert len(early.value.partial.layers[0].generator.operator) == 1100


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 60, "reps": 2}])
def test_a_backends_max_weight_holds_in_the_circuit(options):
    problem = Problem(SparsePauliOp(["ZZZI", "IZZZ", "ZIIZ", "IIZI"], [1, -0.7, 0.5, 0.3]))
    result = run(problem, backend=PauliBackend(64, max_weight=2), shots=0, **options)
    paulis = [p for generator in result.counterdiabatic.ramp.generators for p in generator.paulis]
    assert max((pauli.x | pauli.z).sum() for pauli in paulis) == 2


@pytest.mark.parametrize("options", [{}, {"max_two_qubit_gates": 8, "reps": 2}])
def test_idle_qubits_cost_neither_the_statevector_nor_the_ratio(options):
    small = np.array([[1, 4, 0], [0, -3, -1], [0, 0, 2]])
    wide, used = np.zeros((70, 70)), [0, 4, 69]
    wide[np.ix_(used, used)] = small
    ours, theirs = (run(Problem(q), **options).counterdiabatic for q in (wide, small))
    assert ours.approximation_ratio == pytest.approx(theirs.approximation_ratio, abs=1e-3)
    assert ours.optimum_probability == pytest.approx(theirs.optimum_probability, abs=1e-2)
    assert (ours.approximate, ours.circuit.num_qubits) == (False, 70)
    assert [ours.best_bits[qubit] for qubit in used] == [0, 1, 0]
    ones = sum(shots for key, shots in ours.counts.items() if key[-2] == "1")
    assert ones / 4096 == pytest.approx(0.5, abs=0.04)
