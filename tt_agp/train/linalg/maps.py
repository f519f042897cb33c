"""Maps of trains: TT operators with sparse cores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tt_agp.train.linalg.chain import CHARGES, XOR

LEFT, OUT, INTO, RIGHT = range(4)


class SparseCore(NamedTuple):
    """The nonzero entries W[left, out, in, right] of a core, and the charges of its right bond."""

    entries: np.ndarray
    values: np.ndarray
    charges: np.ndarray


TrainMap = Sequence[SparseCore]


class Maps(NamedTuple):
    """Several maps in the flat form that the kernels take. Number k is Mᵏ.

    Attributes:
        entries: The four indices of every entry.
        values: The entries.
        charges: The charge of every channel.
        table: For each map and site, the start and stop of its entries, of the channels on its
            left, and of those on its right.
        channels: For each map and bond, the number of channels in each sector.
        sides: The columns of `entries` by which a sweep enters a site, and leaves it.
    """

    entries: np.ndarray
    values: np.ndarray
    charges: np.ndarray
    table: np.ndarray
    channels: np.ndarray
    sides: tuple[int, int] = LEFT, RIGHT

    def mirrored(self) -> "Maps":
        """Return the maps read from their other end."""
        table, channels = self.table[:, ::-1].copy(), self.channels[:, ::-1].copy()
        return self._replace(table=table, channels=channels, sides=self.sides[::-1])

    def relaxed(self, parities: int) -> "Maps":
        """Return the maps with their channels told apart by these parities alone."""
        merging = XOR[0][:, None] & parities == XOR[0]
        return self._replace(charges=self.charges & parities, channels=self.channels @ merging)

    def dense(self, power: int) -> list[np.ndarray]:
        """Return the cores W[left, out, in, right] of one map."""
        cores = []
        for start, stop, *ends in self.table[power]:
            cores.append(np.zeros((ends[1] - ends[0], 4, 4, ends[3] - ends[2])))
            cores[-1][tuple(self.entries[start:stop].T)] = self.values[start:stop]
        return cores


def flattened(*maps: TrainMap) -> Maps:
    """Return the identity and then these maps, for the kernels."""
    letters = np.arange(4, dtype=np.uint32)
    one = SparseCore(np.outer(letters, np.array([0, 1, 1, 0], np.uint32)), np.ones(4), CHARGES[:1])
    end = SparseCore(one.entries[:0], one.values[:0], one.charges)
    cores = [core for cores in ([one] * len(maps[0]), *maps) for core in (end, *cores)]
    entries, values, charges = map(np.concatenate, zip(*cores, strict=True))
    counts = np.array([(len(core.values), len(core.charges)) for core in cores])
    stops = counts.cumsum(axis=0)
    spans = np.stack([stops - counts, stops], axis=2).reshape(len(maps) + 1, -1, 2, 2)
    table = np.concatenate([spans[:, 1:, 0], spans[:, :-1, 1], spans[:, 1:, 1]], axis=2)
    bonds = np.arange(len(cores)).repeat(counts[:, 1])
    channels = np.bincount(4 * bonds + charges, minlength=4 * len(cores))
    return Maps(entries, values, charges, table, channels.reshape(len(maps) + 1, -1, 4))


def identity(num_sites: int) -> Maps:
    """Return the identity, as the only map that is to be used."""
    nothing = SparseCore(np.zeros((0, 4), dtype=np.uint32), np.zeros(0), CHARGES[:1])
    return flattened([nothing] * num_sites)
