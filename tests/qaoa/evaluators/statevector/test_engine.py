"""The engine against Qiskit's matrices, Aer and finite differences."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from circuit_oracles import (
    exponential,
    finite_differences,
    glass,
    layered,
    local_operator,
    printed_state,
    random_ramp,
    rotated_state,
    some_parameters,
)
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer.primitives import EstimatorV2

from pauli_agp.problems import Problem, chain, random_maxcut
from pauli_agp.qaoa import Ramp
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.evaluators.statevector import program
from pauli_agp.qaoa.evaluators.statevector.engine import Engine
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator, program_for

PARAMETERS = np.array([0.7, -0.45, 1.3])


@pytest.mark.parametrize("n", [1, 2, 3, 6, 14])
@pytest.mark.parametrize("letters", ["Z", "XYZ"])
@pytest.mark.parametrize("symmetric", [False, True])
def test_engine_circuit_and_formula_agree(n, letters, symmetric):
    ramp, generators = random_ramp(n, letters, symmetric)
    expected = printed_state(ramp.problem, generators, PARAMETERS)
    assert ramp.state(PARAMETERS) == pytest.approx(expected, abs=1e-12)
    on_aer = EstimatorV2().run([(ramp.circuit(PARAMETERS), ramp.problem.cost)]).result()[0]
    assert ramp.energy(PARAMETERS) == pytest.approx(on_aer.data.evs, abs=1e-9)
    slopes = finite_differences(ramp.energy, PARAMETERS)
    assert ramp.gradient(PARAMETERS) == pytest.approx(slopes, abs=1e-7)


def test_many_terms_that_flip_the_same_qubits():
    rng = np.random.default_rng(0)
    strings = local_operator(13, 40, rng, "Z").paulis
    generator = SparsePauliOp("Y").tensor(SparsePauliOp(strings, rng.normal(size=len(strings))))
    ramp = Ramp(chain(14, field=0.3), 2, [generator])
    expected = printed_state(ramp.problem, [generator], PARAMETERS)
    assert ramp.state(PARAMETERS) == pytest.approx(expected, abs=1e-12)
    slopes = finite_differences(ramp.energy, PARAMETERS)
    assert ramp.gradient(PARAMETERS) == pytest.approx(slopes, abs=1e-7)


def test_large_phases_keep_their_accuracy():
    problem = Problem(1e4 * random_maxcut(6).cost)
    expected = printed_state(problem, [], PARAMETERS)
    assert Ramp(problem, 1).state(PARAMETERS) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("n", "letters"), [(1, "XYZ"), (4, "Z"), (4, "XYZ")])
def test_exact_exponentials(n, letters):
    ramp, generators = random_ramp(n, letters, exponential="exact")
    expected = printed_state(ramp.problem, generators, PARAMETERS, exponential)
    assert ramp.state(PARAMETERS) == pytest.approx(expected, abs=1e-11)
    assert Statevector(ramp.circuit(PARAMETERS)).data == pytest.approx(expected, abs=1e-11)
    slopes = finite_differences(ramp.energy, PARAMETERS)
    assert ramp.gradient(PARAMETERS) == pytest.approx(slopes, abs=1e-6)


def check(ansatz):
    """Compare the state, the energy, a score and their gradients, in both precisions."""
    point, plan = some_parameters(ansatz), program_for(ansatz)
    double, single = Engine(plan), Engine(plan, np.float32)
    state = rotated_state(ansatz, point)
    energy = Statevector(state).expectation_value(ansatz.cost).real
    slopes = finite_differences(double.energy, point)
    slants = np.random.default_rng(0).normal(size=len(state))

    def score(chances):
        return (slants @ chances) ** 2 / 2, (slants @ chances) * slants

    rises = finite_differences(lambda p: score(double.probabilities(p))[0], point)
    for engine, tolerance in ((double, 1e-12), (single, 2e-6)):
        assert engine.state(point) == pytest.approx(state, abs=tolerance)
        value, gradient = engine.energy_and_gradient(point)
        assert value == engine.energy(point) == pytest.approx(energy, abs=10 * tolerance)
        assert gradient == pytest.approx(slopes, abs=1e-6 + 100 * tolerance)
        assert engine.probabilities(point) == pytest.approx(abs(state) ** 2, abs=tolerance)
        _, gradient = engine.score_and_gradient(point, score)
        assert gradient == pytest.approx(rises, abs=1e-6 + 100 * tolerance)
    return plan


@pytest.mark.parametrize("n", [2, 3, 5, 9])
@pytest.mark.parametrize("weights", [(2,), (1, 2), (2, 4), (1, 2, 3)])
@pytest.mark.parametrize("generators", [(True, True), (True, False, True), (False, False)])
def test_layers_of_pairs_fields_and_fans(n, weights, generators):
    rng = np.random.default_rng(n)
    supports = [qubits for k in weights for qubits in combinations(range(n), k)]
    kept = [qubits for qubits in supports if rng.random() < 30 / len(supports)]
    check(layered(glass(kept), generators))


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_users_start(symmetric):
    start = QuantumCircuit(6)
    start.h(0)
    start.cx(0, range(1, 6))
    start.ry(0 if symmetric else 0.4, 2)
    plan = check(layered(glass(list(combinations(range(6), 2))), initial_state=start))
    assert plan.register.halved == symmetric


def test_flipping_every_qubit_is_a_rotation_like_any_other():
    mixer = SparsePauliOp(["XXXX", "IIXI", "XIII"], -1.0)
    check(Ramp(Problem(chain(4).cost, mixer), 2))


def test_a_circuit_without_rotations():
    nothing = SparsePauliOp("III", 0.0)
    ramp = Ramp(Problem(nothing, nothing), 2)
    assert ramp.state([1, 1]) == pytest.approx(np.full(8, 8**-0.5))
    assert ramp.gradient([1, 1]).tolist() == [0, 0]


def test_a_pair_takes_one_step_and_the_mixer_none():
    edges = list(pairwise(range(16))) + [(q, q + 5) for q in range(11)]
    plan = program_for(layered(glass(edges), [True] * 5))
    assert plan.steps <= 5 * len(edges) + 16  # the last 16 leave the X basis


@pytest.mark.parametrize("shapes", [1, 2, 5])
def test_layers_share_the_few_diagonals_that_are_stored(shapes):
    whole = layered(glass(list(combinations(range(7), 2))), [False] * 3)
    rng = np.random.default_rng(7)
    costs = [{string: rng.normal() for string in whole.plans[0].gamma[0]} for _ in range(shapes)]
    plan = check(LayeredAnsatz(whole.problem, [p._replace(gamma=costs) for p in whole.plans]))
    assert len(plan.diagonals) == (1 + shapes if shapes < 3 else 1)


def test_a_product_too_long_to_merge_at_once(monkeypatch):
    monkeypatch.setattr(program, "_MOST_MERGED", 25)
    assert len(check(layered(glass(list(combinations(range(6), 2))))).stages) > 3


def test_the_coarse_energy_is_cheaper_and_close_on_a_deep_circuit():
    ansatz = layered(random_maxcut(14, probability=0.4), [True] * 15)
    fine, point = StatevectorEvaluator().prepare(ansatz), some_parameters(ansatz)
    coarse, exact = fine.coarse(), fine.estimate(point)
    assert coarse.work < 0.7 * fine.work
    assert coarse.coarse() is None
    assert 0 < abs(coarse.energies(point[None])[0] - exact.energy) < 1e-5
    assert coarse.estimate(point) == exact
