"""Cores for a sum of Pauli strings, built from its terms with no dense step.

At each bond, channel 0 carries the strings that have yet to start and the last channel those
that have ended. Between them stand as few open channels as the rank of the crossing terms allows.
Those are chosen among the incoming ones, not mixed, so that the cores stay sparse.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.limits import MEMORY

_DEPENDENT = 1e-13  # a row this near to the span of the others, once equilibrated, lies in it
_RELUCTANCE = 4.0
_LETTER = np.array([0, 1, 3, 2], dtype=np.uint8)  # from x + 2z to the basis I X Y Z


class Automaton(NamedTuple):
    """Cores with both end channels at every bond, the outer two included.

    Attributes:
        cores: Arrays (r, 4, r′).
        weight: The sum of all coefficients once every entry of the cores is made positive.
        error: A bound on the sum of the absolute errors in the coefficients.
    """

    cores: list[np.ndarray]
    weight: float
    error: float

    def train_cores(self) -> list[np.ndarray]:
        """Return the cores of the sum itself, which enters unstarted and leaves ended."""
        cores = list(self.cores)
        cores[0] = cores[0][:1]
        cores[-1] = np.ascontiguousarray(cores[-1][:, :, -1:])
        return cores


def build_automaton(
    operator: SparsePauliOp, order: tuple[int, ...], max_memory: float | str | None = None
) -> Automaton:
    """Return the cores of a Hermitian operator, with qubit `order[k]` at site k."""
    cores = []
    pending: dict[bytes, int] = {}  # the rest of each open string → its column of `carry`
    carry = np.zeros((0, 0))
    weights, error, stored = np.array([1.0, 0.0]), 0.0, 0
    for starting in _terms_by_first_site(operator, order):
        columns = {b"": 0}
        for word in (*pending, *starting):
            columns.setdefault(word[1:], len(columns))
        stored += 32 * len(weights) ** 2
        MEMORY.check(
            stored + 5 * 32 * len(weights) * len(columns),
            f"A train of rank {len(weights)} or more for these terms",
            "Use the pauli backend",
            max_memory,
        )
        block = np.zeros((len(weights), 4, len(columns)))
        block[1:-1, [w[0] for w in pending], [columns[w[1:]] for w in pending]] = carry
        for word, value in starting.items():
            block[0, word[0], columns[word[1:]]] = value

        crossing = block[:, :, 1:].reshape(4 * len(block), -1)
        factor, carry = _interpolate(crossing)
        error += np.repeat(weights, 4) @ np.abs(crossing - factor @ carry).sum(axis=1)
        core = np.zeros((len(block), 4, len(carry) + 2))
        core[:, :, 1:-1] = factor.reshape(len(block), 4, -1)
        core[:, :, -1] = block[:, :, 0]
        core[0, 0, 0] = core[-1, 0, -1] = 1.0
        cores.append(core)
        weights = weights @ np.abs(core).sum(axis=1)
        pending = {word: column - 1 for word, column in columns.items() if word}
    return Automaton(cores, float(weights[-1]), float(error))


def _terms_by_first_site(
    operator: SparsePauliOp, order: tuple[int, ...]
) -> list[dict[bytes, float]]:
    """Spell each term from its first letter to its last. The identity is an I at site 0."""
    paulis = operator.paulis
    letters = _LETTER[paulis.x.view(np.uint8) + 2 * paulis.z.view(np.uint8)].take(order, axis=1)
    terms: list[dict[bytes, float]] = [defaultdict(float) for _ in order]
    for row, value in zip(letters, operator.coeffs.real.tolist(), strict=True):
        head = row.tobytes().rstrip(b"\0")
        word = head.lstrip(b"\0")
        terms[len(head) - len(word)][word or b"\0"] += value
    return terms


def _interpolate(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factor a matrix through a basis chosen among its own rows."""
    live = np.flatnonzero(matrix.any(axis=1))
    basis, rest, mix = live, live[:0], np.zeros((0, len(live)))
    if len(live) > 1:
        # Equilibration keeps a term that is merely small from counting as roundoff.
        scaled = matrix[live] / np.maximum(np.abs(matrix).max(axis=0), np.finfo(float).tiny)
        # Rows 0 to 3 start here. Each swap of one into the basis mixes the channels further, and
        # so loosens the weight that bounds roundoff.
        sizes = np.abs(scaled).max(axis=1) * np.where(live < 4, _RELUCTANCE, 1.0)
        r, pivots = scipy.linalg.qr(scaled.T / sizes, mode="r", pivoting=True, check_finite=False)
        rank = int((np.abs(r.diagonal()) > _DEPENDENT).sum())
        basis, rest = live[pivots[:rank]], live[pivots[rank:]]
        mix = np.linalg.solve(r[:rank, :rank], r[:rank, rank:]).T
        mix[np.abs(mix) < 1e-16] = 0.0
        mix *= sizes[pivots[rank:], None] / sizes[pivots[:rank]]
    factor = np.zeros((len(matrix), len(basis)))
    factor[basis, np.arange(len(basis))] = 1.0
    factor[rest] = mix
    return factor, matrix[basis]
