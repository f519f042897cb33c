"""A cost operator with the user's terms attached, and the ways to build one."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError
from pauli_agp.limits import MEMORY, QUBITS, TERMS
from pauli_agp.problems.encoding import Encoding, binary_steps

_BYTES_PER_TERM = 300  # of two factors, while its operator is checked
_X, _Z = 1, 3


@dataclass(frozen=True)
class Constraints:
    """The inequalities low ≤ matrix·bits ≤ high. Slack bits come last, and have no column."""

    matrix: sparse.csr_array
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, num_bits: int, rows: Sequence[tuple[Sequence[int], Any, float, float]]) -> Self:
        """Gather rows, each as its bits, their weights and its two bounds."""
        bits, weights, low, high = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, bits)])
        entries = np.concatenate(weights, dtype=float), np.concatenate(bits), starts
        matrix = sparse.csr_array(entries, shape=(len(rows), num_bits))
        return cls(matrix, np.array(low, dtype=float), np.array(high, dtype=float))

    def sums(self, shots: np.ndarray) -> np.ndarray:
        """For each row of bits, the middle of each inequality."""
        return (self.matrix @ shots[:, : self.matrix.shape[1]].T.astype(float)).T

    def slack_steps(self) -> list[list[int]]:
        """For each whole-numbered inequality, what its slack bits count. They may leave 1 over."""
        return [binary_steps(int(width) - 1, first=2) for width in self.high - self.low]

    def misses(self, shots: np.ndarray) -> np.ndarray:
        """For each row of bits, its distance from meeting each inequality."""
        sums = self.sums(shots)
        return np.maximum(np.maximum(self.low - sums, sums - self.high), 0)

    def hold(self, shots: np.ndarray) -> np.ndarray:
        """Whether each row of bits meets them all."""
        met = np.empty(len(shots), dtype=bool)
        for batch in batches(len(shots), max(self.matrix.shape)):
            met[batch] = ~self.misses(shots[batch]).any(axis=1)
        return met


def violation_of(miss: Any, is_equality: Any) -> Any:
    """What a whole-numbered row adds to the violation when it misses by so much."""
    return np.where(is_equality, miss * miss, miss * (miss + 1) / 2)


class Violation(NamedTuple):
    """An operator: 0 where the whole-numbered `rows` hold, given the right slack, else ≥ 1."""

    operator: SparseOperator
    rows: Constraints


@dataclass(frozen=True)
class Model:
    """What every kind of input is turned into.

    Attributes:
        cost: The objective as an operator, negated if `sense` is "maximise".
        sense: "minimise" or "maximise".
        variables: The name of each qubit, or None to number them from 0.
        levels: The user's values for the bits 0 and 1.
        encodings: The user's variables, where they are not simply the qubits.
        constraints: What a feasible bit string must meet, if anything.
        violation: What a penalty is to multiply, unless `cost` has one built in.
        floor: A lower bound on `cost`, where the input shows one.
    """

    cost: SparseOperator
    sense: str = "minimise"
    variables: Sequence[Hashable] | None = None
    levels: tuple[int, int] = (0, 1)
    encodings: Mapping[Hashable, Encoding] | None = None
    constraints: Constraints | None = None
    violation: Violation | None = None
    floor: float = -np.inf

    def with_best_slack(self, shots: np.ndarray) -> np.ndarray:
        """Return a copy of rows of bits, in which the slack bits give the least violation."""
        shots = shots.copy()
        if self.violation is None or self.violation.rows.matrix.shape[1] == shots.shape[1]:
            return shots
        rows = self.violation.rows
        start = rows.matrix.shape[1]
        for rest, steps in zip((rows.sums(shots) - rows.low).T, rows.slack_steps(), strict=True):
            for k in reversed(range(len(steps))):
                needed = rest > sum(steps[:k]) + 1
                shots[:, start + k], rest = needed, rest - steps[k] * needed
            start += len(steps)
        return shots


def check_size(num_qubits: int, num_terms: int) -> None:
    """Raise LimitError if an operator of this size may not be built."""
    QUBITS.check(num_qubits, "The problem", "Use fewer variables")
    TERMS.check(num_terms, "The problem", "Use fewer terms")
    MEMORY.check(
        _BYTES_PER_TERM * num_terms,
        f"An operator with {num_terms:,} terms on {num_qubits:,} qubits",
        "Use a smaller problem",
    )


def diagonal_energies(operator: SparseOperator, shots: np.ndarray) -> np.ndarray:
    """Return the expectation of `operator` in the basis state of each row of bits."""
    diagonal = operator.diagonal()
    strings, weights, energies = diagonal.letter_matrix(), diagonal.coeffs, np.empty(len(shots))
    for batch in batches(len(shots), max(strings.shape)):
        odd = strings @ shots[batch].T.astype(np.uint8) & 1  # Z is 3, and overflow keeps parity
        energies[batch] = np.einsum("t,ts->s", weights, 1 - 2 * odd.view(np.int8))
    return energies


def batches(count: int, width: int) -> Iterator[slice]:
    """Runs of shots for which `width` numbers a shot fit in the cache."""
    step = max(16, 2**20 // width)
    return (slice(start, start + step) for start in range(0, count, step))


def real_array(values: ArrayLike, name: str) -> np.ndarray:
    """Return `values` as an array of finite doubles."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length. Give a rectangular array.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has a NaN or infinite entry. Give finite numbers.")
    return array.astype(float, copy=False)


