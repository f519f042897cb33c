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


def top_rows(terms: Terms, count: int) -> np.ndarray:
    """Return the rows of the `count` largest terms, in ascending order."""
    if count >= len(terms) or count == 0:
        return np.arange(min(count, len(terms)))
    rows = _shortlist(terms.values, count)
    graded = grades(terms.values[rows])
    threshold = np.partition(graded, -count)[-count]
    chosen, tied = graded > threshold, np.flatnonzero(graded == threshold)
    chosen[tied[terms[rows[tied]].alphabetical()[: count - np.count_nonzero(chosen)]]] = True
    return rows[chosen]


def largest(terms: Terms, count: int | None = None) -> Terms:
    """Return the `count` largest terms, or all of them, largest first."""
    if count is not None:
        terms = terms[top_rows(terms, count)]
    order = terms.alphabetical()
    return terms[order[np.argsort(-grades(terms.values[order]), kind="stable")]].trimmed()


def within_weight(terms: Terms, max_weight: int | None) -> Terms:
    """Return the terms that act on at most `max_weight` qubits."""
    return terms if max_weight is None else terms[terms.weights() <= max_weight]


def _shortlist(values: np.ndarray, count: int) -> np.ndarray:
    """Return rows that include the `count` largest and their ties, cut down by a sample."""
    if len(values) >= max(_SAMPLED_FROM, 8 * count):
        sample = np.abs(values[::31])
        place = count // 16 + 16
        guess = np.partition(sample, -place)[-place]
        floor = guess * (1 - 1e-6)  # below all that could tie with the guess
        rows = np.flatnonzero((values >= floor) | (values <= -floor))
        if np.count_nonzero(np.abs(values[rows]) >= guess) >= count:
            return rows
    return np.arange(len(values))
