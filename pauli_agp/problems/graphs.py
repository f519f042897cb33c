"""Graphs, from networkx, rustworkx or a file, and the objectives defined on them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.model import Model, ising, qubo, real_array


@dataclass(frozen=True)
class Graph:
    """Named vertices, and weighted edges as rows of two positions in `vertices`."""

    vertices: Sequence[Hashable]
    edges: np.ndarray
    weights: np.ndarray

    @classmethod
    def from_edges(
        cls, vertices: Sequence[Hashable], edges: Sequence[tuple[int, int, Any]]
    ) -> Self:
        """Build a graph from triples of two positions and a weight."""
        if not vertices:
            raise InputError("The graph has no vertices. Give it at least one.")
        pairs = np.array([edge[:2] for edge in edges], dtype=np.intp).reshape(-1, 2)
        return cls(vertices, pairs, real_array([edge[2] for edge in edges], "The edge weights"))

    @classmethod
    def of(cls, graph: Any) -> Self:
        """Convert an undirected networkx or rustworkx graph. An edge with no weight has 1."""
        if not is_graph(graph):
            raise InputError(
                f"Give a networkx or rustworkx graph, not this {type(graph).__name__}."
            )
        if hasattr(graph, "weighted_edge_list"):
            directed = hasattr(graph, "in_degree")
            vertices, edges = list(graph.node_indices()), graph.weighted_edge_list()
        else:
            directed = graph.is_directed()
            vertices, edges = list(graph.nodes), graph.edges(data=True)
        if directed:
            raise InputError("The graph is directed. Convert it with its to_undirected method.")
        position = {vertex: k for k, vertex in enumerate(vertices)}
        return cls.from_edges(
            vertices, [(position[u], position[v], _weight(data)) for u, v, data in edges]
        )

    @np.errstate(over="ignore", invalid="ignore")  # `ising` reports an overflow
    def maxcut(self) -> Model:
        """Maximise the weight of the edges whose ends have different bits."""
        proper = self.edges[:, 0] != self.edges[:, 1]  # no cut separates the ends of a loop
        halves = self.weights[proper] / 2
        cost = ising(np.zeros(len(self.vertices)), self.edges[proper], halves, -halves.sum())
        return Model(cost, "maximise", self.vertices)

    def independent_set(self, penalty: float = 2.0) -> Model:
        """Maximise the number of chosen vertices, less `penalty` for each adjacent pair."""
        count = len(self.vertices)
        adjacent = np.unique(np.sort(self.edges, axis=1), axis=0)
        pairs = np.vstack([np.arange(count).repeat(2).reshape(-1, 2), adjacent])
        weights = np.concatenate([-np.ones(count), np.full(len(adjacent), penalty)])
        return Model(qubo(count, pairs, weights), "maximise", self.vertices)


def is_graph(source: Any) -> bool:
    """Whether `source` is a networkx or rustworkx graph, found without importing either."""
    return hasattr(source, "weighted_edge_list") or hasattr(source, "is_multigraph")


def _weight(data: Any) -> float:
    """The weight in an edge's data: a number, a mapping with the key "weight", or nothing."""
    weight = data.get("weight") if isinstance(data, Mapping) else data
    if weight is not None and not isinstance(weight, Real):
        raise InputError(f"An edge has the weight {weight!r}. Give real numbers.")
    return 1.0 if weight is None else float(weight)
