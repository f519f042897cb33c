"""Problems from memory and from the generators, against brute force."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from scipy import sparse

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import (
    Problem,
    blend,
    builtin_problem,
    chain,
    independent_set,
    lattice,
    market_split,
    random_market_split,
    random_maxcut,
)

Q = np.array([[-1.5, 2, 0], [0, 7, -3], [4, 0.25, 0.5]])
EDGES = [(0, 1, 1.5), (1, 2, -2.0), (0, 3, 7.0), (2, 2, 9.0)]


def assert_objective(problem, expected):
    """Check the objective, and Qiskit's own energy of the cost, on every bit string."""
    energies = problem.cost.to_matrix().diagonal().real
    for bits in map(np.array, product((0, 1), repeat=problem.num_qubits)):
        energy = energies[bits @ 2 ** np.arange(len(bits))]
        assert problem.objective(bits) == pytest.approx(expected(bits))
        assert problem.objective_of_energy(energy) == pytest.approx(expected(bits))


def terms(operator):
    return {label: value.real for label, value in operator.to_list()}


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix])
def test_a_matrix_counts_as_written(form):
    assert_objective(Problem(form(Q)), lambda x: x @ Q @ x)


@pytest.mark.parametrize("form", [SparsePauliOp.from_list, SparseObservable.from_list])
def test_qubit_0_is_rightmost_and_a_bit_of_1_is_minus(form):
    problem = Problem(form([("IZ", 2), ("ZI", 5), ("II", 1)]))
    assert_objective(problem, lambda x: 2 * (1 - 2 * x[0]) + 5 * (1 - 2 * x[1]) + 1)


def test_an_observable_may_hold_projectors():
    assert_objective(Problem(SparseObservable.from_list([("01", 3)])), lambda x: 3 * (x[0] > x[1]))


def test_maximising_negates_the_cost_and_not_the_objective():
    problem = Problem(Q, sense="maximize")
    assert_objective(problem, lambda x: x @ Q @ x)
    assert (problem.sense, problem.cost) == ("maximise", -Problem(Q).cost)


def test_graphs_give_their_maximum_cut():
    named, numbered = nx.Graph(), rx.PyGraph()
    named.add_weighted_edges_from(("abcd"[u], "abcd"[v], w) for u, v, w in EDGES)
    numbered.extend_from_weighted_edge_list(EDGES)
    for graph in (named, numbered):
        assert_objective(Problem(graph), lambda x: sum(w for u, v, w in EDGES if x[u] != x[v]))
    assert Problem(named).assignment([1, 0, 0, 1]) == {"a": 1, "b": 0, "c": 0, "d": 1}


def test_a_removed_vertex_leaves_no_qubit():
    graph = rx.generators.path_graph(4)
    graph.remove_node(1)
    assert Problem(graph).variables == (0, 2, 3)
    assert_objective(Problem(graph), lambda x: float(x[1] != x[2]))


def test_independent_sets_pay_for_each_adjacent_pair():
    graph = nx.MultiGraph([(0, 1), (1, 0), (1, 2), (1, 3)])
    assert_objective(
        independent_set(graph, penalty=3), lambda x: x.sum() - 3 * x[1] * (x.sum() - 1)
    )


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_dimod_model_keeps_its_energy(vartype):
    dimod = pytest.importorskip("dimod")
    bqm = dimod.BQM({"b": 1.5, ("a", 1): -2, 7: 0}, {(7, "b"): 3, (7, ("a", 1)): -1}, 2.5, vartype)
    problem = Problem(bqm)
    assert_objective(problem, lambda x: bqm.energy(problem.assignment(x)))
    assert set(problem.assignment([1, 1, 1]).values()) == {1}


def test_small_terms_survive_and_repeats_add_first():
    cost = SparsePauliOp(["ZI"] * 100 + ["IZ"], [1e-9] * 100 + [1e-12])
    h, dh = Problem(cost).path(0.5)
    assert terms(dh) == pytest.approx({"ZI": 1e-7, "IZ": 1e-12, "IX": 1, "XI": 1}, rel=1e-12, abs=0)
    assert terms(h)["IZ"] == 5e-13


@pytest.mark.parametrize("lam", [0, 0.3, 1])
def test_the_path_runs_from_the_users_mixer_to_the_cost(lam):
    mixer = SparsePauliOp(["XXI", "IYY"], [1, 0.5])
    problem = Problem(Q, mixer)
    h, dh = problem.path(lam)
    start, end = mixer.to_matrix(), problem.cost.to_matrix()
    assert np.allclose(h.to_matrix(), (1 - lam) * start + lam * end)
    assert np.allclose(dh.to_matrix(), end - start)
    assert blend(problem).mixer == mixer


