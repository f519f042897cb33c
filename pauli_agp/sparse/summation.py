"""Sums of terms and of their brackets, and the matching of strings.

One hash table for a large sum would miss the cache at every term. So terms are made in batches,
each batch is sorted into bins by hash while it is still in the cache, and each bin is then summed
in a small table of its own. Batches, and then bins, are independent tasks for the threads.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numba
import numpy as np

from pauli_agp.core.galerkin import dot
from pauli_agp.limits import MEMORY
from pauli_agp.sparse import kernels
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.terms import Terms, widened
from pauli_agp.threads import map_threads, slices

# Sizes in terms. As a sum grows, its pieces first grow in number, and then in size.
_BATCH, _MOST_BATCHES, _LARGEST_BATCH = 1 << 16, 256, 1 << 20
_BIN, _MOST_BINS = 1 << 12, 512
_GROUP, _LARGEST_GROUP = 1 << 17, 1 << 23

_WITH_THE_REST = 1.25  # beside any one step, a solve holds its iterates and the threads' scratch


class Summand(NamedTuple):
    """A multiple of some terms, or of their bracket, whose number of `products` may be known."""

    scale: float
    terms: Terms
    bracket: Bracket | None = None
    products: int | None = None

    @property
    def width(self) -> int:
        """A number of slots that holds any of its strings."""
        return self.bracket.width(self.terms) if self.bracket else self.terms.width


@dataclass(frozen=True)
class Batch:
    """`count` terms, which `make` gives with keys of the width that it is asked for."""

    count: int
    make: Callable[[int], Terms]


def plan(summands: Sequence[Summand], least: int = _BATCH) -> list[Batch]:
    """Cut summands into batches of bounded size."""

    def make(summand: Summand, rows: slice, count: int, width: int) -> Terms:
        source = summand.terms[rows]
        source = source.with_values(summand.scale * source.values)
        if summand.bracket:
            return summand.bracket.products(source, count, width)
        return Terms(widened(source.keys, width), source.values)

    batches = []
    for summand in summands:
        _, terms, bracket, count = summand
        counts = None
        if bracket and (count is None or count > _LARGEST_BATCH):
            counts = bracket.counts(terms)
        if count is None:
            count = len(terms) if counts is None else int(counts.sum())
        if count <= least or (bracket and counts is None):
            batches += [Batch(count, partial(make, summand, slice(None), count))] * (count > 0)
            continue
        starts = np.arange(len(terms) + 1)
        if counts is not None:
            np.cumsum(counts, out=starts[1:])
        size = min(max(least, starts[-1] // _MOST_BATCHES), _LARGEST_BATCH)
        cuts = np.searchsorted(starts, np.arange(0, starts[-1], size)).tolist()
        for first, last in pairwise([*cuts, len(terms)]):
            count = int(starts[last] - starts[first])
            batches.append(Batch(count, partial(make, summand, slice(first, last), count)))
    return batches


def bytes_to_sum(inputs: int, count: int, width: int) -> int:
    """Estimate the peak of a sum of `count` terms: its inputs, its bins and its result."""
    return inputs + 2 * count * 8 * (width + 1)


def check_memory(needed: float, what: str, max_memory: float | str | None) -> None:
    """Raise LimitError if `what` needs too many bytes."""
    MEMORY.check(_WITH_THE_REST * needed, what, "Use fewer terms, or cap their weight", max_memory)


def add_up(summands: Sequence[Summand], max_memory: float | str | None = None) -> Terms:
    """Return the sum, with each string once and no zeros, in an order that the input fixes."""
    width = max(summand.width for summand in summands)
    batches = plan(summands)
    offsets = [0, *accumulate(batch.count for batch in batches)]
    count = offsets[-1]
    inputs = sum(summand.terms.nbytes for summand in summands)
    check_memory(bytes_to_sum(inputs, count, width), f"A sum of {count:,} terms", max_memory)
    if 0 < count < _BIN:  # one bin, which needs no sorting
        parts = [batch.make(width) for batch in batches]
        joined = parts[0] if len(parts) == 1 else Terms.join(parts)
        total = _sum_bins(joined, np.array([[0], [count]]), count, count)
        return Terms.join([total]).trimmed()  # a copy, without the spare room
    bins = Bins(count, width)

    def fill(k: int) -> None:
        room = bins.terms[offsets[k] : offsets[k + 1]]
        bins.bounds[k] = offsets[k] + partition(batches[k].make(width), room, bins.number)[0]

    map_threads(fill, range(len(batches)))
    return bins.total()


class Bins:
    """Room for about `count` terms, which arrive in batches, sorted into bins, and leave summed.

    Attributes:
        terms: The room.
        number: The number of bins.
        bounds: For each batch by its serial number, the rows at which its bins begin and end.
    """

    def __init__(self, count: int, width: int, most: int = _MOST_BINS) -> None:
        self.terms = Terms.empty(count, width)
        self.number = min(count // _BIN + 1, most, _MOST_BINS)
        self.bounds: dict[int, np.ndarray] = {}

    def total(self) -> Terms:
        """Return the sum of all the batches, and give up their room."""
        if not self.bounds:
            return Terms.empty()
        bounds = np.stack([self.bounds[k] for k in sorted(self.bounds)], axis=1)
        # Few groups of bins, since the room for each one's sum is touched a huge page at a time.
        count, enough = len(self.terms), 8 * numba.get_num_threads()
        tasks = min(count // _GROUP + 1, enough + count // _LARGEST_GROUP)
        groups = slices(self.number, -(-self.number // tasks))
        sums = map_threads(lambda bins: self._sum(bounds[bins.start : bins.stop + 1]), groups)
        del self.terms
        return Terms.join(sums).trimmed()

    def _sum(self, bounds: np.ndarray) -> Terms:
        sizes = np.diff(bounds.sum(axis=1))
        return _sum_bins(self.terms, bounds, sizes.sum(), sizes.max())


def _sum_bins(terms: Terms, bounds: np.ndarray, count: int, largest: int) -> Terms:
    """Sum the `count` terms that lie within `bounds`, at most `largest` of them in one bin."""
    out = Terms.empty(count, terms.width)
    table = np.empty(_table_size(largest), dtype=np.int32)
    slots = kernels.slots_of(out.keys)
    return out[: kernels.accumulate(*terms.arrays, bounds, table, *out.arrays, slots)]


def partition(terms: Terms, out: Terms, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort terms into `out` by hash. Return the bounds of the bins, and where each term went."""
    bounds = np.zeros(bins + 1, dtype=np.int64)
    places = np.empty(len(terms), dtype=np.int32)
    kernels.partition(*terms.arrays, bounds, places, *out.arrays, kernels.slots_of(out.keys))
    return bounds, places


