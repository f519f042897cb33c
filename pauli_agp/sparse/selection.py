"""The largest terms, with ties broken in the same way everywhere.

Scores that agree to 30 bits count as tied, so that roundoff does not choose between terms that a
symmetry makes equal. Tied terms go in the alphabetical order of their labels.
"""

import numpy as np

from pauli_agp.sparse.terms import Terms

_IGNORED_BITS = 22  # of the 52 in a double's fraction
_SAMPLED_FROM = 1 << 15


def grades(scores: np.ndarray) -> np.ndarray:
    """Return integers that rank as the rounded magnitudes of `scores` do."""
    return (np.abs(scores).view(np.int64) + (1 << _IGNORED_BITS - 1)) >> _IGNORED_BITS


def ranking(terms: Terms, count: int | None = None) -> np.ndarray:
    """Return the rows of the `count` largest terms, largest first."""
    rows = np.arange(len(terms)) if count is None else _contenders(terms.values, count)
    chosen = terms[rows]
    return rows[np.lexsort((*chosen.keys.T[::-1], -grades(chosen.values)))[:count]]


def largest(terms: Terms, count: int | None = None) -> Terms:
    """Return the `count` largest terms, largest first."""
    return terms[ranking(terms, count)]


def within_weight(terms: Terms, max_weight: int | None) -> Terms:
    """Return the terms that act on at most `max_weight` qubits."""
    return terms if max_weight is None else terms[terms.weights() <= max_weight]


def _contenders(values: np.ndarray, count: int) -> np.ndarray:
    """Return the rows of the `count` largest values, and of all that tie with them."""
    if count >= len(values) or count == 0:
        return np.arange(min(count, len(values)))
    rows = _shortlist(values, count)
    graded = grades(values[rows])
    return rows[graded >= np.partition(graded, -count)[-count]]


def _shortlist(values: np.ndarray, count: int) -> np.ndarray:
    """Return a few times `count` rows that include the contenders, judging from a sample."""
    if len(values) >= max(_SAMPLED_FROM, 8 * count):
        sample = np.abs(values[::31])
        place = count // 16 + 16
        guess = np.partition(sample, -place)[-place]
        floor = guess * (1 - 1e-6)  # below all that could tie with the guess
        rows = np.flatnonzero((values >= floor) | (values <= -floor))
        if np.count_nonzero(np.abs(values[rows]) >= guess) >= count:
            return rows
    return np.arange(len(values))
