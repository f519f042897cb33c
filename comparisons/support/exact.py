"""The true error of an operator on a few qubits, in arithmetic that is not the library's.

An operator is a vector of 4ⁿ coefficients, in the alphabetical order of their labels. A* comes from
elimination in 120 digits, so that no scale or conditioning spoils it.
"""

from decimal import Decimal, localcontext
from functools import reduce
from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli
from scipy import sparse
from scipy.sparse.csgraph import connected_components

LETTERS = np.array([Pauli(letter).to_matrix() for letter in "IXYZ"])
# Letter p times letter q is PHASES[p, q] times letter p ^ q.
PHASES = np.array(
    [[np.vdot(LETTERS[p ^ q], LETTERS[p] @ LETTERS[q]) / 2 for q in range(4)] for p in range(4)]
)
ROUNDOFF = float(np.finfo(np.longdouble).eps)

_DIGITS = str.maketrans("IXYZ", "0123")
_decimals: Any = np.frompyfunc(Decimal, 1, 1)


def place(label: str) -> int:
    """Return a string's place in a vector."""
    return int(label.translate(_DIGITS), 4)


def label(index: int, num_qubits: int) -> str:
    """Return the string at this place."""
    return "".join("IXYZ"[index >> 2 * qubit & 3] for qubit in reversed(range(num_qubits)))


def vector(operator: Any) -> np.ndarray:
    """List every coefficient of a Pauli sum or a train, in extended precision."""
    n = operator.num_qubits
    if hasattr(operator, "cores"):
        tensor = np.ones((1, 1), dtype=np.longdouble)
        for core in operator.cores:
            tensor = (tensor @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
        return tensor.reshape((4,) * n).transpose(np.argsort(operator.order)[::-1]).ravel()
    values = np.zeros(4**n, dtype=np.longdouble)
    values[[place(label) for label in operator]] = list(operator.values())
    return values


class ExactSolution:
    """The solution for `h` and `dh`, each given as label: coefficient."""

    def __init__(self, h: dict[str, float], dh: dict[str, float], eta: float) -> None:
        size = 4 ** len(next(iter(h)))
        # Row k of these: (Ma)[j] gains weights[k, j]·a[sources[k, j]] from term k of h.
        self.sources = np.arange(size) ^ np.array([[place(label)] for label in h])
        phases = [reduce(np.kron, PHASES[["IXYZ".index(p) for p in label]]) for label in h]
        signs = np.take_along_axis(np.imag(phases), self.sources, axis=1)
        self.weights, self.eta = 2 * np.array([*h.values()])[:, None] * signs, eta

        g = np.zeros(size)
        g[[place(label) for label in dh]] = [*dh.values()]
        with localcontext(prec=120):
            solution = self._solve(_decimals(g))
            self.high = solution.astype(float)
            self.low = (solution - _decimals(self.high)).astype(float)

    def measure(self, operator: Any) -> dict[str, tuple[float, float]]:
        """Return ranges that hold the error and the action gap, as wide as our own roundoff."""
        a = vector(operator)
        e = a - self.high - self.low
        error, moved = (np.sqrt(v @ v) for v in (e, (self.weights * e[self.sources]).sum(axis=0)))
        contraction = 1.0 if hasattr(operator, "cores") else 1e-12
        doubt = 64 * ROUNDOFF * (error + contraction * np.sqrt(a @ a))
        reach = np.abs(self.weights).max(axis=1).sum()
        errors = max(error - doubt, 0), error + doubt
        moves = max(moved - reach * doubt, 0), moved + reach * doubt
        gaps = [(m**2 + self.eta * x**2) / 2 for m, x in zip(moves, errors, strict=True)]
        return {"error": errors, "action_gap": (gaps[0], gaps[1])}

    def _solve(self, g: np.ndarray) -> np.ndarray:
        """Solve on each set of strings that B couples, and that b reaches."""
        terms, rows = np.nonzero(self.weights)
        columns, entries = self.sources[terms, rows], _decimals(self.weights[terms, rows])
        pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(g), len(g)))
        _, blocks = connected_components(pattern.T @ pattern)
        b, solution = 0 * g, 0 * g
        np.add.at(b, rows, entries * g[columns])
        for block in np.unique(blocks[b != 0]):
            inside, strings = blocks[columns] == block, np.flatnonzero(blocks == block)
            matrix = np.diag([Decimal(self.eta)] * len(strings))
            for row in np.unique(rows[inside]):
                taken = inside & (rows == row)
                at = np.searchsorted(strings, columns[taken])
                matrix[np.ix_(at, at)] += np.outer(entries[taken], entries[taken])
            solution[strings] = _eliminate(np.column_stack([matrix, b[strings]]))
        return solution


def _eliminate(augmented: np.ndarray) -> np.ndarray:
    """Gauss–Jordan elimination, which needs no pivoting on a positive definite matrix."""
    for k in range(len(augmented)):
        pivot = augmented[k, k:] / augmented[k, k]
        augmented[:, k:] -= np.outer(augmented[:, k], pivot)
        augmented[k, k:] = pivot
    return augmented[:, -1]
