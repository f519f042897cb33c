"""Simulated annealing over itineraries.

An itinerary's *price* is in the gates of one layer. A swap takes three, or one if it exchanges the
variables of a pair's block. Each block has a *worth*, also in gates, which is lost if the block is
left out. It is left out if it is never ready, or if it would take more gates than it is worth. So
an infinite worth routes the whole cost, and finite ones thin it by gain per routed gate.

The search is guided by a softer price, in which a block that comes close costs little more than one
that is ready.
"""

from typing import NamedTuple

import numpy as np

from pauli_agp.jit import njit
from pauli_agp.qaoa.circuits.routing.task import Itinerary, Task

_ROUND = 0.25  # the price of a round of swaps side by side, so that shallow routes win ties
_GAP = (1.5, 4.5)  # the guide's price for a unit of gap, at the start and at the end
_COLD = 0.15


class _Tables(NamedTuple):
    """A task as arrays. Those named `…_offsets` say where each row of a ragged one begins."""

    ends: np.ndarray
    end_offsets: np.ndarray
    blocks: np.ndarray  # of each variable
    block_offsets: np.ndarray
    neighbours: np.ndarray  # of each qubit
    neighbour_offsets: np.ndarray
    pairs: np.ndarray  # the pair's block of two variables, or −1
    distances: np.ndarray
    gates: np.ndarray
    worths: np.ndarray


class Annealer:
    """Prices and improves the itineraries of one task, whose blocks have these worths."""

    def __init__(self, task: Task, worths: np.ndarray) -> None:
        count, graph = task.num_variables, task.device.graph
        blocks: list[list[int]] = [[] for _ in range(count)]
        pairs = np.full((count + 1, count + 1), -1)  # the last row is for an empty qubit
        for k, block in enumerate(task.blocks):
            for variable in block.qubits:
                blocks[variable].append(k)
            if block.kind == "pair":
                pairs[block.qubits] = pairs[block.qubits[::-1]] = k
        self._tables = _Tables(
            task.ends,
            task.offsets,
            *_ragged(blocks),
            *_ragged([sorted(graph.neighbors(qubit)) for qubit in graph.node_indices()]),
            pairs,
            task.device.distances,
            np.array([block.gates for block in task.blocks], float),
            worths,
        )

    def price(self, itinerary: Itinerary) -> float:
        """Return the gates of a layer, plus the worth of the blocks that are left out."""
        return self._anneal(itinerary, 0, _COLD, 0)[1]

    def work(self, itinerary: Itinerary) -> float:
        """Return about how many distances one step from here looks up."""
        couplings, count = len(self._tables.ends), len(itinerary.layout)
        return 50 + 2 * couplings + len(itinerary.swaps) * (5 + 4 * couplings / count)

    def improve(self, itinerary: Itinerary, steps: int, heat: float, seed: int) -> Itinerary:
        """Return the cheapest itinerary that is met while cooling from this temperature."""
        return self._anneal(itinerary, steps, heat, seed)[0]

    def _anneal(
        self, start: Itinerary, steps: int, heat: float, seed: int
    ) -> tuple[Itinerary, float]:
        count = len(start.layout)
        state = np.array([*start.layout, *(qubit for swap in start.swaps for qubit in swap)])
        best, price = _anneal(self._tables, state, steps, heat, np.array([seed], np.uint64))
        swaps = tuple((a, b) for a, b in best[count:].reshape(-1, 2).tolist())
        return Itinerary(tuple(best[:count].tolist()), swaps), price


def _ragged(rows: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([item for row in rows for item in row], int), np.cumsum([0, *map(len, rows)])


# In the kernels a *state* is one array: the layout, then the two qubits of each swap.


@njit
def _anneal(
    tables: _Tables, start: np.ndarray, steps: int, heat: float, seed: np.ndarray
) -> tuple[np.ndarray, float]:
    count, room = len(tables.block_offsets) - 1, 2 * len(start) + 4 * len(tables.ends)
    state, trial, best = (
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room, np.int64),
    )
    by_qubit = np.empty((2, len(tables.distances)), np.int64)
    by_block = np.empty((2, len(tables.gates)), np.int64)
    layout = np.empty(count + 1, np.int64)
    size = best_size = len(start)
    _copy(start, state, size)
    _copy(start, best, size)
    lowest = guide = np.inf
    temperature = slope = 0.0
    for step in range(steps + 1):
        _copy(state, trial, size)
        if step % 256 == 0:  # cool, and price the state again on the new terms
            progress = step / (steps + 1)
            temperature = heat * (_COLD / heat) ** progress
            slope = _GAP[0] + progress * (_GAP[1] - _GAP[0])
            trial_size, guide = size, np.inf
        else:
            trial_size = _move(tables, trial, size, seed)
        soft, price = _price(tables, trial, trial_size, slope, layout, by_qubit, by_block)
        if price < lowest:
            lowest, best_size = price, trial_size
            _copy(trial, best, trial_size)
        if soft <= guide - temperature * np.log((1 + _draw(seed, 1 << 30)) / (1 << 30)):
            state, trial, size, guide = trial, state, trial_size, soft
    return best[:best_size], lowest


