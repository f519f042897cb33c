"""An order of the qubits along the train in which strong couplings stay short."""

import numpy as np
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.csgraph import connected_components, laplacian, reverse_cuthill_mckee

_LARGEST_DENSE = 300  # qubits in a component that still gets a spectral order and a local search
_WORTH_A_CHANGE = 0.98


def choose_order(*operators: SparsePauliOp) -> tuple[int, ...]:
    """Return the qubit for each site, seeking the least weighted length of all couplings.

    That length is the sum over the bonds of the weight that crosses each. The user's order stays
    unless another is clearly shorter.
    """
    graph = _interaction_graph(operators)
    count, labels = connected_components(graph, directed=False)
    by_component = np.argsort(labels, kind="stable")
    parts = np.split(by_component, np.cumsum(np.bincount(labels, minlength=count))[:-1])
    found = np.concatenate([q[_arrange(graph[q][:, q])] if len(q) > 2 else q for q in parts])
    given = np.arange(len(found))
    shorter = _length(graph, found) < _WORTH_A_CHANGE * _length(graph, given)
    return tuple((found if shorter else given).tolist())


def _interaction_graph(operators: tuple[SparsePauliOp, ...]) -> scipy.sparse.csr_array:
    """Join two qubits by the squared coefficients of the terms that act on both."""
    graph = scipy.sparse.csr_array((operators[0].num_qubits,) * 2)
    for operator in operators:
        support = scipy.sparse.csr_array(operator.paulis.x | operator.paulis.z).astype(float)
        sizes = np.abs(operator.coeffs)
        weights = (sizes / (sizes.max() or 1.0)) ** 2
        graph += support.T @ scipy.sparse.diags_array(weights) @ support
    return scipy.sparse.csr_array(graph - scipy.sparse.diags_array(graph.diagonal()))


def _length(graph: scipy.sparse.csr_array, order: np.ndarray) -> float:
    edges, site = graph.tocoo(), np.argsort(order)
    return float(edges.data @ np.abs(site[edges.row] - site[edges.col]))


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
    moved = True
    while moved:
        moved = False
        for qubit in order.tolist():
            site = np.argsort(order)
            pull = (weights * np.sign(site - site[:, None])).sum(axis=1)
            here, others = site[qubit], order[order != qubit]
            ties = weights[qubit, others]
            pull = pull[others] - ties * np.sign(here - site[others])
            # The change in length as the qubit, coming from the far left, passes each other one.
            passing = pull + 2 * np.cumsum(ties) - ties - ties.sum()
            lengths = np.concatenate([[0.0], np.cumsum(passing)])
            best = int(lengths.argmin())
            if lengths[best] < lengths[here] - 1e-9 * weights.max():
                order, moved = np.insert(others, best, qubit), True
    return order