class Index:
    """A hash table of strings. `first` gives the row at which each one first occurs."""

    def __init__(self, terms: Terms, width: int = 1) -> None:
        self._keys = keys = widened(terms.keys, width)
        self._table = np.full(_table_size(len(keys)), -1, dtype=np.int32)
        self.first = np.empty(len(keys), dtype=np.int32)
        kernels.look_up(self._table, keys, keys, True, self.first, kernels.slots_of(keys))

    def find(self, terms: Terms) -> np.ndarray:
        """Return the row of each string, or −1. The index must be as wide as they are."""
        found = np.empty(len(terms), dtype=np.int32)

        def look_up(rows: slice) -> None:
            keys = widened(terms.keys[rows], self._keys.shape[1])
            kernels.look_up(
                self._table, self._keys, keys, False, found[rows], kernels.slots_of(keys)
            )

        map_threads(look_up, slices(len(terms), _GROUP))
        return found


def values_at(source: Terms, strings: Terms) -> np.ndarray:
    """Return the coefficient in `source` of each of `strings`."""
    if len(source) <= len(strings):
        return np.append(source.values, 0.0)[Index(source, strings.width).find(strings)]
    rows = Index(strings, source.width).find(source)
    shared = np.flatnonzero(rows >= 0)
    values = np.zeros(len(strings))
    values[rows[shared]] = source.values[shared]
    return values


def inner(a: Terms, b: Terms) -> float:
    """Return ⟨a, b⟩."""
    if len(a) > len(b):
        a, b = b, a
    return dot(a.values, b.values if a.keys is b.keys else values_at(b, a))


def _table_size(count: int) -> int:
    """A power of two, more than three times `count`."""
    return 1 << int(3 * count).bit_length()
