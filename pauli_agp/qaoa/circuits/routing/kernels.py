"""The compiled loop of `annealing`.

A *state* is an itinerary in one array: the layout, then the two qubits of each swap. The number of
variables stands for no variable, as on an empty qubit.
"""

import math
from typing import NamedTuple

import numpy as np

from pauli_agp.compiled.jit import uncounted

_ROUND = 0.02  # the price, for each variable, of a round of swaps side by side: depth counts too
_SLOPES = (1.5, 12.0)  # the guide's price for a unit of gap, at the start and at the end
_COLD = 0.2

# Nothing here allocates, and counting references to the tables would take most of the time.
_kernel = uncounted


class Tables(NamedTuple):
    """A task as arrays. Those named `…_offsets` say where each row of a ragged one begins."""

    ends: np.ndarray
    end_offsets: np.ndarray
    links: np.ndarray  # for each variable, its blocks, each with the other variable if it has two
    link_offsets: np.ndarray
    neighbours: np.ndarray  # of each qubit
    neighbour_offsets: np.ndarray
    pairs: np.ndarray  # the pair's block of two variables, or the number of blocks
    distances: np.ndarray
    gates: np.ndarray
    worths: np.ndarray


@_kernel
def anneal(
    tables: Tables,
    states: np.ndarray,
    size: int,
    scratch: np.ndarray,
    work: float,
    heat: float,
    seed: np.ndarray,
) -> tuple[int, int, float]:
    """Given three copies of a state, put first the cheapest state that is met, and second the last.

    The `work` is counted in distances looked up, of which a core does about 700 million a second.

    Returns:
        The sizes of those two, and the price of the first.
    """
    best, state, trial = states[0], states[1], states[2]
    best_size, lowest, guide, temperature, slope = size, math.inf, math.inf, heat, 0.0
    count, links = len(tables.pairs) - 1, len(tables.links)
    step, spent = 0, 0.0
    while spent <= work:
        _copy(state, trial, size)
        if step % 256 == 0:  # cool, and price the state again on the new terms
            progress = spent / (work + 1)
            temperature = heat * (_COLD / heat) ** progress
            slope = _SLOPES[0] * (_SLOPES[1] / _SLOPES[0]) ** progress
            trial_size, guide = size, math.inf
        else:
            trial_size = _move(tables, trial, size, seed)
        soft, price = _price(tables, trial, trial_size, slope, scratch)
        if price < lowest:
            lowest, best_size = price, trial_size
            _copy(trial, best, trial_size)
        if soft <= guide - temperature * math.log((1 + _draw(seed, 1 << 30)) / (1 << 30)):
            state, trial, size, guide = trial, state, trial_size, soft
        step, spent = step + 1, spent + 50 + 1.5 * links + (size - count) * (4 + links / count)
    _copy(state, states[1], size)
    return best_size, size, lowest


@_kernel
def _price(
    tables: Tables, state: np.ndarray, size: int, slope: float, scratch: np.ndarray
) -> tuple[float, float]:
    """Return the guide's price and the true one."""
    count = len(tables.pairs) - 1
    layout, held, clock, gaps, fused = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for k in range(count, size):
        held[state[k]], clock[state[k]] = count, 0
    for variable in range(count):
        layout[variable], held[state[variable]] = state[variable], variable
    for block in range(len(tables.gates)):
        gaps[block], fused[block] = _gap(tables, block, layout), 0
    rounds = 0
    for k in range(count, size, 2):
        a, b = state[k], state[k + 1]
        first, second = held[a], held[b]
        held[a], held[b], layout[first], layout[second] = second, first, b, a
        clock[a] = clock[b] = max(clock[a], clock[b]) + 1
        rounds = max(rounds, clock[a])
        fused[tables.pairs[first, second]] = 1
        for variable in (first, second):
            distances = tables.distances[layout[variable]]
            for link in range(tables.link_offsets[variable], tables.link_offsets[variable + 1]):
                block, other = tables.links[link, 0], tables.links[link, 1]
                gap = distances[layout[other]] - 1 if other < count else _gap(tables, block, layout)
                gaps[block] = min(gaps[block], gap)
    soft = price = 1.5 * (size - count) + _ROUND * count * rounds
    for block in range(len(tables.gates)):
        gates, worth = tables.gates[block] - 2 * fused[block], tables.worths[block]
        soft += min(worth, gates + slope * gaps[block])
        price += worth if gaps[block] else min(worth, gates)
    return soft, price


@_kernel
def _gap(tables: Tables, block: int, layout: np.ndarray) -> int:
    gap = 0
    for k in range(tables.end_offsets[block], tables.end_offsets[block + 1]):
        gap += tables.distances[layout[tables.ends[k, 0]], layout[tables.ends[k, 1]]] - 1
    return gap


@_kernel
def _move(tables: Tables, state: np.ndarray, size: int, seed: np.ndarray) -> int:
    """Change the state at random, and return its new size."""
    count = len(tables.pairs) - 1
    swaps, kind = (size - count) // 2, _draw(seed, 8)
    a = state[_draw(seed, size)]
    row = tables.neighbour_offsets[a]
    b = tables.neighbours[row + _draw(seed, np.int64(tables.neighbour_offsets[a + 1] - row))]
    if kind < 2:  # exchange two variables for the whole layer, or move one to a free qubit
        _relabel(state, count, count, state[_draw(seed, count)], b)
        return size
    if kind >= 4 and swaps:  # take a swap out, and then stop, add another, or put it back elsewhere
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


@_kernel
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


@_kernel
def _copy(source: np.ndarray, copy: np.ndarray, size: int) -> None:
    for k in range(size):
        copy[k] = source[k]


@_kernel
def _draw(seed: np.ndarray, below: int) -> int:
    """Return a random whole number from Knuth's linear congruential generator, advancing it."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(seed[0] >> np.uint64(33)) * below >> 31)
