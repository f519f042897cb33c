"""Belief propagation on ⟨ψ|1 + iεH|ψ⟩, and what single loops add to it.

The energy is Im log⟨ψ|1 + iεH|ψ⟩/ε as ε → 0. Belief propagation gives that logarithm as if the
graph were a tree. To first order in the loop series, each loop adds the logarithm of its own ring
of tensors, contracted exactly with messages on the legs that leave it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np
from qiskit.quantum_info import Pauli

from pauli_agp.qaoa.evaluators.network.kernels import State
from pauli_agp.qaoa.evaluators.network.program import NetworkProgram

_STEP = 1e-3  # ε, times the largest coefficient
_TOLERANCE = 3e-4 * _STEP
_MOST_SWEEPS = 60
_MOST_TRANSFERS = 400  # kept at a time
_MOST_IN_A_KET = 2**17
_MOST_ROWS = 150  # of a loop's transfer matrices
_LETTERS = {letter: Pauli(letter).to_matrix() for letter in "XYZ"}


class Beliefs:
    """The messages of a state that is cut to bonds of at most `bond`.

    Attributes:
        converged: Whether the messages came to rest.
    """

    def __init__(self, program: NetworkProgram, state: State, bond: int) -> None:
        self._neighbours = program.graph.neighbours
        self._step = _STEP / max(map(abs, program.terms.values()), default=1.0)
        self._bras, self._kets = [], []
        self._messages: dict[tuple[int, int], np.ndarray] = {}  # by sender and receiver
        for site, operator in enumerate(_operators(program, 1j * self._step)):
            edges = program.table.edges[slice(*program.table.first_leg[site : site + 2])]
            shape = (2, *state.bonds[edges])
            tensor = state.tensors[state.offsets[site] :][: math.prod(shape)].reshape(shape)
            tensor = tensor[(slice(None), *[slice(bond)] * len(edges))]
            self._bras.append(tensor.conj())
            self._kets.append(np.kron(operator[0], tensor[:1]) + np.kron(operator[1], tensor[1:]))
            for leg, (other, edge) in enumerate(zip(self._neighbours[site], edges, strict=True), 1):
                size = tensor.shape[leg]
                empty = np.eye(size, self._kets[site].shape[leg])
                self._messages[other, site] = state.schmidt[edge, :size, None] * empty
        self.converged = any(self._sweep(k % 2 == 1) < _TOLERANCE for k in range(_MOST_SWEEPS))
        for (a, b), message in self._messages.items():
            if a < b:
                message /= np.sum(message * self._messages[b, a])
        self._norms = [self._contract(site, ()).item() for site in range(len(self._bras))]
        self._transfers: dict[tuple[int, int, int], np.ndarray] = {}

    def correction(self, loop: Sequence[int]) -> float:
        """Return what a loop, given as its sites in order, adds to the energy."""
        *matrices, last = (
            self._transfer(site, loop[k - 1], loop[(k + 1) % len(loop)])
            for k, site in enumerate(loop)
        )
        return float(np.angle(np.sum(reduce(np.matmul, matrices) * last.T)) / self._step)

    def _transfer(self, site: int, before: int, after: int) -> np.ndarray:
        if before > after:
            return self._transfer(site, after, before).T
        if (key := (site, before, after)) not in self._transfers:
            if len(self._transfers) >= _MOST_TRANSFERS:
                self._transfers.clear()
            ring = self._contract(site, (before, after)).transpose(0, 2, 1, 3) / self._norms[site]
            self._transfers[key] = ring.reshape(ring.shape[0] * ring.shape[1], -1)
        return self._transfers[key]

    def _sweep(self, backwards: bool) -> float:
        change = 0.0
        for site in sorted(range(len(self._bras)), reverse=backwards):
            for other in self._neighbours[site]:
                message = self._contract(site, (other,))
                message /= np.trace(message)
                change = max(change, np.abs(message - self._messages[site, other]).max())
                self._messages[site, other] = message
        return change

    def _contract(self, site: int, towards: Sequence[int]) -> np.ndarray:
        """Close all of a site's legs but these. The result has the bra's legs, then the ket's."""
        neighbours = self._neighbours[site]
        ket = self._kets[site]
        for leg, other in enumerate(neighbours, 1):
            if other not in towards:
                ket = (ket.swapaxes(leg, -1) @ self._messages[other, site].T).swapaxes(leg, -1)
        kept = [neighbours.index(other) + 1 for other in towards]
        order = [axis for axis in range(ket.ndim) if axis not in kept]
        closed = list(range(len(order)))
        bra, ket = self._bras[site].transpose(order + kept), ket.transpose(order + kept)
        return np.tensordot(bra, ket, (closed, closed))


def affordable_bond(program: NetworkProgram) -> int:
    """Return the bond to which a state is cut for its loops. Terms add to the size of each leg."""
    shapes = {operator.shape[2:] for operator in _operators(program, 0)}
    kets = ((_MOST_IN_A_KET / 2 / math.prod(shape)) ** (1 / len(shape)) for shape in shapes)
    return int(min(math.sqrt(_MOST_ROWS / max(map(max, shapes))), *kets))


def _operators(program: NetworkProgram, factor: complex) -> list[np.ndarray]:
    """Return 1 + factor·H, to first order, as a tensor on each site: [column, row, legs…].

    A leg's index says which term, if any, runs along that edge.
    """
    neighbours = program.graph.neighbours
    sizes: dict[frozenset[int], int] = defaultdict(lambda: 1)
    parts = defaultdict(list)
    for string, coefficient in program.terms.items():
        lanes = {frozenset(edge): sizes[frozenset(edge)] for edge in program.graph.tree(string)}
        sizes.update({edge: lane + 1 for edge, lane in lanes.items()})
        for letter, site in zip(*string, strict=True):
            index = tuple(lanes.get(frozenset((site, other)), 0) for other in neighbours[site])
            weight = factor * coefficient if site == string.qubits[0] else 1
            parts[site].append((index, weight * _LETTERS[letter]))
    operators = []
    for site, others in enumerate(neighbours):
        operator = np.zeros((2, 2, *(sizes[frozenset((site, other))] for other in others)), complex)
        for index, matrix in [((0,) * len(others), np.eye(2)), *parts[site]]:
            operator.T[index[::-1]] += matrix
        operators.append(operator)
    return operators
