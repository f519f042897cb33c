"""The cores of a train as blocks in one array, which is how the kernels take them.

Two parities of a Pauli string matter. Bit 0 counts its Ys, and a real h turns it over in each
bracket. Bit 1 counts its Ys and Zs, and stays if h commutes with flipping every qubit. The bits in
use are a train's `parities`. A state of a bond has the sector of the strings to its left.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.compiled.compact import kernel, subroutine
from tt_agp.train.linalg.blocks import NO_SIZES, SECTORS, Blocks, Sizes, flip

BOTH = 3
START: Any = np.intp(0)  # numba would compile a function anew for a literal 0
CHARGES = np.array([0, 0, 3, 2], dtype=np.uint8)  # of I, X, Y and Z
XOR = np.arange(SECTORS)[:, None] ^ np.arange(SECTORS)
# Where an item lies among the entries, and the shapes of its blocks.
ITEM = np.dtype(
    [("start", "p"), ("stop", "p"), ("rows", "p", SECTORS), ("columns", "p", SECTORS)], align=True
)


class Chain(NamedTuple):
    """An item of `Blocks` for each bond, the two ends included.

    In a train, item k + 1 is core k as the matrix [right bond, (letter, left bond)], and item 0
    has no columns. So the rows of item k are the states of bond k. Several trains may follow one
    another.

    Attributes:
        data: The entries.
        table: An `ITEM` for each bond.
        letters: The charge of each letter.
    """

    data: np.ndarray
    table: np.ndarray
    letters: np.ndarray

    @property
    def parities(self) -> int:
        """The bits that sort the states into sectors."""
        return int(self.letters[2])

    @property
    def sizes(self) -> np.ndarray:
        """The states of each bond, by sector."""
        return self.table["rows"]

    @property
    def ranks(self) -> np.ndarray:
        """The states of each bond."""
        return self.sizes.sum(axis=1)

    @property
    def sector(self) -> int:
        """The sector of every string of the train."""
        return int(self.sizes[-1].argmax())

    @property
    def length(self) -> int:
        """The entries in use."""
        return int(self.table["stop"][-1])

    def entries(self, k: int) -> np.ndarray:
        """Return a view of the entries of one item."""
        return self.data[self.table["start"][k] : self.table["stop"][k]]


@kernel
def item(chain: Chain, k: int) -> Blocks:
    """Return a view of one item."""
    at = chain.table[k]
    n = at.columns
    return Blocks(chain.data[at.start : at.stop], bond(chain, k), (n[0], n[1], n[2], n[3]))


@subroutine(forceinline=True)
def bond(chain: Chain, k: int) -> Sizes:
    """Return the rows of one item."""
    m = chain.table[k].rows
    return m[0], m[1], m[2], m[3]


@subroutine
def put(chain: Chain, k: int, a: Blocks) -> None:
    """Write item k behind the one before it."""
    at, start = chain.table[k], chain.table[k - 1].stop if k else 0
    at.start, at.stop = start, start + len(a.data)
    for q in range(SECTORS):
        at.rows[q], at.columns[q] = a.rows[q], a.columns[q]
    for e in range(len(a.data)):
        chain.data[np.uintp(start + e)] = a.data[e]


@subroutine
def put_end(chain: Chain, k: int, sizes: Sizes) -> None:
    """Write the item with which a train starts."""
    put(chain, k, Blocks(chain.data[:0], sizes, NO_SIZES))


def blank(like: Chain, entries: int | None = None) -> Chain:
    """Return room for a kernel's output: as many items, and by default as many entries."""
    data = np.empty(len(like.data) if entries is None else entries)
    return Chain(data, np.empty_like(like.table), like.letters)


def trimmed(chain: Chain) -> Chain:
    """Give back the room that a kernel did not use."""
    return chain._replace(data=chain.data[: chain.length].copy())


