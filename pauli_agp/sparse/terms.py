"""Pauli strings packed into machine words, and arrays of them with coefficients.

A letter takes two bits, I X Y Z = 0 1 2 3, so that a product of strings is an exclusive or.
A *slot* is one int64: the letters of a block of 25 qubits, under the block's number. A string's
*key* lists the slots of the blocks that it acts on, highest first, padded with zeros. So a key is
as wide as its string is spread, whatever the number of qubits, and keys sort as their labels do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import LimitError
from pauli_agp.limits import MEMORY
from pauli_agp.threads import map_threads

BLOCK = 25
LETTER_BITS = 2 * BLOCK
LETTER_MASK = (1 << LETTER_BITS) - 1
LOW_BITS = LETTER_MASK // 3  # the lower bit of every letter
MOST_QUBITS = BLOCK << (63 - LETTER_BITS)

# Arbitrary masks. The parity of a string's letters under each is a bit of its class.
_CLASS_MASKS = np.random.default_rng(0).integers(LETTER_MASK, size=6)
MOST_CLASS_BITS = len(_CLASS_MASKS)

_SHIFTS = 2 * np.arange(BLOCK)
_DIGITS = str.maketrans("IXYZ", "0123")
_COPIED_BY_THREADS = 1 << 17


@dataclass(frozen=True, eq=False)
class Terms:
    """Strings with coefficients: int64 `keys` of shape (terms, width), and float64 `values`."""

    keys: np.ndarray
    values: np.ndarray

    @classmethod
    def empty(cls, count: int = 0, width: int = 1) -> Self:
        """Allocate room for `count` terms, in one block, which costs fewer page faults."""
        block = np.empty(count * (width + 1), dtype=np.int64)
        return cls(block[count:].reshape(count, width), block[:count].view(float))

    @classmethod
    def from_letters(cls, letters: np.ndarray, values: np.ndarray) -> Self:
        """Pack an array of letters, with a row for each term and a column for each qubit."""
        count, num_qubits = letters.shape
        _check_qubits(num_qubits)
        keys = np.zeros((count, 1), dtype=np.int64)
        filled = np.zeros(count, dtype=np.intp)
        for block in reversed(range(count_blocks(num_qubits))):
            columns = letters[:, BLOCK * block : BLOCK * (block + 1)]
            rows = np.flatnonzero(columns.any(axis=1))
            keys = widened(keys, filled[rows].max(initial=0) + 1)
            slots = columns[rows] @ (1 << _SHIFTS[: columns.shape[1]])
            keys[rows, filled[rows]] = slots | block << LETTER_BITS
            filled[rows] += 1
        return cls(keys, np.array(values, dtype=float))

    @classmethod
    def from_label(cls, label: str) -> Self:
        """Pack one string, much more quickly than `from_letters` would."""
        digits = label.translate(_DIGITS)
        ends = range(len(label), 0, -BLOCK)
        blocks = enumerate(int(digits[max(end - BLOCK, 0) : end], 4) for end in ends)
        slots = [letters | block << LETTER_BITS for block, letters in blocks if letters]
        return cls(np.array([slots[::-1] or [0]], dtype=np.int64), np.ones(1))

    @classmethod
    def from_sparse(cls, operator: SparseOperator) -> "Terms":
        """Pack the non-zero terms of an operator that `as_sparse` has checked."""
        _check_qubits(operator.num_qubits)
        blocks, positions = np.divmod(operator.qubits, BLOCK)
        places = operator.terms * count_blocks(operator.num_qubits) + blocks
        firsts = np.flatnonzero(np.diff(places, prepend=-1))  # of the factors in each slot
        slots = np.add.reduceat(operator.letters.astype(np.int64) << 2 * positions, firsts)
        rows = operator.terms[firsts]
        columns = np.searchsorted(rows, rows, "right") - 1 - np.arange(len(rows))
        shape = len(operator), int(columns.max(initial=0)) + 1
        what = f"A Pauli sum with a string spread over {shape[1]:,} blocks of {BLOCK} qubits"
        MEMORY.check(8 * shape[0] * shape[1], what, "Use the tt backend")
        keys = np.zeros(shape, dtype=np.int64)
        keys[rows, columns] = slots | blocks[firsts] << LETTER_BITS
        return cls(keys, np.array(operator.coeffs, dtype=float)).nonzero()

    @classmethod
    def join(cls, parts: Sequence["Terms"]) -> Self:
        """Put arrays of terms end to end."""
        starts = list(accumulate(map(len, parts), initial=0))
        whole = cls.empty(starts[-1], max(part.width for part in parts))

        def copy(k: int) -> None:
            rows = slice(starts[k], starts[k + 1])
            whole.keys[rows] = widened(parts[k].keys, whole.width)
            whole.values[rows] = parts[k].values

        map_threads(copy, range(len(parts)), worthwhile=len(whole) > _COPIED_BY_THREADS)
        return whole

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | np.ndarray) -> "Terms":
        if isinstance(rows, slice):
            return Terms(self.keys[rows], self.values[rows])
        if rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return Terms(self.keys.take(rows, axis=0), self.values.take(rows))  # quicker than indexing

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """The keys and the values, as the kernels take them."""
        return self.keys, self.values

    @property
    def width(self) -> int:
        """The number of slots in a key."""
        return self.keys.shape[1]

    @property
    def nbytes(self) -> int:
        """The size of both arrays."""
        return self.keys.nbytes + self.values.nbytes

    def with_values(self, values: np.ndarray) -> "Terms":
        """Return the same strings with other coefficients."""
        return Terms(self.keys, values)

    def nonzero(self) -> "Terms":
        """Return the terms whose coefficient is not zero."""
        return self if self.values.all() else self[self.values != 0]

    def trimmed(self) -> "Terms":
        """Return the terms without the columns that hold only padding."""
        width = self.width
        while width > 1 and not self.keys[:, width - 1].any():
            width -= 1
        if width == self.width:
            return self
        return Terms(self.keys[:, :width].copy(), self.values.copy())

    def alphabetical(self) -> np.ndarray:
        """Return the order of the rows that sorts their labels."""
        return self.keys[:, 0].argsort() if self.width == 1 else np.lexsort(self.keys.T[::-1])

    def weights(self) -> np.ndarray:
        """Return the number of qubits that each string acts on."""
        return np.bitwise_count((self.keys | self.keys >> 1) & LOW_BITS).sum(axis=1)

    def leading_letters(self) -> np.ndarray:
        """Return each string's letter on the highest qubit that it acts on."""
        letters = self.keys[:, 0] & LETTER_MASK
        return letters >> (np.frexp(letters)[1] - 1).clip(min=0) // 2 * 2

    def classes(self, bits: int) -> np.ndarray:
        """Return each string's class, out of 2^bits. A product's is the XOR of its factors'."""
        folded = np.bitwise_xor.reduce(self.keys, axis=1)
        classes = np.zeros(len(self), dtype=np.uint8)
        for mask in _CLASS_MASKS[:bits]:
            classes = classes << 1 | np.bitwise_count(folded & mask) & 1
        return classes

    def by_class(self, bits: int) -> list["Terms"]:
        """Return the terms of each class."""
        classes = self.classes(bits)
        ends = np.cumsum(np.bincount(classes, minlength=1 << bits)).tolist()
        ordered = self[np.argsort(classes, kind="stable")]
        return [ordered[first:last] for first, last in pairwise([0, *ends])]

    def letters(self, num_qubits: int) -> np.ndarray:
        """Unpack the strings: the inverse of `from_letters`."""
        letters = np.zeros((len(self), count_blocks(num_qubits), BLOCK), dtype=np.uint8)
        rows, columns = np.nonzero(self.keys)
        slots = self.keys[rows, columns]
        for position, shift in enumerate(_SHIFTS[:num_qubits]):
            letters[rows, slots >> LETTER_BITS, position] = slots >> shift & 3
        return letters.reshape(len(self), letters.shape[1] * BLOCK)[:, :num_qubits]

    def factors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the term, the qubit and the letter of every factor that is not I."""
        rows, columns = np.nonzero(self.keys)
        slots = self.keys[rows, columns]
        letters = slots[:, None] >> _SHIFTS & 3
        which, position = np.nonzero(letters)
        qubits = BLOCK * (slots[which] >> LETTER_BITS) + position
        return rows[which], qubits, letters[which, position]


def _check_qubits(num_qubits: int) -> None:
    if num_qubits > MOST_QUBITS:
        raise LimitError(f"A Pauli sum holds at most {MOST_QUBITS:,} qubits. Use fewer.")


def count_blocks(num_qubits: int) -> int:
    """Return the most slots that a string on so many qubits can fill."""
    return -(-num_qubits // BLOCK)


def widened(keys: np.ndarray, width: int) -> np.ndarray:
    """Return `keys` padded to at least `width` slots."""
    if keys.shape[1] >= width:
        return keys
    wider = np.zeros((len(keys), width), dtype=np.int64)
    wider[:, : keys.shape[1]] = keys
    return wider
