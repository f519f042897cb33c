"""The distance from a train to a Pauli sum, without building the sum as a train."""

import math
from collections.abc import Sequence

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.core.protocol import Norm
from pauli_agp.sparse.terms import Terms
from pauli_agp.threads import slices
from tt_agp.train.linalg.chain import Chain, dense
from tt_agp.train.linalg.orthogonal import frobenius, right_orthogonal

_LETTERS_AT_ONCE = 2**24


def distance_to_sum(train: Chain, order: Sequence[int], terms: Terms) -> Norm:
    """Compare the coefficients on the sum's strings, and add the rest of the train's norm."""
    cores = dense(right_orthogonal(train))  # so that no product of slices outgrows the norm
    norm, found = frobenius(cores[0]), np.zeros(len(terms))
    for rows in slices(len(terms), _LETTERS_AT_ONCE // len(cores) + 1):
        found[rows] = _coefficients(cores, terms[rows].letters(len(cores)).T[list(order)])
    square = math.fsum((found - terms.values) ** 2) + max(norm**2 - math.fsum(found**2), 0.0)
    # Each coefficient can be off by the lengths of its sums, in units of the norm's roundoff.
    slip = 16 * sum(map(len, cores)) * UNIT_ROUNDOFF * math.sqrt(len(terms) + 1)
    doubt = 4 * slip * (norm + math.sqrt(square)) ** 2
    return Norm(math.sqrt(square), doubt / math.sqrt(max(square, doubt) or 1.0))


def _coefficients(cores: list[np.ndarray], letters: np.ndarray) -> np.ndarray:
    """Return the coefficients of strings, given a row of their letters for each site."""
    rows = np.ones((letters.shape[1], 1))
    for core, letter in zip(cores, letters, strict=True):
        following, acting = rows @ core[:, 0], np.flatnonzero(letter)
        every = (rows[acting] @ core.reshape(len(core), -1)).reshape(-1, *core.shape[1:])
        following[acting] = every[np.arange(len(acting)), letter[acting]]
        rows = following
    return rows[:, 0]
