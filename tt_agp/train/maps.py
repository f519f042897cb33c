"""The bracket M = −i[h, ·] and its square, as real TT operators with sparse cores.

In the Pauli basis, multiplying by h from the right is the complex conjugate of multiplying from
the left, so M is twice the imaginary part of the left product. Each open channel of h therefore
becomes a real and an imaginary channel.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from pauli_agp.limits import MEMORY
from tt_agp.train.construction import Automaton

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# [letter, out, in]: the coefficient of σ_out in σ_letter σ_in
_PRODUCT = np.trace(_PAULIS[None, :, None] @ _PAULIS[:, None, None] @ _PAULIS, 0, 3, 4) / 2
# The same with each complex number written as the real 2 × 2 block that multiplies by it.
_REAL_PRODUCT = np.array([[_PRODUCT.real, _PRODUCT.imag], [-_PRODUCT.imag, _PRODUCT.real]])


class Entries(NamedTuple):
    """The nonzero entries W[left, out, in, right] of one core."""

    left: np.ndarray
    out: np.ndarray
    into: np.ndarray
    right: np.ndarray
    value: np.ndarray

    def mirrored(self) -> "Entries":
        """Swap the two bonds."""
        return self._replace(left=self.right, right=self.left)

    def take(self, index: np.ndarray) -> "Entries":
        """Select some of the entries."""
        return Entries(*(column[index] for column in self))


@dataclass(frozen=True)
class MapCore:
    """One core of a linear map on trains, with its two ranks."""

    entries: Entries
    left_rank: int
    right_rank: int

    @cached_property
    def routes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each entry as a source (left, in), a target (out, right) and a value."""
        e = self.entries
        return 4 * e.left + e.into, self.right_rank * e.out + e.right, e.value

    def dense(self) -> np.ndarray:
        """Return the array W[left, out, in, right]."""
        array = np.zeros((self.left_rank, 4, 4, self.right_rank))
        array[self.entries[:4]] = self.entries.value
        return array


@dataclass(frozen=True, eq=False)
class TrainMap:
    """A linear map on trains."""

    cores: list[MapCore]

    @classmethod
    def identity(cls, num_sites: int) -> Self:
        """Return the identity map."""
        letters, channel = np.arange(4), np.zeros(4, dtype=np.intp)
        return cls(
            [MapCore(Entries(channel, letters, letters, channel, np.ones(4)), 1, 1)] * num_sites
        )

    @classmethod
    def bracket(cls, h: Automaton) -> Self:
        """Return −i[h, ·]."""
        sites = []
        for core in h.cores:
            left, letter, right = np.nonzero(core)
            blocks = core[left, letter, right, None, None] * _REAL_PRODUCT[:, :, letter]
            row, column, entry, out, into = where = np.nonzero(blocks)
            sites.append(
                Entries(2 * left[entry] + row, out, into, 2 * right[entry] + column, blocks[where])
            )
        # Enter real and unstarted; leave imaginary and ended.
        sites[0] = sites[0].take(sites[0].left == 0)
        last = sites[-1].take(sites[-1].right == 2 * h.cores[-1].shape[2] - 1)
        sites[-1] = last._replace(right=0 * last.right, value=2 * last.value)
        return cls._compressed(sites)

    def squared(self, max_memory: float | str | None = None) -> Self:
        """Return the map applied twice."""
        pairs = [len(core.entries.value) ** 2 // 4 for core in self.cores]
        MEMORY.check(
            100 * sum(pairs),
            f"Squaring a bracket of rank {max(self.ranks)}",
            "Use the pauli backend, which suits densely coupled problems",
            max_memory,
        )
        sites = []
        for core in self.cores:
            i, j = np.nonzero(core.entries.into[:, None] == core.entries.out)
            a, b = core.entries.take(i), core.entries.take(j)
            left, right = a.left * core.left_rank + b.left, a.right * core.right_rank + b.right
            sites.append(Entries(left, a.out, b.into, right, a.value * b.value))
        return self._compressed(sites)

    @classmethod
    def _compressed(cls, sites: list[Entries]) -> Self:
        for _ in range(2):
            sites = [site.mirrored() for site in reversed(_merge_channels(sites))]
        ranks = [int(site.left.max(initial=0)) + 1 for site in sites] + [1]
        return cls(
            [MapCore(site, *pair) for site, pair in zip(sites, pairwise(ranks), strict=True)]
        )

    @cached_property
    def ranks(self) -> list[int]:
        """The rank of each bond, and of the two ends."""
        return [core.left_rank for core in self.cores] + [1]

    @cached_property
    def mirrored(self) -> "TrainMap":
        """The map read from its other end."""
        other = TrainMap(
            [MapCore(c.entries.mirrored(), c.right_rank, c.left_rank) for c in self.cores[::-1]]
        )
        vars(other)["mirrored"] = self
        return other


def _merge_channels(sites: list[Entries]) -> list[Entries]:
    """Drop the channels that nothing feeds, and merge those that are fed alike, up to sign.

    Only exact equality counts, so the map does not change. This nearly halves the rank of M²,
    since commuting terms reach a bond alike in either order.
    """
    result = []
    target, sign = np.zeros(1, dtype=np.intp), np.ones(1)
    for site, following in zip(sites, [*sites[1:], None], strict=True):
        site = _sum_repeats(
            site._replace(left=target[site.left], value=sign[site.left] * site.value)
        )
        starts = np.flatnonzero(np.diff(site.right, prepend=-1))
        width = max(site.right.max(initial=0), following.left.max(initial=0) if following else 0)
        target, sign = np.zeros(width + 1, dtype=np.intp), np.zeros(width + 1)
        sign[site.right[starts]] = np.sign(site.value[starts]) if following else 1.0
        value = site.value * sign[site.right]
        feeds = np.column_stack([16 * site.left + 4 * site.out + site.into, value])
        seen: dict[bytes, int] = {}
        kept = np.zeros(len(value), dtype=bool)
        for start, stop in pairwise([*starts.tolist(), len(value)]):
            feed = feeds[start:stop].tobytes()
            kept[start:stop] = feed not in seen
            target[site.right[start]] = seen.setdefault(feed, len(seen))
        result.append(site._replace(right=target[site.right], value=value).take(kept))
    return result


def _sum_repeats(site: Entries) -> Entries:
    """Sort by right channel and add up repeats, in order of value so that equal sums stay equal."""
    key = ((site.right * (site.left.max(initial=0) + 1) + site.left) * 4 + site.out) * 4 + site.into
    order = np.lexsort((site.value, key))
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    sums = np.add.reduceat(site.value[order], starts)
    return site.take(order[starts[sums != 0]])._replace(value=sums[sums != 0])
