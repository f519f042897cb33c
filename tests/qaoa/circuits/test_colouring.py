"""The order of a layer's blocks."""

import networkx as nx
import pytest

from pauli_agp.qaoa.circuits.blocks import Block, String
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.circuits.synthesis import synthesise


def size_of_layers(graph, reps):
    blocks = [Block("pair", (String("ZZ", tuple(sorted(edge))),)) for edge in graph.edges]
    steps = coloured_route(blocks).steps
    assert sorted(steps) == sorted(blocks)
    layers = [step for layer in range(reps) for step in steps[:: (-1) ** layer]]
    return Size.of(synthesise(layers, [1.0] * len(layers), range(len(graph))))


@pytest.mark.parametrize("seed", range(5))
def test_cubic_graphs_take_three_colours_and_merge_one_at_each_turn(seed):
    graph = nx.random_regular_graph(3, 100, seed=seed)
    assert size_of_layers(graph, 1) == (300, 6)
    assert size_of_layers(graph, 4) == (900, 18)


def test_a_graph_that_needs_one_more_colour_gets_it():
    assert size_of_layers(nx.petersen_graph(), 1) == (30, 8)


@pytest.mark.parametrize("seed", range(5))
def test_no_graph_needs_more_than_vizings_bound(seed):
    graph = nx.gnp_random_graph(15, 0.5, seed=seed)
    assert size_of_layers(graph, 1).depth <= 2 * (max(d for _, d in graph.degree) + 1)
