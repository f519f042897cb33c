"""Images of trains under maps, contracted a site at a time and never formed.

An environment E[i, (a, j)] holds the sites to one side of a bond: i is a bond of the train that
tests, a a channel of the map, and j a bond of the train that is mapped.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from pauli_agp.compiled.compact import kernel, subroutine
from pauli_agp.compiled.products import add_strip
from tt_agp.train.linalg.blocks import (
    PLAIN,
    SECTORS,
    TURNED,
    Blocks,
    Sizes,
    corners,
    flip,
    fused,
    offsets,
    product,
    update,
    zeros,
)
from tt_agp.train.linalg.chain import ITEM, START, XOR, Chain, bond, item, joined, mirror, put
from tt_agp.train.linalg.maps import INTO, LEFT, OUT, RIGHT, Maps


class Images(NamedTuple):
    """The sum over terms t of scales[t] × the map of number powers[t], applied to train t."""

    scales: np.ndarray
    powers: np.ndarray
    trains: Chain
    maps: Maps

    @classmethod
    def of(cls, maps: Maps, *terms: tuple[float, int, Chain]) -> Self:
        """Gather terms (scale, power, train), which have the maps' parities."""
        scales, powers, trains = zip(*terms, strict=True)
        return cls(np.array(scales, dtype=float), np.array(powers), joined(trains), maps)

    @property
    def num_sites(self) -> int:
        """The length of each train."""
        return self.maps.table.shape[1]

    @property
    def sizes(self) -> np.ndarray:
        """The states by term, bond and sector that the sum would have if it were formed."""
        trains = self.trains.sizes.reshape(len(self.scales), -1, SECTORS)
        return (trains[:, :, XOR] @ self.maps.channels[self.powers][..., None])[..., 0]

    def mirrored(self) -> "Images":
        """Return the sum read from its other end."""
        trains = mirror(self.trains, len(self.scales))
        return Images(self.scales, self.powers, trains, self.maps.mirrored())


class MapCore(NamedTuple):
    """One site of a map.

    Attributes:
        entries: The indices (left, out, in, right) of each entry.
        values: The entries.
        charges: The charges of each of those indices.
        roles: Which of them `route` finds in the rows and the columns of its source, and which it
            puts in the rows and the columns of its target.
    """

    entries: np.ndarray
    values: np.ndarray
    charges: Sequence[np.ndarray]
    roles: tuple[int, int, int, int]


@kernel
def map_core(maps: Maps, power: int, site: int, letters: np.ndarray) -> MapCore:
    """Return a view of one site, in the roles that `open_site` needs."""
    t, (near, far) = maps.table[power, site], maps.sides
    charges = maps.charges[t[2] : t[3]], letters, letters, maps.charges[t[4] : t[5]]
    roles = INTO, near, far, OUT
    return MapCore(maps.entries[t[0] : t[1]], maps.values[t[0] : t[1]], charges, roles)


@kernel
def route(source: Blocks, core: MapCore, carried: Sizes, tests: Sizes) -> Blocks:
    """Apply a map's core to T[(u, j), (v, i)], which changes u and v and leaves j and i alone.

    j has the sizes `carried`, and i has `tests`.
    """
    entries, values, (u, v, new_u, new_v) = core.entries, core.values, core.roles
    of_u, of_v = core.charges[u], core.charges[v]
    of_new_u, of_new_v = core.charges[new_u], core.charges[new_v]
    target = zeros(fused(of_new_u, carried), fused(of_new_v, tests))
    down, across = offsets(of_u, carried), offsets(of_v, tests)
    new_down, new_across = offsets(of_new_u, carried), offsets(of_new_v, tests)
    shape = np.empty((5, SECTORS), dtype=np.intp)  # an array is indexed faster than a tuple
    for q in range(SECTORS):
        shape[0, q], shape[1, q] = corners(source)[q], source.columns[q]
        shape[2, q], shape[3, q], shape[4, q] = corners(target)[q], target.columns[q], carried[q]
    data, out = source.data, target.data
    for sector in range(SECTORS):
        width = tests[sector]
        for e in range(len(values) if width else 0):
            a, b = entries[e, np.uintp(u)], entries[e, np.uintp(v)]
            c, d = entries[e, np.uintp(new_u)], entries[e, np.uintp(new_v)]
            q, r = (sector ^ of_v[b]) & 3, (sector ^ of_new_v[d]) & 3
            step, stride = shape[1, q], shape[3, r]
            here = shape[0, q] + down[q, a] * step + across[q, b]
            there = shape[2, r] + new_down[r, c] * stride + new_across[r, d]
            height, value = shape[4, (q ^ of_u[a]) & 3], values[e]
            for i in range(0, width - 3, 4):
                add_strip(4, height, value, (data, here + i, step), (out, there + i, stride))
            if width & 2:
                i = width & -4
                add_strip(2, height, value, (data, here + i, step), (out, there + i, stride))
            if width & 1:
                i = width - 1
                add_strip(1, height, value, (data, here + i, step), (out, there + i, stride))
    return target


