"""Laying a circuit along a chain, as a matrix product state needs it."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.circuit.library import SwapGate, UnitaryGate
from qiskit.transpiler.passes import ConsolidateBlocks
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse import csgraph

from pauli_agp.threads import one_blas_thread

_MOST_DENSE_QUBITS = 2000  # for the eigenvectors of a graph, and for moving its nodes one by one
_DIRECTIONS = 8
_SWEEPS = 8
# As a matrix it is a true exchange. Aer never undoes its own swaps, which spoils the order.
_SWAP = UnitaryGate(SwapGate().to_matrix())

Placed = tuple[Operation, tuple[int, ...]]  # a gate and its sites


def fuse_pairs(circuit: QuantumCircuit) -> QuantumCircuit:
    """Merge each run of gates on two qubits into one matrix, which takes one SVD."""
    return ConsolidateBlocks(force_consolidate=True)(circuit)


def links(circuit: QuantumCircuit) -> np.ndarray:
    """Return a row with the two qubits of each two-qubit gate."""
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    pairs = [[index[q] for q in gate.qubits] for gate in circuit.data if len(gate.qubits) == 2]
    return np.array(pairs, dtype=int).reshape(-1, 2)


def total_length(pairs: np.ndarray, sites: np.ndarray) -> int:
    """Return the sum of the pairs' distances, which is also that of the links across each bond."""
    return int(np.abs(np.diff(sites[pairs])).sum())


@one_blas_thread()
def chain_sites(pairs: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return a site on the chain for each qubit, such that the pairs are close together.

    >>> pairs = np.array([[0, 2], [2, 4], [4, 1], [1, 3]])
    >>> total_length(pairs, chain_sites(pairs, 5))
    4
    """
    given = np.arange(num_qubits)
    if total_length(pairs, given) == len(pairs):
        return given
    graph = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(num_qubits,) * 2)
    graph = graph + graph.T
    orders = [given, csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)]
    if num_qubits > _MOST_DENSE_QUBITS:
        return min(map(np.argsort, orders), key=lambda sites: total_length(pairs, sites))
    orders += _spectral_orders(graph)
    ranked = sorted(map(np.argsort, orders), key=lambda sites: total_length(pairs, sites))
    improved = (_improve(graph, sites) for sites in ranked[:3])
    return min(improved, key=lambda sites: total_length(pairs, sites))


def along_chain(circuit: QuantumCircuit, sites: np.ndarray) -> list[Placed]:
    """Return the gates on the sites. A distant qubit is swapped over for its gate, and back."""
    site = dict(zip(circuit.qubits, sites.tolist(), strict=True))
    chain: list[Placed] = []
    for gate in circuit.data:
        here = [site[qubit] for qubit in gate.qubits]
        meeting = max(min(here), max(here) - 1)
        swaps = [(_SWAP, (k, k + 1)) for k in range(min(here), meeting)]
        for swap in swaps:
            # Where the same qubit has just gone back, it need not have.
            if chain and chain[-1][0] is _SWAP and chain[-1][1] == swap[1]:
                chain.pop()
            else:
                chain.append(swap)
        chain += [(gate.operation, tuple(max(k, meeting) for k in here)), *reversed(swaps)]
    return chain


def _spectral_orders(graph: sparse.csr_array) -> list[np.ndarray]:
    """Draw the graph in the plane of its two slowest modes, and sweep it in several directions."""
    count, part = csgraph.connected_components(graph)
    modes = [count, min(count + 1, len(part) - 1)]
    plane = eigh(csgraph.laplacian(graph).toarray(), subset_by_index=modes)[1][:, [0, -1]]
    angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    return [np.lexsort((plane @ [np.cos(angle), np.sin(angle)], part)) for angle in angles]


def _improve(graph: sparse.csr_array, sites: np.ndarray) -> np.ndarray:
    """Take each qubit out of the chain in turn, and put it back where the total length is least."""
    edges, gaps = sparse.triu(graph, format="coo"), np.arange(len(sites))
    for _ in range(_SWEEPS):
        before = sites
        for qubit in range(len(sites)):
            rest = sites - (sites > sites[qubit])
            left, right = np.sort([rest[edges.row], rest[edges.col]], axis=0)
            weights = edges.data * ((edges.row != qubit) & (edges.col != qubit))
            opened, closed = (np.bincount(end + 1, weights, len(gaps) + 1) for end in (left, right))
            stretched = np.cumsum(opened - closed)[:-1]
            own = slice(*graph.indptr[qubit : qubit + 2])
            distances = np.abs(rest[graph.indices[own], None] + 0.5 - gaps)
            # Of equal places the last is taken, so that a qubit can drift across a plateau.
            gap = gaps[-1] - np.argmin((stretched + graph.data[own] @ distances)[::-1])
            sites = rest + (rest >= gap)
            sites[qubit] = gap
        if (sites == before).all():
            break
    return sites