@njit(inline="always")
def _price(
    tables: _Tables,
    state: np.ndarray,
    size: int,
    slope: float,
    layout: np.ndarray,
    by_qubit: np.ndarray,
    by_block: np.ndarray,
) -> tuple[float, float]:
    """Return the guide's price and the true one. The last three arrays are scratch space."""
    count = len(layout) - 1
    held, clock, gaps, fused = by_qubit[0], by_qubit[1], by_block[0], by_block[1]
    for k in range(count, size):
        held[state[k]], clock[state[k]] = count, 0
    for variable in range(count):
        layout[variable], held[state[variable]] = state[variable], variable
    for block in range(len(gaps)):
        gaps[block], fused[block] = _gap(tables, block, layout), 0
    rounds = 0
    for k in range(count, size, 2):
        a, b = state[k], state[k + 1]
        first, second = held[a], held[b]
        held[a], held[b], layout[first], layout[second] = second, first, b, a
        clock[a] = clock[b] = max(clock[a], clock[b]) + 1
        rounds = max(rounds, clock[a])
        if tables.pairs[first, second] >= 0:
            fused[tables.pairs[first, second]] = 1
        for variable in (first, second):
            if variable < count:
                for j in range(tables.block_offsets[variable], tables.block_offsets[variable + 1]):
                    block = tables.blocks[j]
                    gaps[block] = min(gaps[block], _gap(tables, block, layout))
    soft = price = 1.5 * (size - count) + _ROUND * rounds
    for block in range(len(gaps)):
        gates, worth = tables.gates[block] - 2 * fused[block], tables.worths[block]
        soft += min(worth, gates + slope * gaps[block])
        price += worth if gaps[block] else min(worth, gates)
    return soft, price


@njit(inline="always")
def _gap(tables: _Tables, block: int, layout: np.ndarray) -> int:
    gap = 0
    for k in range(tables.end_offsets[block], tables.end_offsets[block + 1]):
        gap += tables.distances[layout[tables.ends[k, 0]], layout[tables.ends[k, 1]]] - 1
    return gap


@njit
def _move(tables: _Tables, state: np.ndarray, size: int, seed: np.ndarray) -> int:
    """Change the state at random, and return its new size."""
    count = len(tables.block_offsets) - 1
    swaps, kind = (size - count) // 2, _draw(seed, 8)
    a = state[_draw(seed, size)]
    row = tables.neighbour_offsets[a]
    b = tables.neighbours[row + _draw(seed, tables.neighbour_offsets[a + 1] - row)]
    if kind < 2:  # exchange two variables for the whole layer, or move one to a free qubit
        _relabel(state, count, count, state[_draw(seed, count)], b)
        return size
    if kind >= 4 and swaps:  # take a swap out, and then stop, put it back elsewhere, or add another
        at = count + 2 * _draw(seed, swaps)
        first, second = state[at], state[at + 1]
        size -= 2
        for k in range(at, size):
            state[k] = state[k + 2]
        if kind == 7:
            a, b = first, second
        elif _draw(seed, 2):
            _relabel(state, count, at, first, second)
        if kind < 6:
            return size
    if size + 2 > len(state):
        return size
    at = count + 2 * _draw(seed, (size - count) // 2 + 1)
    if kind != 7 and _draw(seed, 2):
        _relabel(state, count, at, a, b)
    for k in range(size - 1, at - 1, -1):
        state[k + 2] = state[k]
    state[at], state[at + 1] = a, b
    return size + 2


@njit
def _relabel(state: np.ndarray, count: int, at: int, a: int, b: int) -> None:
    """Exchange, in the layout, whatever is on two qubits just before the swap at this place.

    Beside a swap that is added or removed there, it changes the past and keeps the future.
    """
    for k in range(at - 2, count - 1, -2):
        first, second = state[k], state[k + 1]
        a = second if a == first else first if a == second else a
        b = second if b == first else first if b == second else b
    for k in range(count):
        state[k] = b if state[k] == a else a if state[k] == b else state[k]


@njit
def _copy(source: np.ndarray, copy: np.ndarray, size: int) -> None:
    for k in range(size):  # quicker than slices, to compile and to run
        copy[k] = source[k]


@njit
def _draw(seed: np.ndarray, below: int) -> int:
    """Return a random whole number from Knuth's linear congruential generator, advancing it."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(seed[0] >> np.uint64(33)) * below >> 31
