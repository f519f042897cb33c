"""Laying a circuit along a chain, as a matrix product state needs it."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.circuit.library import SwapGate, UnitaryGate
from qiskit.transpiler.passes import ConsolidateBlocks
from scipy import sparse

from pauli_agp.ordering import short_order
from pauli_agp.threads import one_blas_thread

_MOST_DENSE_QUBITS = 2000  # for the eigenvectors of a graph, and for moving its nodes one by one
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


@one_blas_thread()
def chain_sites(pairs: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return a site on the chain for each qubit, such that the pairs are close together.

    >>> pairs = np.array([[0, 2], [2, 4], [4, 1], [1, 3]])
    >>> np.abs(np.diff(chain_sites(pairs, 5)[pairs])).ravel().tolist()
    [1, 1, 1, 1]
    """
    if (np.abs(np.diff(pairs)) == 1).all():
        return np.arange(num_qubits)
    graph = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(num_qubits,) * 2)
    return np.argsort(short_order(graph + graph.T, _MOST_DENSE_QUBITS))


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
