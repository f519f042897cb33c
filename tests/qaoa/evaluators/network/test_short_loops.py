"""Strips on a line and lattices on clusters, against Qiskit's statevector."""

import math

import networkx as nx
import numpy as np
import pytest
from circuit_oracles import finite_differences, glass, layered, some_parameters
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.evaluators.network import NetworkEvaluator, clusters
from pauli_agp.qaoa.evaluators.network.graph import strip_order
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator


def edges_of(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    labels = np.random.default_rng(0).permutation(len(graph)).tolist()
    return [tuple(sorted((labels[a], labels[b]))) for a, b in graph.edges]


def exact(ansatz, point):
    return Statevector(ansatz.circuit(point)).expectation_value(ansatz.cost).real


def entangled(count, pair):
    circuit = QuantumCircuit(count)
    circuit.ry(1.1, range(count))
    circuit.cx(*pair)
    return circuit


@pytest.mark.parametrize(
    ("graph", "is_strip"),
    [
        (nx.ladder_graph(15), True),
        (nx.triangular_lattice_graph(2, 20), True),
        (nx.grid_2d_graph(5, 6), False),
        (nx.cycle_graph(12), False),
        (nx.random_regular_graph(3, 40, seed=0), False),
    ],
)
def test_only_narrow_strips_of_short_loops_go_on_a_line(graph, is_strip):
    order = strip_order(tuple(terms_of(glass(edges_of(graph)).cost)), len(graph))
    assert (order is not None) == is_strip


@pytest.mark.parametrize("graph", [nx.ladder_graph(3), nx.triangular_lattice_graph(1, 4)])
def test_a_strip_has_exact_energies_and_gradients_in_a_search(graph):
    edges = edges_of(graph)
    fan = tuple(sorted({*edges[0], *edges[1]}))
    ansatz = layered(glass([*edges, fan, (2,), (6,)]), initial_state=entangled(7, edges[2]))
    point, function = some_parameters(ansatz), NetworkEvaluator().prepare(ansatz)
    energy, gradient = function.energy_and_gradient(point)
    assert energy == pytest.approx(exact(ansatz, point), abs=1e-3)
    engine = StatevectorEvaluator().prepare(ansatz)
    slopes = finite_differences(lambda p: engine.estimate(p).energy, point)
    assert gradient == pytest.approx(slopes, abs=2e-2)
    assert function.estimate(point).source == "a matrix product state"


def test_clusters_correct_a_lattice_within_the_stated_error(monkeypatch):
    monkeypatch.setattr(clusters, "SIZES", (8, 12))  # well short of the whole
    ansatz = layered(glass([*edges_of(nx.grid_2d_graph(4, 4)), (3,), (16,)]))
    point, function = some_parameters(ansatz), NetworkEvaluator().prepare(ansatz)
    truth = StatevectorEvaluator().prepare(ansatz).estimate(point).energy
    energy, error, source = function.estimate(point)
    assert "clusters" in source
    assert abs(energy - truth) < min(error, abs(function.energies(point[None])[0] - truth) / 3)
    assert error < 0.05 * np.abs(ansatz.cost.coeffs).sum()


def test_a_cluster_that_holds_the_whole_graph_is_exact_from_any_start():
    edges = edges_of(nx.complete_bipartite_graph(4, 5))
    ansatz = layered(glass([*edges, (3,), (9,)]), [True], initial_state=entangled(10, edges[0]))
    point = some_parameters(ansatz)
    energy, error, source = NetworkEvaluator().prepare(ansatz).estimate(point)
    assert "clusters" in source
    assert abs(energy - exact(ansatz, point)) <= error < 0.1


def test_a_strip_that_is_cut_hopelessly_falls_back_on_clusters():
    ansatz = layered(glass(edges_of(nx.triangular_lattice_graph(2, 6))), [True] * 3)
    point = 3 * some_parameters(ansatz)
    energy, error, source = NetworkEvaluator(max_bond=1).prepare(ansatz).estimate(point)
    assert "clusters" in source
    assert abs(energy - exact(ansatz, point)) <= error < math.inf