@subroutine
def open_site(flipped: Blocks, site: MapCore, core: Blocks, tests: Sizes) -> Blocks:
    """Take a site into E[j, (a, i)], leaving its letter open: U[(a′, j′), (letter, i)]."""
    partial = product(flip(core, site.charges[INTO], flipped.rows), TURNED, flipped, PLAIN)
    return route(partial, site, core.rows, tests)


@kernel
def open_image(images: Images, term: int, site: int, environment: Blocks) -> Blocks:
    """Take a site of one term into an environment. See `open_site`."""
    trains, k = images.trains, term * (images.maps.table.shape[1] + 1) + site
    core = map_core(images.maps, images.powers[term], site, trains.letters)
    flipped = flip(environment, core.charges[core.roles[1]], bond(trains, k))
    return open_site(flipped, core, item(trains, k + 1), environment.rows)


@subroutine
def edge(tests: Sizes, scale: float) -> Blocks:
    """Return the environment at the end of a train, which is one number."""
    environment = zeros(tests, tests)
    environment.data[0] = scale
    return environment


@subroutine
def blank_environments(maps: Maps, powers: np.ndarray, trains: Chain, test: Chain) -> Chain:
    """Return room for the environments of some terms, or of trains of lower ranks than theirs."""
    bonds, size = len(test.table), 0
    for k in range(len(powers) * bonds):
        power, tests, states = powers[k // bonds], bond(test, k % bonds), bond(trains, k)
        for q in range(SECTORS):
            for r in range(SECTORS):
                size += tests[q] * maps.channels[power, k % bonds, q ^ r] * states[r]
    return Chain(np.empty(size), np.empty(len(powers) * bonds, ITEM), test.letters)


def environments(images: Images, test: Chain) -> tuple[Chain, np.ndarray]:
    """Test each term, without its scale, against a train that is in the sum's sector.

    Returns the environment of each term at each bond, and the scaled sum of the last ones.
    """
    return _environments(images, test, len(images.powers))


def inner(images: Images, test: Chain) -> float:
    """Return the inner product of a sum with a train that is in its sector."""
    return float(_environments(images, test, 0)[1].sum())


@kernel
def _environments(images: Images, test: Chain, kept: int) -> tuple[Chain, np.ndarray]:
    bonds, found = (
        len(test.table),
        blank_environments(images.maps, images.powers[:kept], images.trains, test),
    )
    total = edge(bond(test, bonds - 1), 0.0).data
    for term in range(len(images.powers)):
        environment = edge(bond(test, START), 1.0)
        for k in range(bonds):
            if k:
                opened = open_image(images, term, k - 1, environment)
                environment = product(item(test, k), PLAIN, opened, TURNED)
            if kept:
                put(found, term * bonds + k, environment)
        update(environment.data, images.scales[term], 1.0, total)
        total = environment.data
    return found, total


def image_inner(images: Images, first: int, second: int) -> float:
    """Return the inner product of two terms, carrying the Gram matrix of their partial trains."""
    letters, bonds = images.trains.letters, images.num_sites + 1
    gram = Blocks(np.array([images.scales[first] * images.scales[second]]), *[(1, 0, 0, 0)] * 2)
    for site in range(bonds - 1):
        # The states of the first term are the tests. Its site is then applied to them transposed.
        tests, gram = gram.rows, open_image(images, second, site, gram)
        states, gram = gram.rows, flip(gram, letters, tests)
        core = map_core(images.maps, images.powers[first], site, letters)
        carried = item(images.trains, first * bonds + site).rows
        gram = route(gram, core._replace(roles=(LEFT, OUT, INTO, RIGHT)), carried, states)
        gram = product(item(images.trains, first * bonds + site + 1), PLAIN, gram, PLAIN)
        gram = flip(gram, core.charges[RIGHT], states)
        first, second = second, first
    return float(gram.data.sum())
