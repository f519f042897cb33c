"""The lowest and highest energy of a diagonal cost, without a statevector."""

import heapq
import math
from collections.abc import Sequence
from itertools import pairwise, permutations

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array

from pauli_agp.limits import MEMORY

# The coefficient of each product of Zs, by the qubits that it acts on, in rising order.
Polynomial = dict[tuple[int, ...], float]

# Work is counted and never timed, so that a cost gets the same answer on a busy machine.
_MOST_WIDTH = 24  # qubits in one table
_MOST_ENTRIES = 2**28  # in all tables together
_MOST_TERMS = 10**6
_MOST_TRIES = 16
_ENTRIES_PER_STEP = 2**12  # which take as long as one step of the greedy order
_MOST_CYCLES = 80  # independent ones, in an integer program, whose root has no other limit
_MOST_NODES = 200  # of its search tree


def diagonal_extremes(cost: SparsePauliOp) -> tuple[float, float] | None:
    """Return the lowest and the highest energy of a sum of Z strings, or None if that is too hard.

    Variable elimination is tried first, then integer programming. Only proved optima are returned.

    >>> diagonal_extremes(SparsePauliOp(["ZZI", "IZZ", "ZIZ"]))
    (-1.0, 3.0)
    """
    terms: Polynomial = {}
    for z, value in zip(cost.paulis.z, cost.coeffs.real.tolist(), strict=True):
        if value:
            qubits = tuple(np.flatnonzero(z).tolist())
            terms[qubits] = terms.get(qubits, 0.0) + value
    constant = terms.pop((), 0.0)
    ends = _extremes(terms, cost.num_qubits) if terms else (0.0, 0.0)
    return ends and (constant + ends[0], constant + ends[1])


def _extremes(terms: Polynomial, num_qubits: int) -> tuple[float, float] | None:
    negated = {qubits: -value for qubits, value in terms.items()}
    order = elimination_order(terms, num_qubits)
    if order is not None:
        return minimum_by_elimination(terms, order), -minimum_by_elimination(negated, order)
    low = minimum_by_milp(terms)
    high = None if low is None else minimum_by_milp(negated)
    return None if low is None or high is None else (low, -high)


def minimum_by_elimination(terms: Polynomial, order: Sequence[int]) -> float:
    """Minimise over one qubit at a time, leaving a table of energies over its neighbours."""
    turn = {qubit: k for k, qubit in enumerate(order)}
    # A table has an axis for each turn in its scope, and waits for the first of them.
    waiting: list[list[tuple[list[int], np.ndarray]]] = [[] for _ in order]
    for qubits, value in terms.items():
        scope = sorted(turn[qubit] for qubit in qubits)
        odd = np.bitwise_count(np.arange(2 ** len(scope))) % 2
        waiting[scope[0]].append((scope, np.where(odd, -value, value)))
    least = 0.0
    for tables in filter(None, waiting):
        scope = sorted({k for axes, _ in tables for k in axes})
        total = np.zeros(())
        for axes, table in sorted(tables, key=lambda entry: len(entry[0])):
            total = total + table.reshape([2 if k in axes else 1 for k in scope])
        tables.clear()
        if len(scope) == 1:
            least += float(total.min())
        else:
            waiting[scope[1]].append((scope[1:], np.minimum(total[0], total[1])))
    return least


def elimination_order(terms: Polynomial, num_qubits: int) -> list[int] | None:
    """Return an order in which elimination is affordable, if one is found.

    How ties are broken changes the greedy order's work a hundredfold, so costly orders are redrawn.
    """
    width = min(_MOST_WIDTH, (MEMORY.value() // 32).bit_length() - 1)
    if max(map(len, terms)) > width or len(terms) > _MOST_TERMS:
        return None
    graph: list[set[int]] = [set() for _ in range(num_qubits)]
    for qubits in terms:
        for a, b in permutations(qubits, 2):
            graph[a].add(b)
    rng = np.random.default_rng(0)
    entries, order = math.inf, None
    for tries in range(1, _MOST_TRIES + 1):
        plan = _greedy_order(graph, rng.random(num_qubits).tolist(), width)
        if plan is not None and plan[0] < entries:
            entries, order = plan
        if entries <= tries * num_qubits * _ENTRIES_PER_STEP:
            break
    return order


def _greedy_order(
    graph: list[set[int]], ties: list[float], width: int
) -> tuple[int, list[int]] | None:
    """Take the qubit whose removal adds the fewest edges. Return the entries used and the order."""
    graph = [set(near) for near in graph]

    def priority(qubit: int) -> tuple[float, float]:
        near = graph[qubit]
        fill = (
            sum(len(near - graph[other]) - 1 for other in near) if len(near) < width else math.inf
        )
        return fill, ties[qubit]

    current = {qubit: priority(qubit) for qubit in range(len(graph))}
    heap = sorted((key, qubit) for qubit, key in current.items())
    entries, order = 0, []
    while current:
        key, qubit = heapq.heappop(heap)
        if current.get(qubit) != key:
            continue
        near = graph[qubit]
        entries += 2 << len(near)
        if len(near) >= width or entries > _MOST_ENTRIES:
            return None
        order.append(qubit)
        del current[qubit]
        for other in near:
            graph[other] |= near
            graph[other] -= {other, qubit}
        for other in near:
            current[other] = priority(other)
            heapq.heappush(heap, (current[other], other))
    return entries, order


def minimum_by_milp(terms: Polynomial) -> float | None:
    """Minimise by branch and bound, or return None if the optimum is not proved within the limits.

    A product of Zs is 1 − 2y, where y is the parity of its bits. Each parity is the XOR of a
    shorter one and a bit, which four inequalities enforce.
    """
    active = sorted({qubit for term in terms for qubit in term})
    column: dict[tuple[int, ...], int] = {(qubit,): k for k, qubit in enumerate(active)}
    bits, xors = len(column), []
    for qubits in terms:
        for shorter, longer in pairwise(qubits[: k + 1] for k in range(len(qubits))):
            if longer not in column:
                column[longer] = len(column)
                xors.append((column[shorter], column[longer[-1:]], column[longer]))
        if len(xors) > bits + _MOST_CYCLES:
            return None
    values = np.zeros(len(column))
    values[[column[qubits] for qubits in terms]] = list(terms.values())
    facets = np.tile([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], (len(xors), 1))
    places = (np.arange(facets.size) // 3, np.repeat(xors, 4, axis=0).ravel())
    matrix = coo_array((facets.ravel(), places), shape=(len(facets), len(column)))
    upper = np.ones(len(column))
    upper[0] = any(len(qubits) % 2 for qubits in terms)  # else flipping all bits changes nothing
    solution = milp(
        -values * (1e3 / np.abs(values).max()),  # HiGHS stops at an absolute gap of 1e-6
        integrality=np.arange(len(column)) < bits,
        bounds=(0, upper),
        constraints=LinearConstraint(matrix, ub=np.tile([2, 0, 0, 0], len(xors))),
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    return float(values @ (1 - 2 * solution.x.round())) if solution.success else None
