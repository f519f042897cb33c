"""A team of MPI ranks.

A string belongs to the rank that its hash picks. The same hash picks its bin in a sum, so a batch
that is sorted into bins is also sorted by rank, and goes straight into its owners' bins.
"""

import math
import platform
import zlib
from collections.abc import Sequence
from functools import partial
from typing import TypeVar, cast

import numpy as np

from pauli_agp.limits import MEMORY
from pauli_agp.sparse import selection, summation
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.mpi.channel import Channel
from pauli_agp.sparse.mpi.sharded_sum import ShardedPauliSum
from pauli_agp.sparse.summation import Batch, Bins, Summand
from pauli_agp.sparse.team import Team
from pauli_agp.sparse.terms import Terms, widened

T = TypeVar("T")

_HEADROOM = 1.05  # over an even share, which the hash gives very nearly
_LEAST_BATCH = 1 << 18  # terms, to make an exchange worth its wait
_MOST_BINS = 4096  # on all ranks together
_FEW = 2048  # terms, which are quicker to gather than to search for a threshold
_PROBES = 255  # of the threshold, in each round of the search for it


class ShardedTeam(Team):
    """The ranks of a channel. Every method but `share` is collective."""

    def __init__(self, channel: Channel, max_memory: float | str | None) -> None:
        self.channel = channel
        channel.solves += 1
        machine = zlib.crc32(platform.node().encode())
        machines, limits = channel.roll_call(machine, MEMORY.value(max_memory))
        if max_memory is None:
            _, which, neighbours = np.unique(machines, return_inverse=True, return_counts=True)
            limits = limits / neighbours[which]
        super().__init__(int(limits.min()))

    def total(self, value: T) -> T:
        """Return the sum over the ranks."""
        if isinstance(value, np.ndarray):
            return cast(T, self.channel.sum(value))
        total = math.fsum(self.channel.roll_call(cast(float, value))[0])
        return cast(T, int(total) if isinstance(value, int) else total)

    def agree(self, value: T) -> T:
        """Return the first rank's array or truth value."""
        if isinstance(value, np.ndarray):
            return cast(T, self.channel.broadcast(value))
        return cast(T, bool(self.channel.roll_call(bool(value))[0, 0]))

    def share(self, common: Terms) -> Terms:
        """Return the terms that this rank owns, in their order."""
        room = Terms.empty(len(common), common.width)
        bounds, places = summation.partition(common, room, self.channel.size)
        first, last = bounds[self.channel.rank : self.channel.rank + 2]
        return common[(first <= places) & (places < last)]

    def gather(self, share: Terms) -> Terms:
        """Return the terms of every rank in turn."""
        rows, widths = self.channel.roll_call(len(share), share.width).astype(int)
        keys = widened(share.keys, widths.max())
        return Terms(*self.channel.concatenate([keys, share.values], rows))

    def top(self, share: Terms, count: int) -> Terms:
        """Return this rank's share of the largest terms. Of many, only the tied ones travel."""
        share = super().top(share, count)
        contenders = self.total(len(share))
        if contenders <= count:
            return share
        if contenders <= _FEW:
            return self.share(super().top(self.gather(share), count))
        grades = selection.grades(share.values)
        threshold = self._threshold(np.sort(grades), count)
        above = share[grades > threshold]
        tied = self.gather(share[grades == threshold])
        return Terms.join([above, self.share(super().top(tied, count - self.total(len(above))))])

    def add_up(self, summands: Sequence[Summand]) -> Terms:
        """Return this rank's share of a sum, exchanging its terms a batch at a time."""
        size = self.channel.size
        if size == 1:
            return super().add_up(summands)
        batches = summation.plan(summands, _LEAST_BATCH)
        widths, counts, inputs, steps = self.channel.roll_call(
            max(summand.width for summand in summands),
            sum(batch.count for batch in batches),
            sum(summand.terms.nbytes for summand in summands),
            len(batches),
        ).astype(int)
        width, expected = widths.max(), int(_HEADROOM * counts.mean())
        needed = summation.bytes_to_sum(inputs.max(), expected, width)
        self._check_memory(needed, f"A rank's share of a sum of {counts.sum():,} terms")
        bins = Bins(expected, width, max(_MOST_BINS // size, 1))
        filled = 0
        for batch in _padded(batches, steps.max()):
            filled = self._deliver(batch.make(width), bins, filled)
        return bins.total()

    def columns(self, bracket: Bracket, common: Terms) -> tuple[Terms, np.ndarray]:
        """Return the products that this rank owns, and the row of `common` behind each."""
        channel, width = self.channel, bracket.width(common)
        if channel.size == 1:
            return super().columns(bracket, common)
        rows = np.arange(channel.rank, len(common), channel.size, dtype=np.int32)
        mine = common[rows]
        sources = np.repeat(rows, bracket.counts(mine))
        batches = summation.plan([Summand(1.0, mine, bracket)], _LEAST_BATCH)
        entries, steps = channel.roll_call(len(sources), len(batches)).max(axis=1).astype(int)
        self._check_refit(entries, width, len(common))
        products, origins = [Terms.empty(0, width)], [sources[:0]]
        for batch in _padded(batches, steps):
            outgoing = Terms.empty(batch.count, width)
            bounds, places = summation.partition(batch.make(width), outgoing, channel.size)
            labels = np.empty(batch.count, dtype=np.int32)
            labels[places], sources = sources[: batch.count], sources[batch.count :]
            sent = np.diff(bounds)
            received = channel.transpose(sent)
            products.append(Terms.empty(received.sum(), width))
            origins.append(np.empty(received.sum(), dtype=np.int32))
            outs = *products[-1].arrays, origins[-1]
            channel.exchange([*outgoing.arrays, labels], sent, outs, received)
        return Terms.join(products), np.concatenate(origins)

    def store(self, share: Terms, num_qubits: int) -> ShardedPauliSum:
        """Return the operator of which this rank holds `share`."""
        return ShardedPauliSum(share, num_qubits, self, self.channel)

    def _deliver(self, batch: Terms, bins: Bins, filled: int) -> int:
        """Put every rank's batch into its owners' bins. Return the rows now filled here."""
        size = self.channel.size
        outgoing = Terms.empty(len(batch), batch.width)
        bounds, _ = summation.partition(batch, outgoing, size * bins.number)
        sent = np.diff(bounds).reshape(size, bins.number)
        received = self.channel.transpose(sent)
        start, end = filled, filled + int(received.sum())
        if end > len(bins.terms):
            bins.terms = Terms.join([bins.terms, Terms.empty(end // 4 + end - start, batch.width)])
        room = bins.terms[start:end]
        self.channel.exchange(outgoing.arrays, sent.sum(axis=1), room.arrays, received.sum(axis=1))
        for sizes in received:
            bins.bounds[len(bins.bounds)] = np.cumsum(np.append(filled, sizes))
            filled += int(sizes.sum())
        return filled

    def _threshold(self, grades: np.ndarray, count: int) -> int:
        """Return the highest grade that `count` terms of all ranks reach, given ours sorted."""
        reached, missed = 0, int(self.channel.roll_call(grades.max(initial=0)).max()) + 1
        while missed - reached > 1:
            probes = reached + (missed - reached) * np.arange(_PROBES + 2) // (_PROBES + 1)
            enough = self.total(len(grades) - np.searchsorted(grades, probes)) >= count
            reached, missed = int(probes[enough][-1]), int(probes[~enough][0])
        return reached


def _padded(batches: list[Batch], steps: int) -> list[Batch]:
    """Add empty batches, so that every rank takes part in every exchange."""
    return batches + [Batch(0, partial(Terms.empty, 0))] * (steps - len(batches))