def transverse(num_qubits: int) -> SparseOperator:
    """Return ΣX."""
    check_size(num_qubits, num_qubits)
    every = np.arange(num_qubits)
    return SparseOperator.from_factors(num_qubits, every, every, _X, np.ones(num_qubits))


def ising(
    fields: ArrayLike, pairs: ArrayLike, couplings: ArrayLike, constant: float = 0.0
) -> SparseOperator:
    """Return Σ couplings[k]·ZᵢZⱼ + Σ fields[i]·Zᵢ + constant, where (i, j) = pairs[k] and i ≠ j."""
    fields = np.asarray(fields, dtype=float)
    pairs = np.asarray(pairs, dtype=np.intp).reshape(-1, 2)
    sites = np.flatnonzero(fields)
    num_terms = len(pairs) + len(sites) + 1
    check_size(len(fields), num_terms)
    terms = np.concatenate([np.arange(len(pairs)).repeat(2), len(pairs) + np.arange(len(sites))])
    qubits = np.concatenate([pairs.ravel(), sites])
    values = np.concatenate([np.broadcast_to(couplings, len(pairs)), fields[sites], [constant]])
    if not np.isfinite(values).all():
        raise InputError("The coefficients add up to more than a double holds. Rescale them.")
    return SparseOperator.from_factors(len(fields), terms, qubits, _Z, values)


@np.errstate(over="ignore", invalid="ignore")  # `ising` reports an overflow
def qubo(
    num_bits: int, pairs: ArrayLike, weights: ArrayLike, constant: float = 0.0
) -> SparseOperator:
    """Return Σ weights[k]·xᵢxⱼ + constant, where (i, j) = pairs[k] and x = (1 − Z)/2.

    >>> qubo(2, [(0, 1)], [4.0]).to_qiskit().to_list()
    [('ZZ', (1+0j)), ('IZ', (-1+0j)), ('ZI', (-1+0j)), ('II', (1+0j))]
    """
    check_size(num_bits, 1)
    low, high = np.sort(np.asarray(pairs, dtype=np.intp).reshape(-1, 2), axis=1).T
    upper = sparse.csr_array((np.asarray(weights, dtype=float), (low, high)), (num_bits, num_bits))
    upper.eliminate_zeros()
    linear, quadratic = upper.diagonal(), sparse.triu(upper, k=1, format="coo") / 4
    return ising(
        -linear / 2 - quadratic.sum(axis=0) - quadratic.sum(axis=1),
        np.column_stack(quadratic.coords),
        quadratic.data,
        constant + linear.sum() / 2 + quadratic.sum(),
    )
