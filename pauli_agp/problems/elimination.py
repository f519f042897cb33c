"""The exact minimum of a sum of functions of a few bits each, by eliminating a bit at a time."""

import heapq
import math
from collections.abc import Collection, Iterable, Sequence
from itertools import permutations

import numpy as np

from pauli_agp.limits import MEMORY

# Some bits, and the function's values, with an axis for each bit.
Table = tuple[Sequence[int], np.ndarray]

# Work is counted and never timed, so that a sum gets the same answer on a busy machine.
_MOST_WIDTH = 24  # bits in one table
_MOST_TABLES = 10**6
_ENTRIES_PER_STEP = 2**12  # which take as long as one step of the greedy order


def z_table(qubits: Sequence[int], coefficient: float) -> Table:
    """The values of a multiple of a product of Zs."""
    odd = np.bitwise_count(np.arange(2 ** len(qubits))) % 2
    return qubits, np.where(odd, -coefficient, coefficient).reshape([2] * len(qubits))


def minimise(tables: Iterable[Table], order: Sequence[int]) -> tuple[float, np.ndarray]:
    """Return the least sum and bits that reach it. Each bit leaves a table over its neighbours.

    >>> minimise([z_table([0, 1], 1.0), z_table([1], 0.5)], order=[0, 1])
    (-1.5, array([0, 1]))
    """
    turn = {bit: k for k, bit in enumerate(order)}
    # A table has an axis for each turn in its scope, and waits for the first of them.
    waiting: list[list[tuple[list[int], np.ndarray]]] = [[] for _ in order]
    for bits, table in tables:
        turns = [turn[bit] for bit in bits]
        waiting[min(turns)].append((sorted(turns), table.transpose(np.argsort(turns))))
    least, choices = 0.0, []
    for bucket in filter(None, waiting):
        scope = sorted({k for axes, _ in bucket for k in axes})
        total = np.zeros(())
        for axes, table in sorted(bucket, key=lambda entry: len(entry[0])):
            total = total + table.reshape([2 if k in axes else 1 for k in scope])
        bucket.clear()
        choices.append((scope, np.packbits(total[1] < total[0], bitorder="little")))
        if len(scope) == 1:
            least += float(total.min())
        else:
            waiting[scope[1]].append((scope[1:], np.minimum(total[0], total[1])))
    chosen = [0] * len(order)
    for (own, *later), raised in reversed(choices):
        entry = sum(chosen[k] << place for place, k in enumerate(reversed(later)))
        chosen[own] = int(raised[entry // 8]) >> entry % 8 & 1
    return least, np.array([chosen[turn[bit]] for bit in range(len(order))])


def elimination_order(
    scopes: Collection[Sequence[int]],
    num_bits: int,
    most_entries: int = 2**28,
    most_tries: int = 16,
) -> list[int] | None:
    """Return an order whose tables have at most `most_entries` in all, if one is found.

    How ties are broken changes the greedy order's work a hundredfold, so costly orders are redrawn.
    """
    width = min(_MOST_WIDTH, (MEMORY.value() // 32).bit_length() - 1)
    if max(map(len, scopes)) > width or len(scopes) > _MOST_TABLES:
        return None
    graph: list[set[int]] = [set() for _ in range(num_bits)]
    for bits in scopes:
        for a, b in permutations(bits, 2):
            graph[a].add(b)
    rng = np.random.default_rng(0)
    entries, order = math.inf, None
    for tries in range(1, most_tries + 1):
        plan = _greedy_order(graph, rng.random(num_bits).tolist(), width, most_entries)
        if plan is not None and plan[0] < entries:
            entries, order = plan
        if entries <= tries * num_bits * _ENTRIES_PER_STEP:
            break
    return order


def _greedy_order(
    graph: list[set[int]], ties: list[float], width: int, most_entries: int
) -> tuple[int, list[int]] | None:
    """Take the bit whose removal adds the fewest edges. Return the entries used and the order."""
    graph = [set(near) for near in graph]

    def priority(bit: int) -> tuple[float, float]:
        near = graph[bit]
        fill = (
            sum(len(near - graph[other]) - 1 for other in near) if len(near) < width else math.inf
        )
        return fill, ties[bit]

    current = {bit: priority(bit) for bit in range(len(graph))}
    heap = sorted((key, bit) for bit, key in current.items())
    entries, order = 0, []
    while current:
        key, bit = heapq.heappop(heap)
        if current.get(bit) != key:
            continue
        near = graph[bit]
        entries += 2 << len(near)
        if len(near) >= width or entries > most_entries:
            return None
        order.append(bit)
        del current[bit]
        for other in near:
            graph[other] |= near
            graph[other] -= {other, bit}
        for other in near:
            current[other] = priority(other)
            heapq.heappush(heap, (current[other], other))
    return entries, order
