"""The map M = −i[h, ·], indexed so that a string meets only the terms of h that it touches."""

import numpy as np

from pauli_agp.sparse import kernels
from pauli_agp.sparse.terms import Terms, count_blocks
from pauli_agp.threads import map_threads, slices

_SURVEYED_AT_ONCE = 6000


class Bracket:
    """The terms of h, with masks of those that clash with each letter on each qubit."""

    def __init__(self, h: Terms, num_qubits: int) -> None:
        h = h[h.alphabetical()]  # neighbours then share a word of the masks
        self._h, self._num_qubits, self._keys = h, num_qubits, h.keys
        self._parts: dict[int, dict[int, Bracket]] = {}
        self._values = np.outer(h.values, [2.0, -2.0])
        self._blocks = count_blocks(num_qubits)
        self._words = len(h) // 64 + 1

        # XY = iZ, YZ = iX and ZX = iY: against the next letter a factor gives i, otherwise −i.
        terms, qubits, letters = h.factors()
        factors = np.concatenate([4 * qubits + letters % 3 + 1, 4 * qubits + (letters + 1) % 3 + 1])
        words, bits = np.divmod(np.tile(terms, 2), 64)
        entries, entry = np.unique(factors * self._words + words, return_inverse=True)
        self._masks = np.zeros((len(entries), 3), dtype=np.int64)
        self._masks[:, 0] = entries % self._words
        np.bitwise_or.at(self._masks[:, 1], entry, 1 << bits)
        np.bitwise_or.at(self._masks[:, 2], entry[len(terms) :], 1 << bits[len(terms) :])
        self._starts = np.searchsorted(entries, np.arange(4 * num_qubits + 1) * self._words)

    def by_class(self, bits: int) -> dict[int, "Bracket"]:
        """Return the bracket of each class of terms that h has, as `Terms.by_class` splits them."""
        if bits not in self._parts:
            classes = enumerate(self._h.by_class(bits))
            self._parts[bits] = {c: Bracket(h, self._num_qubits) for c, h in classes if len(h)}
        return self._parts[bits]

    def width(self, terms: Terms) -> int:
        """Return a number of slots that holds any product with these strings."""
        return min(self._blocks, terms.width + self._keys.shape[1])

    def counts(self, terms: Terms) -> np.ndarray:
        """Return the number of terms of h that anticommute with each string."""
        return self._survey(terms, np.empty(0))

    def counts_by_class(self, terms: Terms, bits: int) -> list[int]:
        """Return the number of products of all the strings with each class of terms of h."""
        counts = np.zeros(len(self._h), dtype=np.int64)
        kernels.tally(terms.keys, *self._index(), counts)
        return np.bincount(self._h.classes(bits), counts, 1 << bits).astype(int).tolist()

    def squared_norms(self, terms: Terms) -> np.ndarray:
        """Return ‖MP‖² for each string P."""
        squares = np.empty(len(terms))
        self._survey(terms, squares)
        return squares

    def products(self, terms: Terms, count: int, width: int) -> Terms:
        """Return the `count` terms of M applied to each term in turn, with repeats unsummed."""
        out = Terms.empty(count, width)
        if width > 1:
            out.keys.fill(0)
        h, slots = (self._keys, self._values), kernels.slots_of(out.keys)
        kernels.multiply(*terms.arrays, *self._index(), *h, *out.arrays, slots)
        return out

    def _survey(self, terms: Terms, squares: np.ndarray) -> np.ndarray:
        counts = np.empty(len(terms), dtype=np.int64)
        if len(terms) <= _SURVEYED_AT_ONCE:
            kernels.survey(terms.keys, *self._index(), self._values, counts, squares)
            return counts

        def survey(rows: slice) -> None:
            keys = terms.keys[rows]
            kernels.survey(keys, *self._index(), self._values, counts[rows], squares[rows])

        map_threads(survey, slices(len(terms), _SURVEYED_AT_ONCE))
        return counts

    def _index(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The masks, with fresh scratch space for one call of a kernel."""
        return self._starts, self._masks, np.zeros((4, self._words + 1), dtype=np.int64)
