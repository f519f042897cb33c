"""The network against the statevector, finite differences and quimb."""

import math
import runpy
from pathlib import Path

import networkx as nx
import numba
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import Problem, chain, heavy_hex_glass, random_maxcut, regular_maxcut
from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz, LayerPlan
from pauli_agp.qaoa.ansatz.linear import LinearAnsatz
from pauli_agp.qaoa.circuits.blocks import group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.evaluators.network import NetworkEvaluator
from pauli_agp.qaoa.evaluators.network.loops import short_loops
from pauli_agp.qaoa.evaluators.network.program import NetworkProgram, Rotations
from pauli_agp.qaoa.evaluators.network.simple_update import SimpleUpdate
from pauli_agp.qaoa.evaluators.protocol import UnsupportedAnsatzError

COMPARISONS = Path(__file__).parents[4] / "comparisons"
TREE = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5), (4, 6)]
LONG = [(0, 1, 2), (3, 4, 6), (1, 3, 4, 5), (3, 4, 5, 6)]


def operator(supports, count, seed=0, letters="Z"):
    rng = np.random.default_rng(seed)
    terms = [("".join(rng.choice(list(letters), len(s))), s, rng.normal()) for s in supports]
    return SparsePauliOp.from_sparse_list(terms, count)


def fused(problem, reps, dropped=()):
    cost, mixer = terms_of(problem.cost), terms_of(problem.mixer)
    blocks = [block for block in group_into_blocks(cost) if block.qubits not in dropped]
    steps = coloured_route(blocks).steps
    generator = {y: cost[s] for b in blocks for s in b.strings for y in b.free_strings(s)}
    generator |= {s.with_y(s.qubits[0]): c for s, c in cost.items() if len(s.qubits) == 1}
    plans = [LayerPlan(steps[:: (-1) ** k], [mixer], [cost], [generator]) for k in range(reps)]
    return LayeredAnsatz(problem, plans)


def somewhere(ansatz, seed=0):
    return 0.4 * ansatz.units * np.random.default_rng(seed).normal(size=len(ansatz.units))


def gentle(ansatz):
    lam = (np.arange(ansatz.reps) + 0.5) / ansatz.reps
    return ansatz.units * np.concatenate([0.6 * (1 - lam), 0.9 * lam, np.full(ansatz.reps, 0.1)])


def exact(ansatz, point):
    return Statevector(ansatz.circuit(point)).expectation_value(ansatz.cost).real


def differences(energy, point, step=1e-5):
    moves = step * np.eye(len(point))
    return np.array([energy(point + move) - energy(point - move) for move in moves]) / (2 * step)


def entangled_start():
    circuit = QuantumCircuit(7)
    for qubit in range(7):
        circuit.u(1 + qubit, 0.3 * qubit, 0.5, qubit)
    circuit.cx(3, 1)
    circuit.cx(3, 4)
    return circuit


TREES = {
    "fans, fields and a lone qubit": lambda: fused(
        Problem(operator([*TREE, *LONG, (0,), (4,), (7,)], 9)), 2
    ),
    "terms without their pairs": lambda: fused(Problem(operator([(0, 1, 2), (2, 3, 4)], 5)), 2),
    "fields alone": lambda: fused(Problem(operator([(0,), (1,)], 2)), 2),
    "one qubit": lambda: LinearAnsatz(Problem(SparsePauliOp("Z")), 2),
    "a constant": lambda: LinearAnsatz(Problem(SparsePauliOp("II")), 2),
    "any letters": lambda: LinearAnsatz(
        Problem(operator([*TREE, *LONG, (2,)], 7, 1, "XYZ")), 2, [operator(LONG, 7, 2, "XYZ")]
    ),
    "a start": lambda: LinearAnsatz(Problem(operator(TREE, 7)), 2, initial_state=entangled_start()),
}


