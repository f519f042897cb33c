"""Whole runs within a budget, at the search effort that ships."""

from itertools import combinations

import numpy as np
import pytest
from oracles import norm, residual
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem, builtin_problem
from pauli_agp.qaoa import run_qaoa
from pauli_agp.qaoa.budget.search import CircuitSearch
from pauli_agp.qaoa.budget.shapes import Shapes
from pauli_agp.sparse import PauliBackend
from tt_agp import make_backend

KINDS = ("plain", "standard", "counterdiabatic")


def run(problem, gates=None, **options):
    options = {"backend": PauliBackend(64), "shots": 0} | options
    return run_qaoa(problem, max_two_qubit_gates=gates, **options)


def error(outcome):
    return 1 - outcome.approximation_ratio


def check(result, gates=np.inf, depth=np.inf):
    """Each circuit fits by Qiskit's count, has its energy by Qiskit's, and beats the one before."""
    outcomes = [getattr(result, kind) for kind in KINDS]
    for outcome in outcomes:
        circuit = transpile(outcome.circuit, basis_gates=["u", "cx"], optimization_level=0)
        assert circuit.count_ops()["cx"] == outcome.two_qubit_gates <= gates
        assert circuit.depth(lambda gate: gate.name == "cx") == outcome.two_qubit_depth <= depth
        energy = Statevector(circuit).expectation_value(result.problem.cost).real
        assert outcome.energy == pytest.approx(energy, abs=1e-9)
    assert outcomes[2].energy <= outcomes[1].energy <= outcomes[0].energy


@pytest.mark.parametrize(
    ("spec", "gates"), [("heavy-hex:12", 36), ("regular:12,weighted=1,fields=1", 60)]
)
def test_the_generators_earn_their_place(spec, gates, monkeypatch):
    problem = builtin_problem(spec)
    result = run(problem, gates, reps=2, max_two_qubit_depth=10)
    check(result, gates)
    assert error(result.counterdiabatic) < 0.7 * error(result.standard)
    monkeypatch.setattr(Shapes, "generators", lambda *_: [{}])
    without = run(problem, gates, reps=2, max_two_qubit_depth=10).counterdiabatic
    assert error(result.counterdiabatic) < 0.9 * error(without)


def test_thinning_a_cost_buys_layers_that_halve_the_error():
    result = run(builtin_problem("blend:10"), 150)
    check(result, 150)
    assert result.counterdiabatic.reps > result.standard.reps
    assert error(result.counterdiabatic) < 0.5 * error(result.standard)


@pytest.mark.parametrize(("gates", "depth"), [(None, 14), (60, 14), (60, None)])
def test_either_limit_works_alone_and_both_together(gates, depth):
    result = run(builtin_problem("regular:8,weighted=1"), gates, max_two_qubit_depth=depth)
    check(result, gates or np.inf, depth or np.inf)
    assert len(result.standard.parameters) == 2 * result.standard.reps
    assert len(result.counterdiabatic.parameters) == 3 * result.counterdiabatic.reps


def test_every_layer_has_a_certified_generator_without_a_solve():
    stages = []
    result = run(builtin_problem("mixed:6"), 30, callback=lambda step: stages.append(step.stage))
    ours = result.counterdiabatic
    assert "solving layers" not in stages
    assert (result.terms_from_solve, len(result.layers)) == (0, ours.reps)
    for layer, generator in zip(result.layers, ours.ramp.generators, strict=True):
        true = norm(
            residual(*ours.ramp.problem.path(layer.lam), layer.solved.equation.eta, generator)
        )
        assert layer.generator.certificate.residual_norm == pytest.approx(true)
        assert layer.solved.certificate.error_bound > 0
        assert layer.generator.certificate.relative_action < 1


def test_spare_gates_buy_terms_from_the_backends_solve(backend_name):
    problem, backend = builtin_problem("ring:10"), make_backend(backend_name)
    bare, rich = run(problem, 40, reps=2), run(problem, 200, reps=2, backend=backend, max_weight=3)
    check(rich, 200)
    assert rich.terms_from_solve > 10
    assert rich.layers[0].solved.backend == repr(backend)
    assert error(rich.counterdiabatic) < 0.9 * error(bare.counterdiabatic)


def test_a_budget_keeps_every_cubic_term_and_beats_the_plain_ramp():
    signs = np.random.default_rng(0).choice([-1, 1], 20)
    terms = [
        ("ZZZ", qubits, sign) for qubits, sign in zip(combinations(range(6), 3), signs, strict=True)
    ]
    result = run(Problem(SparsePauliOp.from_sparse_list(terms, 6)), 180, reps=3)
    check(result, 180)
    assert [len(cost) for cost in result.counterdiabatic.ramp.costs] == [20] * 3
    assert error(result.counterdiabatic) < 0.75 * error(result.plain)


def test_a_budget_counts_the_mixer_and_the_start_and_keeps_to_given_options():
    start = QuantumCircuit(4)
    start.h(0)
    start.cx(0, [1, 2, 3])
    problem = builtin_problem("regular:4,weighted=1,fields=1")
    problem = problem.with_mixer(SparsePauliOp(["IIXX", "XYII", "IXII"], -1.0))
    result = run(problem, 57, initial_state=start, reps=3, max_terms=5, max_weight=2, eta=0.25)
    check(result, 57)
    assert [getattr(result, kind).reps for kind in KINDS] == [3] * 3
    assert len(result.layers) == 3
    for layer in result.layers:
        assert len(layer.generator.operator) <= 5
        assert all(label.count("I") >= 2 for label in layer.generator.operator)
        assert layer.generator.equation.eta == 0.25


def test_a_depth_too_small_for_one_layer_is_named():
    with pytest.raises(InputError, match=r"max_two_qubit_depth is 3\. Allow at least 4"):
        run(builtin_problem("chain:5"), max_two_qubit_depth=3, reps=1)


@pytest.mark.parametrize("device", [None, CouplingMap.from_line(6)])
def test_a_budget_below_one_layer_gives_what_fits(device):
    problem = builtin_problem("maxcut:5,probability=1")
    results = {gates: run(problem, gates, device=device) for gates in (0, 5, 13)}
    for gates, result in results.items():
        for kind in KINDS:
            outcome = getattr(result, kind)
            assert outcome.circuit.count_ops().get("cx", 0) <= gates
            energy = Statevector(outcome.circuit).expectation_value(outcome.observable).real
            assert outcome.energy == pytest.approx(energy, abs=1e-9)
    none, few, more = (error(result.counterdiabatic) for result in results.values())
    assert more < few < none


def test_twice_the_budget_repeats_the_search_of_the_half_and_is_never_worse(monkeypatch):
    found, search = [], CircuitSearch._fused_by_doubling
    monkeypatch.setattr(
        CircuitSearch, "_fused_by_doubling", lambda s: found.append(search(s)) or found[-1]
    )
    half, whole = (run(builtin_problem("split:6"), gates).counterdiabatic for gates in (25, 50))
    assert whole.energy <= half.energy
    first, second = ([tuned.optimum.energy for tuned in circuits] for circuits in found)
    assert first == second[:-1] != []