def test_a_non_diagonal_cost_gives_its_expectation():
    problem = chain(3, field=0.3, transverse_field=0.7)
    assert not problem.is_diagonal
    assert terms(problem.cost)["IXI"] == -0.7
    expected = Statevector.from_label("001").expectation_value(problem.cost)
    assert problem.objective([1, 0, 0]) == pytest.approx(expected)


def test_the_lattice_is_the_grid_graph():
    bonds = [(3 * a + b, 3 * c + d) for (a, b), (c, d) in nx.grid_2d_graph(2, 3).edges]
    assert_objective(lattice(2, 3), lambda x: sum(1 if x[u] != x[v] else -1 for u, v in bonds))


def test_market_split_is_a_squared_miss():
    a, b = np.array([[3, 5, 7], [11, 2, -4]]), np.array([10, 7])
    assert_objective(market_split(a, b), lambda x: ((a @ x - b) ** 2).sum())


def test_a_generated_market_split_has_a_solution():
    cost = random_market_split(10, seed=3).cost
    assert cost.to_matrix(sparse=True).diagonal().real.min() == 0


def test_a_blend_scales_each_part_without_its_identity_term():
    cost = terms(blend(Problem(SparsePauliOp(["IIZ", "III"], [4, 100])), 0.2).cost)
    assert cost == pytest.approx({"IZZ": -0.8, "ZZI": -0.8, "ZIZ": -0.4, "IIZ": 0.2, "III": 5})


def test_a_seed_fixes_the_instance():
    first = random_maxcut(9, probability=0.3, seed=1).cost
    assert builtin_problem("MaxCut:9, seed=1, probability=0.3").cost == first
    assert random_maxcut(9, probability=0.3, seed=2).cost != first


@pytest.mark.parametrize(
    ("spec", "num_terms"),
    [("ring:1000", 1000), ("chain:100", 99), ("mixed:20", 39), ("lattice:4x4", 24), ("heavy:5", 5)],
)
def test_built_in_families(spec, num_terms):
    assert len(builtin_problem(spec).cost) == num_terms


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Problem("cost.pauli"), "read_problem"),
        (lambda: Problem(np.ones((2, 3))), "square"),
        (lambda: Problem([[1, 2], [3]]), "unequal length"),
        (lambda: Problem(np.eye(2) * 1j), "real numbers"),
        (lambda: Problem(sparse.eye_array(2) * np.nan), "NaN"),
        (lambda: Problem(np.full((2, 2), 1e308)), "more than a double"),
        (lambda: Problem(nx.DiGraph([(0, 1)])), "directed"),
        (lambda: Problem(rx.generators.directed_path_graph(2)), "directed"),
        (lambda: Problem(nx.Graph([(0, 1, {"weight": "2"})])), "weight '2'"),
        (lambda: Problem(nx.Graph()), "no vertices"),
        (lambda: Problem(SparsePauliOp("Z", 1j)), "not Hermitian"),
        (lambda: Problem(Q, SparsePauliOp("X")), "same width"),
        (lambda: Problem(Q, variables="aab"), "different variable names"),
        (lambda: Problem(Q).objective("011"), "reversed"),
        (lambda: Problem(Q).objective([1, -1, 1]), "each 0 or 1"),
        (lambda: Problem(Q).path(1.5), "between 0 and 1"),
        (lambda: blend(chain(3), base=chain(4)), "equal widths"),
        (lambda: independent_set(nx.path_graph(2), penalty=1), "above 1"),
        (lambda: market_split([[1, 2]], [1, 2]), "for each of its rows"),
        (lambda: builtin_problem("rign:4"), "Choose from: chain, ring"),
        (lambda: builtin_problem("lattice:4"), "lattice:4x4"),
        (lambda: builtin_problem("ring:0"), "at least 2"),
        (lambda: builtin_problem("ring:4,seed=1"), "Choose from: field"),
        (lambda: builtin_problem("split:4,seed=x"), "whole number"),
        (lambda: builtin_problem("chain:4,field=nan"), "NaN"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


@pytest.mark.parametrize(
    "spec", ["ring:1000000000", "lattice:99999x99999", "maxcut:90000", "split:90000"]
)
def test_a_huge_family_is_refused_before_it_is_built(spec):
    with pytest.raises(LimitError, match="raise the limit"):
        builtin_problem(spec)