@pytest.mark.parametrize("name", TREES)
def test_energies_and_gradients_are_exact_on_trees(name):
    ansatz = TREES[name]()
    point, simulation = somewhere(ansatz), SimpleUpdate(NetworkProgram(Rotations.of(ansatz)), 16)
    energy, gradient = simulation.energy_and_gradient(point)
    truth = exact(ansatz, point)
    assert [energy, simulation.energy(point)] == pytest.approx([truth, truth], abs=1e-5)
    assert gradient == pytest.approx(differences(lambda x: exact(ansatz, x), point), abs=1e-3)
    estimate = NetworkEvaluator().prepare(ansatz).estimate(point)
    assert abs(estimate.energy - truth) <= estimate.error < 0.02


@pytest.mark.parametrize(("bond", "cutoff"), [(2, 0.0), (3, 0.0), (8, 0.05)])
def test_the_gradient_is_that_of_the_truncated_energy(bond, cutoff):
    ansatz = fused(regular_maxcut(12, weighted=True, fields=0.5), 3)
    point, simulation = (
        somewhere(ansatz),
        SimpleUpdate(NetworkProgram(Rotations.of(ansatz)), bond, cutoff),
    )
    assert simulation.run(point).penalty > 1e-3
    expected = differences(simulation.energy, point, 1e-6)
    found = simulation.energy_and_gradient(point)[1]
    assert np.linalg.norm(found - expected) < 2e-3 * np.linalg.norm(expected)


@pytest.mark.parametrize("zeros", [[2, 4], [4, 5], [2, 3, 4, 5]])
def test_layers_that_do_nothing_still_have_a_gradient(zeros):
    ansatz = fused(Problem(operator(TREE, 7)), 2)
    point = somewhere(ansatz)
    point[zeros] = 0
    energy, gradient = NetworkEvaluator().prepare(ansatz).energy_and_gradient(point)
    expected = differences(lambda x: exact(ansatz, x), point)
    assert energy == pytest.approx(exact(ansatz, point), abs=2e-4)
    assert np.linalg.norm(gradient - expected) < 0.02 * np.linalg.norm(expected)


def test_the_penalty_leaves_nothing_to_gain_from_truncation():
    ansatz = fused(regular_maxcut(30), 4)
    point, program = 2 * gentle(ansatz), NetworkProgram(Rotations.of(ansatz))
    limit = SimpleUpdate(program, 16).energy(point)
    energy, penalty, _ = SimpleUpdate(program, 3).run(point)
    assert energy < limit - 0.05
    assert energy + penalty > limit


def test_the_coarse_energy_is_close_and_cheaper():
    ansatz = fused(regular_maxcut(30, weighted=True), 5)
    fine = NetworkEvaluator().prepare(ansatz)
    coarse, points = fine.coarse(), 1.7 * gentle(ansatz)[None]
    assert coarse.energies(points) == pytest.approx(fine.energies(points), rel=0.01)
    assert coarse.work < fine.work / 1.5
    assert coarse.coarse() is None


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(effort, "NETWORK_TASK", 1e-6)
    ansatz = fused(heavy_hex_glass(40, fields=0.5), 3)
    simulation, most = (
        SimpleUpdate(NetworkProgram(Rotations.of(ansatz)), 6, 1e-2),
        numba.get_num_threads(),
    )
    many = simulation.energy_and_gradient(somewhere(ansatz))
    numba.set_num_threads(1)
    try:
        one = simulation.energy_and_gradient(somewhere(ansatz))
    finally:
        numba.set_num_threads(most)
    assert one[0] == many[0]
    assert one[1].tolist() == many[1].tolist()


def test_each_two_cx_gates_are_one_step():
    ansatz = fused(heavy_hex_glass(30), 4)
    assert (
        2 * sum(not step.measures for step in NetworkProgram(Rotations.of(ansatz)).steps)
        == ansatz.size.gates
    )


