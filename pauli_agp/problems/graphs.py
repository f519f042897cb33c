"""Graphs, from networkx, rustworkx or a file, and the objectives defined on them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from pauli_agp.errors import InputError, check_positive
from pauli_agp.problems.model import Constraints, Model, ising, qubo, real_array


@dataclass(frozen=True)
class Graph:
    """Named vertices, and weighted edges as rows of two positions in `vertices`."""

    vertices: Sequence[Hashable]
    edges: np.ndarray
    weights: np.ndarray
    vertex_weights: np.ndarray | None = None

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

    def independent_set(self, penalty: float | None = None) -> Model:
        """Maximise the weight of the chosen vertices, less `penalty` for each adjacent pair.

        Dropping the lighter of such a pair must pay. By default it gains at least what it loses.
        """
        count = len(self.vertices)
        gains = np.ones(count) if self.vertex_weights is None else self.vertex_weights
        adjacent = np.unique(np.sort(self.edges, axis=1), axis=0)
        least = float(gains[adjacent].min(axis=1).max(initial=0)) or 1.0
        if penalty is not None and check_positive("penalty", penalty) <= least:
            raise InputError(
                f"penalty must be above {least:g} to keep the set independent, not {penalty!r}."
            )
        pairs = np.vstack([np.arange(count).repeat(2).reshape(-1, 2), adjacent])
        weights = np.concatenate([-gains, np.full(len(adjacent), penalty or 2 * least)])
        rows = [(edge, (1, 1), 0, 1) for edge in adjacent]
        constraints = Constraints.of(count, rows) if rows else None
        return Model(
            qubo(count, pairs, weights), "maximise", self.vertices, constraints=constraints
        )


def is_graph(source: Any) -> bool:
    """Whether `source` is a networkx or rustworkx graph, found without importing either."""
    return hasattr(source, "weighted_edge_list") or hasattr(source, "is_multigraph")


def _weight(data: Any) -> float:
    """The weight in an edge's data: a number, a mapping with the key "weight", or nothing."""
    weight = data.get("weight") if isinstance(data, Mapping) else data
    if weight is not None and not isinstance(weight, Real):
        raise InputError(f"An edge has the weight {weight!r}. Give real numbers.")
    return 1.0 if weight is None else float(weight)
