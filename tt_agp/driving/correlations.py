"""The covariances of many local operators in a matrix product state, in one sweep each way.

Two strings are counted at the site where the first of them ends. If the other has begun by then,
their product up to there is one Pauli string, and few distinct ones occur. If it has not, they meet
through the bonds between them, which each operator's finished terms cross as one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from opt_einsum import contract_expression
from scipy import sparse

from pauli_agp.hamiltonians.mpo import PAULIS
from pauli_agp.limits import MEMORY
from tt_agp.driving.columns import Columns

# The product of the letters p and q is the letter p ⊕ q, times i to this power.
_POWER = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]], dtype=np.uint8)
_PHASES = np.array([1, 1j, -1, -1j])

# An environment has the bra's bond first. The order of each contraction is found once.
_ACTED_ON = contract_expression("pst,atb->pasb", PAULIS.shape, (16, 2, 16))
_EXTENDED = contract_expression("nab,asc,bsd->ncd", (64, 16, 16), (16, 2, 16), (16, 2, 16))
_CLOSED = contract_expression("mab,nab->mn", (64, 16, 16), (64, 16, 16))


class _Site(NamedTuple):
    """The strings that have begun by a site and not ended before it, and their letters there."""

    strings: np.ndarray
    letters: np.ndarray


def covariance(cores: Sequence[np.ndarray], order: Sequence[int], columns: Columns) -> np.ndarray:
    """Return Re⟨XY⟩ − ⟨X⟩⟨Y⟩ for each pair of operators.

    Args:
        cores: A normalised state, as right-orthogonal cores (χ, 2, χ′).
        order: The qubit at each site.
        columns: The operators.

    Raises:
        LimitError: If they reach too far for the memory.
    """
    weights, count = columns.weights, columns.weights.shape[1]
    sites, first, last = _layout(columns, order, max(map(len, cores)))
    suffixes = list(_suffixes(cores, sites))[::-1]
    half, finished = np.zeros((count, count)), np.zeros((count, 1, 1), dtype=complex)
    touched = np.zeros(count, dtype=bool)
    # The open strings fall into classes by their prefix, of which class 0 is the identity. The
    # product of two prefixes is i^power times the string whose environment `pairs` names.
    classes, left = np.zeros(len(first), dtype=np.intp), np.ones((1, 1, 1), dtype=complex)
    pairs, powers = np.zeros((1, 1), dtype=np.intp), np.zeros((1, 1), dtype=np.uint8)

    def add(operators: np.ndarray, moments: np.ndarray, strings: np.ndarray) -> None:
        others, block = _used_columns(weights[strings])
        half[np.ix_(operators, others)] += moments @ block

    for k, (core, (strings, letters)) in enumerate(zip(cores, sites, strict=True)):
        right, suffix = suffixes[k]
        new, done = first[strings] == k, np.flatnonzero(touched)
        before = _extended(right, core.T, 4 * suffix[new] + letters[new])
        add(done, _CLOSED(finished[done], before).real, strings[new])

        keys, classes[strings] = _distinct(4 * classes[strings] + letters)
        parents, own = np.divmod(keys, 4)
        _check_memory(32 * len(keys) ** 2)
        powers = (powers[np.ix_(parents, parents)] + _POWER[np.ix_(own, own)]) % 4
        products, pairs = _distinct(4 * pairs[np.ix_(parents, parents)] + (own[:, None] ^ own))
        left = _extended(left, core, products)

        ends = last[strings] == k
        ending = classes[strings[ends]]
        operators, block = _used_columns(weights[strings[ends]])
        met = np.ix_(ending, classes[strings])
        moments = (_PHASES[powers[met]] * _CLOSED(left, right)[pairs[met], suffix]).real
        add(operators, block.T @ (moments * np.where(ends, 0.5, 1.0)), strings)

        crossed = _extended(finished, core, 4 * done)
        finished = np.zeros((count, *crossed.shape[1:]), dtype=complex)
        finished[done], touched[operators] = crossed, True
        finished[operators] += np.tensordot(block.T, left[pairs[ending, 0]], 1)
    means = finished[:, 0, 0].real
    return half + half.T - np.outer(means, means)


def _layout(
    columns: Columns, order: Sequence[int], bond: int
) -> tuple[list[_Site], np.ndarray, np.ndarray]:
    """Return what each site holds, and each string's first and last site. I sits on site 0."""
    factors = columns.factors()
    places, count = np.argsort(order)[factors.qubits], len(factors)
    first, last = np.full(count, len(order)), np.zeros(count, dtype=np.intp)
    np.minimum.at(first, factors.terms, places)
    np.maximum.at(last, factors.terms, places)
    first = np.minimum(first, last)
    _check_memory(32 * int((last - first + 1).sum()) + 64 * columns.weights.shape[1] * bond**2)
    by_site = sparse.csr_array((factors.letters, (places, factors.terms)), (len(order), count))
    sites = []
    for k in range(len(order)):
        strings = np.flatnonzero((first <= k) & (k <= last))
        sites.append(_Site(strings, by_site[[k]].toarray()[0, strings].astype(np.intp)))
    return sites, first, last


def _suffixes(
    cores: Sequence[np.ndarray], sites: Sequence[_Site]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """From the last site back, yield the environments to its right, and which is each string's."""
    classes = np.zeros(1 + max(site.strings.max(initial=0) for site in sites), dtype=np.intp)
    right, held = np.ones((1, 1, 1), dtype=complex), 0
    for core, (strings, letters) in zip(cores[::-1], sites[::-1], strict=True):
        _check_memory(held := held + right.nbytes)
        yield right, classes[strings]
        keys, classes[strings] = _distinct(4 * classes[strings] + letters)
        right = _extended(right, core.T, keys)


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys, always with the identity's 0 first, and each one's place."""
    present = np.bincount(keys.ravel(), minlength=1) > 0
    present[0] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def _extended(environments: np.ndarray, core: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Carry environment key // 4 across a site, on which the letter key % 4 acts."""
    _check_memory(64 * len(keys) * max(core.shape) ** 2)
    result = np.empty((len(keys), core.shape[2], core.shape[2]), dtype=complex)
    for letter, ket in enumerate(_ACTED_ON(PAULIS, core)):
        if (chosen := keys % 4 == letter).any():
            result[chosen] = _EXTENDED(environments[keys[chosen] // 4], core.conj(), ket)
    return result


def _used_columns(rows: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    used = np.unique(rows.indices)
    return used, rows[:, used].toarray()


def _check_memory(needed: int) -> None:
    remedy = "Use controls on fewer sites, a smaller max_bond, or weighting='uniform'"
    MEMORY.check(needed, "A fit on this matrix product state", remedy)