@pytest.mark.parametrize("dropped", [(), [(0, 1)]])
def test_the_correction_is_exact_on_one_loop(dropped):
    ring = [(0, 1), (1, 2), (2, 3), (0, 3), (3, 4), (2, 3, 4), (1,)]
    ansatz = fused(Problem(operator(ring, 5, seed=3)), 2, dropped)
    point, function = gentle(ansatz), NetworkEvaluator().prepare(ansatz)
    truth = exact(ansatz, point)
    assert abs(function.energies(point[None])[0] - truth) > 5e-3
    assert function.estimate(point).energy == pytest.approx(truth, abs=5e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_error_covers_the_truth_on_short_loops(seed):
    problem = regular_maxcut(8 + seed // 2 * 2, weighted=seed % 2, fields=seed % 3 / 4, seed=seed)
    ansatz = fused(problem, 1 + seed % 3)
    point, function = gentle(ansatz), NetworkEvaluator().prepare(ansatz)
    truth, estimate = exact(ansatz, point), function.estimate(point)
    assert abs(estimate.energy - truth) <= estimate.error < 0.2 * abs(truth)


def test_a_hopeless_energy_has_an_infinite_error():
    ansatz = fused(regular_maxcut(12), 5)
    point = 3 * somewhere(ansatz)
    assert math.isinf(NetworkEvaluator(max_bond=2).prepare(ansatz).estimate(point).error)


@pytest.mark.parametrize("count", [10, 60])
def test_loops_are_those_of_networkx(count):
    graph = nx.random_regular_graph(3, count, seed=0)
    graph.add_edge(0, count)
    loops, complete = short_loops([list(graph[site]) for site in range(count + 1)])
    expected = nx.simple_cycles(graph, None if complete else max(map(len, loops)))
    assert complete == (count == 10)
    assert sorted(map(sorted, loops)) == sorted(map(sorted, expected))
    assert all(nx.is_path(graph, [*loop, loop[0]]) for loop in loops)


def test_quimb_agrees_where_both_truncate():
    pytest.importorskip("quimb")
    quimb_energy = runpy.run_path(str(COMPARISONS / "support" / "confirmation.py"))["quimb_energy"]
    ansatz = fused(regular_maxcut(8, weighted=True), 3)
    point = 2 * gentle(ansatz)
    ours = SimpleUpdate(NetworkProgram(Rotations.of(ansatz)), 3).run(point)
    theirs = quimb_energy(ansatz, point, 3, 1e-5) - ansatz.offset
    assert abs(ours.energy - theirs) < 1e-5 < ours.penalty / 100


@pytest.mark.parametrize(
    ("ansatz", "cause"),
    [
        (lambda: LinearAnsatz(random_maxcut(14, probability=1), 1), "coupled to 13 others"),
        (lambda: LinearAnsatz(random_maxcut(10, probability=1), 3), "coupled to 9 others"),
        (lambda: LinearAnsatz(Problem(SparsePauliOp("ZZZZZ")), 1), "at most 4 qubits"),
        (lambda: LinearAnsatz(chain(3), 2, [SparsePauliOp("YIZ")]), "Z0 Y2"),
        (lambda: LinearAnsatz(chain(4), 2, [SparsePauliOp("YIZZ")]), "does not connect"),
        (
            lambda: LinearAnsatz(chain(2), 2, [SparsePauliOp(["YZ", "IY"])], exponential="exact"),
            "exact exponentials",
        ),
    ],
)
def test_what_it_cannot_take_is_named(ansatz, cause):
    with pytest.raises(UnsupportedAnsatzError, match=cause):
        NetworkEvaluator().prepare(ansatz())


def test_bad_input_and_too_little_memory_are_refused(monkeypatch):
    with pytest.raises(InputError, match="max_bond"):
        NetworkEvaluator(max_bond=0)
    ansatz = fused(regular_maxcut(20), 4)
    with pytest.raises(InputError, match="not finite"):
        NetworkEvaluator().prepare(ansatz).energies(np.nan * ansatz.units[None])
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "1MB")
    with pytest.raises(LimitError, match="tensor network"):
        NetworkEvaluator().prepare(ansatz)
