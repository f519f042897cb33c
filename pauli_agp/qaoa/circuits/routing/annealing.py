"""Simulated annealing over itineraries.

An itinerary's *price* is in the gates of one layer. A swap takes three, or one if it exchanges the
variables of a pair's block. Each block has a *worth*, also in gates, which is lost if the block is
left out. It is left out if it is never ready, or if it would take more gates than it is worth. So
an infinite worth routes the whole cost, and finite ones thin it by gain per routed gate.

The search is guided by a softer price, in which a block that comes close costs little more than one
that is ready.
"""

import numpy as np

from pauli_agp.qaoa.circuits.routing import kernels
from pauli_agp.qaoa.circuits.routing.task import Itinerary, RoutingTask


class Annealer:
    """Prices and improves the itineraries of one task, whose blocks have these worths."""

    def __init__(self, task: RoutingTask, worths: np.ndarray) -> None:
        count, graph = task.num_variables, task.device.graph
        links: list[list[tuple[int, int]]] = [[] for _ in range(count + 1)]
        for k, block in enumerate(task.blocks):
            for variable in block.qubits:
                other = sum(block.qubits) - variable if len(block.qubits) == 2 else count
                links[variable].append((k, other))
        neighbours = [sorted(graph.neighbors(qubit)) for qubit in graph.node_indices()]
        pairs = np.full((count + 1, count + 1), len(task.blocks))
        for k, block in enumerate(task.blocks):
            if block.kind == "pair":
                pairs[block.qubits] = pairs[block.qubits[::-1]] = k
        indices = (task.ends, task.offsets, *_ragged(links), *_ragged(neighbours), pairs)
        self._tables = kernels.Tables._make(
            [
                *(array.astype(np.uint32) for array in indices),
                task.device.distances,
                np.array([block.gates for block in task.blocks], float),
                worths,
            ]
        )

    def price(self, itinerary: Itinerary) -> float:
        """Return the gates of a layer, plus the worth of the blocks that are left out."""
        return self._anneal(itinerary, 0.0, 1.0, 0)[1]

    def improve(self, itinerary: Itinerary, work: float, heat: float, seed: int) -> list[Itinerary]:
        """Cool from this temperature. Return the cheapest itinerary that is met, and the last."""
        return self._anneal(itinerary, work, heat, seed)[0]

    def _anneal(
        self, start: Itinerary, work: float, heat: float, seed: int
    ) -> tuple[list[Itinerary], float]:
        count, blocks = len(start.layout), len(self._tables.gates)
        flat = [*start.layout, *(qubit for swap in start.swaps for qubit in swap)]
        states = np.zeros((3, 2 * len(flat) + 4 * blocks), np.uint32)
        states[:, : len(flat)] = flat
        scratch = np.zeros((5, max(len(self._tables.distances), blocks) + 1), np.uint32)
        *sizes, price = kernels.anneal(
            self._tables, states, len(flat), scratch, work, heat, np.array([seed], np.uint64)
        )
        return [_unpack(states[k, :size], count) for k, size in enumerate(sizes)], price


def _unpack(state: np.ndarray, count: int) -> Itinerary:
    swaps = tuple((a, b) for a, b in state[count:].reshape(-1, 2).tolist())
    return Itinerary(tuple(state[:count].tolist()), swaps)


def _ragged(rows: list[list]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([item for row in rows for item in row]), np.cumsum([0, *map(len, rows)])
