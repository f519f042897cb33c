"""An order of the qubits along the train in which strong couplings stay short."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, laplacian, reverse_cuthill_mckee

from pauli_agp.core.sparse_operator import SparseOperator

_LARGEST_DENSE = 300  # qubits in a component that still gets a spectral order and a local search
_WORTH_A_CHANGE = 0.98


def choose_order(*operators: SparseOperator) -> tuple[int, ...]:
    """Return the qubit for each site, seeking the least weighted length of all couplings.

    That length is the sum over the bonds of the weight that crosses each. The user's order stays
    unless another is clearly shorter.
    """
    supports = [(operator.terms, operator.qubits) for operator in operators]
    given = np.arange(operators[0].num_qubits)
    if all(_only_neighbours(*support) for support in supports):
        return tuple(given.tolist())
    graph = _interaction_graph(operators, supports)
    count, labels = connected_components(graph, directed=False)
    by_component = np.argsort(labels, kind="stable")
    parts = np.split(by_component, np.cumsum(np.bincount(labels, minlength=count))[:-1])
    found = np.concatenate(
        [q[_arrange(graph[q][:, q] if count > 1 else graph)] if len(q) > 2 else q for q in parts]
    )
    shorter = _length(graph, found) < _WORTH_A_CHANGE * _length(graph, given)
    return tuple((found if shorter else given).tolist())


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


def _length(graph: scipy.sparse.csr_array, order: np.ndarray) -> float:
    site = np.argsort(order)
    return float(graph.data @ np.abs(site[_rows(graph)] - site[graph.indices]))


def _arrange(graph: scipy.sparse.csr_array) -> np.ndarray:
    """Order one connected component."""
    size = graph.shape[0]
    candidates = [np.arange(size), reverse_cuthill_mckee(graph, symmetric_mode=True)]
    if 2 * (size - 1) == graph.nnz and np.diff(graph.indptr).max() == 2:
        return candidates[1]  # a path, which that search walks from one end
    if size <= _LARGEST_DENSE:
        weights = graph.toarray()
        candidates.append(np.argsort(np.linalg.eigh(laplacian(weights))[1][:, 1], kind="stable"))
        candidates = [_reinsert(weights, order) for order in candidates]
    return min(candidates, key=lambda order: _length(graph, order))


def _reinsert(weights: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Move one qubit at a time to its best place, until no move helps."""
    # A qubit's pull is its weight to the right less its weight to the left.
    moved, least, pulls = True, 1e-9 * weights.max(), None
    while moved:
        moved = False
        for qubit in order.tolist():
            if pulls is None:
                site = np.argsort(order)
                pulls = (weights * np.sign(site - site[:, None])).sum(axis=1)
            here, others = site[qubit], order[order != qubit]
            ties = weights[qubit, others]
            pull = pulls[others] - ties * np.sign(here - site[others])
            # The change in length as the qubit, coming from the far left, passes each other one.
            passing = pull + 2 * np.cumsum(ties) - ties - ties.sum()
            lengths = np.concatenate([[0.0], np.cumsum(passing)])
            best = int(lengths.argmin())
            if lengths[best] < lengths[here] - least:
                order = np.concatenate([others[:best], [qubit], others[best:]])
                moved, pulls = True, None
    return order