def mirror(chain: Chain, trains: int = 1) -> Chain:
    """Return each train read from its other end, so that each sweep is written one way only."""
    _mirror(chain, len(chain.table) // trains, result := blank(chain))
    return result


@kernel
def _mirror(chain: Chain, bonds: int, result: Chain) -> None:
    for first in range(0, len(chain.table), bonds):
        last = first + bonds - 1
        put_end(result, first, bond(chain, last))
        for k in range(bonds - 1):
            core = flip(item(chain, last - k), chain.letters, bond(chain, last - k - 1))
            put(result, first + k + 1, core)


def joined(chains: Sequence[Chain]) -> Chain:
    """Return the trains one after another."""
    if len(chains) == 1:
        return chains[0]
    table = np.frombuffer(bytearray().join(chain.table.data for chain in chains), ITEM)
    before = np.cumsum([0, *(len(chain.data) for chain in chains[:-1])])
    for field in ("start", "stop"):
        table[field] += before.repeat(len(chains[0].table))
    return Chain(np.concatenate([chain.data for chain in chains]), table, chains[0].letters)


def from_sizes(parities: int, sizes: np.ndarray, data: np.ndarray) -> Chain:
    """Lay out a train, given the states of each bond by sector and the entries of its blocks."""
    letters = CHARGES & parities
    table = np.zeros(len(sizes), dtype=ITEM)
    table["rows"] = sizes
    table["columns"][1:] = table["rows"][:-1, XOR[letters]].sum(axis=1)
    table["stop"] = np.cumsum((table["rows"] * table["columns"]).sum(axis=1))
    table["start"][1:] = table["stop"][:-1]
    return Chain(data, table, letters)


def sectors(parities: int) -> list[int]:
    """Return the sectors that these parities tell apart."""
    return [q for q in range(SECTORS) if q & parities == q]


def zero(num_sites: int, parities: int = BOTH) -> Chain:
    """Return the zero train."""
    sizes = np.tile([1, 0, 0, 0], (num_sites + 1, 1))
    return from_sizes(parities, sizes, np.zeros(num_sites * int((CHARGES & parities == 0).sum())))


def from_dense(cores: Sequence[np.ndarray], parities: int = BOTH) -> Chain:
    """Pack cores (r, 4, r′) under those of the `parities` that their zeros bear out exactly.

    If any does, the states of each bond are sorted by sector, and those never reached are dropped.
    """
    labels = [np.zeros(1, dtype=np.intp)]
    for core in cores:
        if not parities:
            break
        left, letter, right = np.nonzero(core * (labels[-1] >= 0)[:, None, None])
        if not len(left):
            return zero(len(cores), parities)
        arriving, label = labels[-1][left] ^ CHARGES[letter], np.full(core.shape[2], -1)
        label[right] = arriving
        parities &= ~int(np.bitwise_or.reduce(arriving ^ label[right]))
        labels.append(label)
    if not parities:
        sizes = np.outer([1, *(core.shape[2] for core in cores)], [1, 0, 0, 0])
        return from_sizes(0, sizes, np.concatenate([core.T.ravel() for core in cores]))
    members = [(label & parities == XOR[0][:, None]) & (label >= 0) for label in labels]
    kept = [np.nonzero(member) for member in members]  # the sector and the index of each state
    data = [
        core.T[j][:, :, i][_allowed(left, right, CHARGES & parities)]
        for core, (left, i), (right, j) in zip(cores, kept, kept[1:], strict=False)
    ]
    return from_sizes(parities, np.array([m.sum(axis=1) for m in members]), np.concatenate(data))


def dense(chain: Chain) -> list[np.ndarray]:
    """Return the cores as arrays (r, 4, r′), with the states of each bond in order of sector."""
    return list(dense_cores(chain))


def dense_cores(chain: Chain) -> Iterator[np.ndarray]:
    """Yield what `dense` lists."""
    for k, (left, right) in enumerate(pairwise(state_sectors(chain)), 1):
        core = np.zeros((len(left), 4, len(right)))
        core.T[_allowed(left, right, chain.letters)] = chain.entries(k)
        yield core


def state_sectors(chain: Chain) -> list[np.ndarray]:
    """Return the sector of each state of each bond."""
    return [XOR[0].repeat(sizes) for sizes in chain.sizes]


def _allowed(left: np.ndarray, right: np.ndarray, letters: np.ndarray) -> np.ndarray:
    return right[:, None, None] == letters[:, None] ^ left


def relaxed(chain: Chain, parities: int) -> Chain:
    """Return the same train in the larger blocks of fewer parities."""
    if chain.parities == parities:
        return chain
    return from_dense(dense(chain), parities)


@lru_cache(maxsize=8)
def capacity(num_sites: int, parities: int, sector: int) -> np.ndarray:
    """Return the most states that each bond can use in each sector: the strings on either side."""
    step = (XOR[:, :, None] == CHARGES & parities).sum(axis=2)
    strings = np.zeros((num_sites + 1, SECTORS), dtype=np.intp)
    strings[0, 0] = 1
    for k in range(min(num_sites, 16)):  # beyond that, there are more than any rank
        strings[k + 1] = step @ strings[k]
    strings[17:] = strings[min(num_sites, 16)]
    return np.minimum(strings, strings[::-1, XOR[sector]])
