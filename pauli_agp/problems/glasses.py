"""Random problems on the sparse graphs that devices run: heavy-hex patches and regular graphs."""

import heapq
import math
from dataclasses import replace

import numpy as np

from pauli_agp.errors import InputError, check_count, check_positive
from pauli_agp.problems.generators import seeded
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import check_size, ising
from pauli_agp.problems.problem import Problem

_HERON_ROWS = 8


def heavy_hex_glass(
    num_qubits: int, *, weighted: bool = True, fields: float = 0.0, seed: int = 0
) -> Problem:
    """Return the spin glass Σ JᵢⱼZᵢZⱼ + Σ hᵢZᵢ on a compact, connected heavy-hex patch.

    Up to 156 qubits the patch is part of IBM's Heron layout, and at 156 it is all of it, numbered
    as on the device.

    >>> heavy_hex_glass(156)
    <Problem 'heavy-hex:156': minimise, 156 qubits, 176 terms>

    Args:
        num_qubits: The size of the patch.
        weighted: Whether the couplings are standard normal, rather than ±1.
        fields: The standard deviation of the fields, which are normal.
        seed: Fixes the instance. The couplings do not depend on `fields`.

    Raises:
        InputError: If an argument is out of range.
    """
    count = check_count("num_qubits", num_qubits, least=2)
    check_size(count, count)
    rng, edges = seeded(seed), heavy_hex_patch(count)
    couplings = rng.normal(size=len(edges))
    couplings = couplings if _check_switch(weighted) else np.sign(couplings)
    return Problem(ising(_fields(rng, count, fields), edges, couplings), name=f"heavy-hex:{count}")


def regular_maxcut(
    num_qubits: int, *, degree: int = 3, weighted: bool = False, fields: float = 0.0, seed: int = 0
) -> Problem:
    """Return the problem of maximising the cut of a random regular graph, plus Σ hᵢxᵢ.

    >>> regular_maxcut(100)
    <Problem 'regular:100': maximise, 100 qubits, 151 terms>

    Args:
        num_qubits: The number of vertices.
        degree: The number of neighbours of each.
        weighted: Whether the weights are uniform between 0.1 and 1, rather than 1.
        fields: The standard deviation of the hᵢ, which are normal.
        seed: Fixes the instance. The graph does not depend on `weighted` or `fields`.

    Raises:
        InputError: If no such graph exists.
    """
    count, degree = check_count("num_qubits", num_qubits, least=2), check_count("degree", degree)
    if degree >= count or count * degree % 2:
        raise InputError(
            f"No graph on {count} vertices has the degree {degree} throughout. Give a degree below "
            "the number of vertices, and make one of the two even."
        )
    check_size(count, count * degree // 2)
    rng = seeded(seed)
    edges = _regular_edges(rng, count, degree)
    weights = rng.uniform(0.1, 1, len(edges)) if _check_switch(weighted) else np.ones(len(edges))
    cut, h = Graph(range(count), edges, weights).maxcut(), _fields(rng, count, fields)
    cost = cut.cost + ising(h / 2, [], [], -h.sum() / 2)
    return Problem(replace(cut, cost=cost), name=f"regular:{count}")


def heavy_hex_patch(count: int) -> np.ndarray:
    """The edges among `count` qubits, grown a hexagon at a time from the middle of the lattice."""
    rows = _HERON_ROWS
    while rows * 2 * rows + (rows - 1) * rows // 2 < count:
        rows += 2
    edges, hexagons = _heavy_hex_lattice(rows, 2 * rows)
    neighbours: dict[int, list[int]] = {}
    for one, other in [*edges, *(edge[::-1] for edge in edges)]:
        neighbours.setdefault(one, []).append(other)
    turn = {qubit: k for k, ring in reversed(list(enumerate(hexagons))) for qubit in ring}
    patch: set[int] = set()
    border = [(0, hexagons[0][0])]
    while len(patch) < count:
        _, qubit = heapq.heappop(border)
        patch.add(qubit)
        for other in set(neighbours[qubit]) - patch:
            heapq.heappush(border, (turn.get(other, len(hexagons)), other))
    inside = sorted(edge for edge in edges if patch.issuperset(edge))
    return np.searchsorted(sorted(patch), inside)


def _heavy_hex_lattice(rows: int, columns: int) -> tuple[list[tuple[int, int]], list[list[int]]]:
    """The edges, and the hexagons from the middle outwards.

    Each row is a chain, followed in the numbering by the qubits that bridge it to the next.
    """
    stride = columns + columns // 4
    edges, hexagons = [], []
    for row in range(rows):
        start = row * stride
        edges += [(qubit, qubit + 1) for qubit in range(start, start + columns - 1)]
        bridged = range(1 if row % 2 else 3, columns, 4) if row < rows - 1 else ()
        for bridge, column in enumerate(bridged, start + columns):
            top, bottom = start + column, start + stride + column
            edges += [(top, bridge), (bridge, bottom)]
            if column + 4 < columns:
                ring = [*range(top, top + 5), bridge, bridge + 1, *range(bottom, bottom + 5)]
                # Neighbouring hexagons are 4 columns apart, or 2 columns and a row: √12 columns.
                distance = math.hypot(column + 2 - columns / 2, 12**0.5 * (row + 1 - rows / 2))
                hexagons.append((round(distance, 6), ring))
    return edges, [ring for _, ring in sorted(hexagons)]


def _regular_edges(rng: np.random.Generator, count: int, degree: int) -> np.ndarray:
    """Pair the ends of edges at random, and pair again those that made a loop or a repeat."""
    if 2 * degree >= count:  # pairing seldom succeeds on a dense graph, but does on its complement
        absent = np.tri(count, dtype=bool)
        absent[tuple(_regular_edges(rng, count, count - 1 - degree).T)] = True
        return np.argwhere(~absent)
    while True:
        edges: set[tuple[int, int]] = set()
        ends = np.arange(count).repeat(degree).tolist()
        for _ in range(20):  # after which the ends that are left are taken to have no partners
            pairs, ends = np.sort(rng.permutation(ends).reshape(-1, 2)).tolist(), []
            for low, high in pairs:
                if low == high or (low, high) in edges:
                    ends += [low, high]
                else:
                    edges.add((low, high))
            if not ends:
                return np.array(sorted(edges), dtype=np.intp).reshape(-1, 2)


def _fields(rng: np.random.Generator, count: int, deviation: float) -> np.ndarray:
    return check_positive("fields", deviation, or_zero=True) * rng.normal(size=count)


def _check_switch(weighted: object) -> bool:
    if weighted not in (0, 1):
        raise InputError(f"weighted must be 0 or 1, not {weighted!r}.")
    return bool(weighted)
