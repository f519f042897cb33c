"""Cores for a sum of Pauli strings, built from its terms with no dense step.

At each bond, channel 0 carries the strings that have yet to start and the last channel those
that have ended. Between them stand as few open channels as the rank of the crossing terms allows.
Those are chosen among the incoming ones, not mixed, so that the cores stay sparse.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.limits import MEMORY
from tt_agp.train.linalg.chain import BOTH, CHARGES, Chain, from_dense

_DEPENDENT = 1e-13  # a row this near to the span of the others, once equilibrated, lies in it
_RELUCTANCE = 4.0
_REMEMBERED = 4  # sites


class Automaton(NamedTuple):
    """Cores with both end channels at every bond, the outer two included.

    Attributes:
        cores: Arrays (r, 4, r′).
        weight: The sum of all coefficients once every entry of the cores is made positive.
        error: A bound on the sum of the absolute errors in the coefficients.
        parities: Those in which all the strings agree.
        sector: Their values.
    """

    cores: list[np.ndarray]
    weight: float
    error: float
    parities: int
    sector: int

    def train(self) -> Chain:
        """Return the sum itself, which enters unstarted and leaves ended."""
        cores = list(self.cores)
        cores[0] = cores[0][:1]
        cores[-1] = cores[-1][:, :, -1:]
        return from_dense(cores, self.parities)


def build_automaton(
    operator: SparseOperator, order: tuple[int, ...], max_memory: float | str | None = None
) -> Automaton:
    """Return the cores of a Hermitian operator, with qubit `order[k]` at site k."""
    terms, parities, sector = _terms_by_first_site(operator, order)
    cores, letters, ceiling = [], CHARGES & parities, MEMORY.value(max_memory)
    bond = _Bond((), np.zeros((0, 0)), np.zeros(2, dtype=np.uint8))
    weights, error, stored = np.array([1.0, 0.0]), 0.0, 0
    seen: dict[tuple, _Site] = {}  # the last few, since most chains repeat a short cell
    for starting in terms:
        stored += 32 * len(weights) ** 2
        key = bond.words, bond.carry.tobytes(), bond.sectors.tobytes(), *starting.items()
        if key not in seen:
            columns = len({word[1:] for word in (b"", *bond.words, *starting)})
            MEMORY.check(
                stored + 5 * 32 * len(weights) * columns,
                f"A train of rank {len(weights)} or more for these terms",
                "Trains suit dense couplings while they fit. Use the pauli backend with few terms",
                ceiling,
            )
            if len(seen) == _REMEMBERED:
                del seen[next(iter(seen))]
            seen[key] = _next_site(bond, starting, letters)
        core, growth, slips, bond = seen[key]
        cores.append(core)
        weights, error = weights @ growth, error + weights @ slips
    return Automaton(cores, float(weights[-1]), float(error), parities, sector)


class _Bond(NamedTuple):
    """The rest of each open string, its weight in each open channel, and the channels' sectors."""

    words: tuple[bytes, ...]
    carry: np.ndarray
    sectors: np.ndarray


class _Site(NamedTuple):
    """A core, its sizes summed over the letters, its error for each channel, and the next bond."""

    core: np.ndarray
    growth: np.ndarray
    slips: np.ndarray
    bond: _Bond


def _next_site(bond: _Bond, starting: dict[bytes, float], letters: np.ndarray) -> _Site:
    """Take one letter of each open string, and of those that start here."""
    columns = {b"": 0}
    for word in (*bond.words, *starting):
        columns.setdefault(word[1:], len(columns))
    block = np.zeros((len(bond.sectors), 4, len(columns)))
    block[1:-1, [w[0] for w in bond.words], [columns[w[1:]] for w in bond.words]] = bond.carry
    for word, value in starting.items():
        block[0, word[0], columns[word[1:]]] = value

    crossing = block[:, :, 1:].reshape(4 * len(block), -1)
    arriving = (bond.sectors[:, None] ^ letters).ravel()
    factor, basis = _interpolate(crossing, arriving)
    carry, sectors = crossing[basis], np.zeros(len(basis) + 2, dtype=np.uint8)
    sectors[1:-1] = arriving[basis]
    slips = np.abs(crossing - factor @ carry).reshape(len(block), -1).sum(axis=1)
    core = np.zeros((len(block), 4, len(carry) + 2))
    core[:, :, 1:-1] = factor.reshape(len(block), 4, -1)
    core[:, :, -1] = block[:, :, 0]
    core[0, 0, 0] = core[-1, 0, -1] = 1.0
    return _Site(core, np.abs(core).sum(axis=1), slips, _Bond(tuple(columns)[1:], carry, sectors))


def _terms_by_first_site(
    operator: SparseOperator, order: tuple[int, ...]
) -> tuple[list[dict[bytes, float]], int, int]:
    """Spell each term from its first letter to its last, and find the parities that all share.

    The identity is an I at site 0.
    """
    rows, qubits, letters = operator.terms, operator.qubits, operator.letters
    sites, count = np.argsort(order)[qubits], len(operator)
    first, last = np.full(count, len(order)), np.zeros(count, dtype=np.intp)
    sectors = np.zeros(count, dtype=np.uint8)
    np.minimum.at(first, rows, sites)
    np.maximum.at(last, rows, sites)
    np.bitwise_xor.at(sectors, rows, CHARGES[letters])
    first = np.minimum(first, last)
    ends = np.concatenate([[0], np.cumsum(last - first + 1)])
    spelled = np.zeros(ends[-1], dtype=np.uint8)
    spelled[ends[rows] + sites - first[rows]] = letters

    text, values = spelled.tobytes(), operator.coeffs.tolist()
    terms: list[dict[bytes, float]] = [defaultdict(float) for _ in order]
    for site, (start, stop), value in zip(first, pairwise(ends.tolist()), values, strict=True):
        terms[site][text[start:stop]] += value
    parities = BOTH & ~int(np.bitwise_or.reduce(sectors ^ sectors[0]))
    return terms, parities, int(sectors[0]) & parities


def _interpolate(matrix: np.ndarray, sectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Choose a basis among a matrix's rows, and write each row in those of its own sector."""
    live = np.flatnonzero(matrix.any(axis=1))
    basis, rest, mix = live, live[:0], np.zeros((0, len(live)))
    if len(live) > 1:
        # Equilibration keeps a term that is merely small from counting as roundoff.
        scaled = matrix[live] / np.maximum(np.abs(matrix).max(axis=0), np.finfo(float).tiny)
        # Rows 0 to 3 start here. Each swap of one into the basis mixes the channels further, and
        # so loosens the weight that bounds roundoff.
        sizes = np.abs(scaled).max(axis=1) * np.where(live < 4, _RELUCTANCE, 1.0)
        r, pivots, *_ = lapack.dgeqp3(scaled.T / sizes)
        pivots -= 1
        rank = int((np.abs(r.diagonal()) > _DEPENDENT).sum())
        basis, rest = live[pivots[:rank]], live[pivots[rank:]]
        mix = blas.dtrsm(1.0, r[:rank, :rank], r[:rank, rank:]).T
        mix[(np.abs(mix) < 1e-16) | (sectors[rest, None] != sectors[basis])] = 0.0
        mix *= sizes[pivots[rank:], None] / sizes[pivots[:rank]]
    factor = np.zeros((len(matrix), len(basis)))
    factor[basis, np.arange(len(basis))] = 1.0
    factor[rest] = mix
    return factor, basis
