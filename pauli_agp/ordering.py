"""An order of the qubits along a line in which strong couplings stay short.

Trains and Aer's matrix product states both need one. The *length* of an order is the weighted sum
of the couplings' distances, which is also the sum over the bonds of the weight that crosses each.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, laplacian, reverse_cuthill_mckee

from pauli_agp.core.sparse_operator import SparseOperator

_LARGEST_DENSE = 300
_DIRECTIONS = 8
_WORTH_A_CHANGE = 0.98


def choose_order(*operators: SparseOperator) -> tuple[int, ...]:
    """Return the qubit for each site of a train. The given order stays unless clearly beaten."""
    supports = [(operator.terms, operator.qubits) for operator in operators]
    given = np.arange(operators[0].num_qubits)
    if all(_only_neighbours(*support) for support in supports):
        return tuple(given.tolist())
    graph = _interaction_graph(operators, supports)
    found = short_order(graph, directions=1)  # with more, actions move either way
    shorter = length(graph, found) < _WORTH_A_CHANGE * length(graph, given)
    return tuple((found if shorter else given).tolist())


def short_order(
    graph: scipy.sparse.csr_array,
    largest_dense: int = _LARGEST_DENSE,
    directions: int = _DIRECTIONS,
) -> np.ndarray:
    """Return the node for each site, seeking the least length.

    Args:
        graph: The symmetric weights, with none on the diagonal.
        largest_dense: The most nodes in a component that gets spectral orders and a local search.
        directions: How many spectral orders to choose from. The first is the Fiedler vector's.
    """
    count, labels = connected_components(graph, directed=False)
    arrange = partial(_arrange, largest_dense=largest_dense, directions=directions)
    if count == 1:
        return arrange(graph)
    parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return np.concatenate([q[arrange(graph[q][:, q])] if len(q) > 2 else q for q in parts])


def length(graph: scipy.sparse.csr_array, order: np.ndarray) -> float:
    """Return the length of an order."""
    site = np.argsort(order)
    return float(graph.data @ np.abs(site[_rows(graph)] - site[graph.indices])) / 2


def _only_neighbours(terms: np.ndarray, qubits: np.ndarray) -> bool:
    """Whether every term acts on one qubit or two neighbours, so that no order is shorter."""
    next_door = (np.diff(qubits) == 1) | (np.diff(terms) > 0)
    return bool(next_door.all() and (terms[2:] > terms[:-2]).all())


def _interaction_graph(
    operators: Sequence[SparseOperator], supports: Sequence[tuple[np.ndarray, np.ndarray]]
) -> scipy.sparse.csr_array:
    """Join two qubits by the squared coefficients of the terms that act on both."""
    parts, count = [], 0
    for operator, (terms, qubits) in zip(operators, supports, strict=True):
        sizes = np.abs(operator.coeffs)
        parts.append((sizes[terms] / (sizes.max() or 1.0), terms + count, qubits))
        count += len(operator)
    weights, *places = map(np.concatenate, zip(*parts, strict=True))
    support = scipy.sparse.csr_array((weights, places), shape=(count, operators[0].num_qubits))
    graph = (support.T @ support).tocsr()
    graph.data[_rows(graph) == graph.indices] = 0.0
    graph.eliminate_zeros()
    return graph


def _rows(graph: scipy.sparse.csr_array) -> np.ndarray:
    return np.arange(graph.shape[0]).repeat(np.diff(graph.indptr))


def _arrange(graph: scipy.sparse.csr_array, largest_dense: int, directions: int) -> np.ndarray:
    """Order one connected component."""
    size, measure = graph.shape[0], partial(length, graph)
    candidates = [np.arange(size), reverse_cuthill_mckee(graph, symmetric_mode=True)]
    if size < 3:
        return candidates[0]
    if 2 * (size - 1) == graph.nnz and np.diff(graph.indptr).max() == 2:
        return candidates[1]  # a path, which that search walks from one end
    if size <= largest_dense:
        weights = graph.toarray()
        # Draw the graph in the plane of its two slowest modes, and sweep it in several directions.
        plane = np.linalg.eigh(laplacian(weights))[1][:, 1:3]
        angles = np.pi * np.arange(directions) / directions
        swept = np.argsort(plane @ [np.cos(angles), np.sin(angles)], axis=0, kind="stable").T
        candidates += [swept[k] for k in sorted({0, int(np.argmin([*map(measure, swept)]))})]
        candidates = [_reinsert(weights, order) for order in candidates]
    return min(candidates, key=measure)


def _reinsert(weights: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Move one qubit at a time to its best place, until no move helps."""

    def pulls_of(qubits: np.ndarray) -> np.ndarray:
        """Return the weight of each to the right, less its weight to the left."""
        return (weights[qubits] * np.sign(site - site[qubits, None])).sum(axis=1)

    moved, least, site = True, 1e-9 * weights.max(), np.argsort(order)
    pulls = pulls_of(np.arange(len(order)))
    while moved:
        moved = False
        for qubit in order.tolist():
            here, others = site[qubit], order[order != qubit]
            ties = weights[qubit, others]
            pull = pulls[others] - ties * np.sign(here - site[others])
            # The change in length as the qubit, coming from the far left, passes each other one.
            passing = pull + 2 * np.cumsum(ties) - ties - ties.sum()
            lengths = np.concatenate([[0.0], np.cumsum(passing)])
            best = int(lengths.argmin())
            if lengths[best] < lengths[here] - least:
                order = np.concatenate([others[:best], [qubit], others[best:]])
                moved, site, changed = True, np.argsort(order), np.append(others[ties != 0], qubit)
                pulls[changed] = pulls_of(changed)
    return order
