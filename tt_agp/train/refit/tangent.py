"""A train's tangent space, in which a Galerkin refit moves all the cores together.

Write the train with left-orthogonal cores U, and with right-orthogonal ones V. Its tangent space
holds the sums over sites k of U…U·Dₖ·V…V, where each Dₖ but the last is orthogonal to Uₖ. Those
terms are orthogonal to each other, so the entries of the Dₖ are coordinates in an orthonormal
basis. B is applied in one pass each way, with no factorisation (Kressner, Steinlechner and
Vandereycken, arXiv:1508.02988).

There is no preconditioner. The diagonal of B varies little here: on Ising chains, scaling by it
saved about a tenth of the steps, and made each as much dearer.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.compiled.compact import kernel, subroutine
from pauli_agp.threads import map_threads
from tt_agp.train.linalg import chain
from tt_agp.train.linalg.blocks import PLAIN, TURNED, Blocks, flip, product, update, zeros
from tt_agp.train.linalg.chain import START, Chain, blank, bond, item, mirror, put, trimmed
from tt_agp.train.linalg.contraction import Images, environments, map_core, open_image, route
from tt_agp.train.linalg.maps import Maps
from tt_agp.train.linalg.orthogonal import left_orthogonal

_SQUARE = np.intp(2)
_WORTH_A_THREAD = 20_000  # opened entries: a pass then takes longer than waking a thread


class Side(NamedTuple):
    """What a pass needs of the train, read in the direction of that pass.

    Attributes:
        maps: The powers of M.
        frames: The orthogonal cores.
        square: The environments of the frames with M², at every bond.
        flipped: The same, as a site is taken into them.
    """

    maps: Maps
    frames: Chain
    square: Chain
    flipped: Chain


class TangentSpace:
    """The equation on a tangent space, whose vectors are laid out like the entries of the train.

    Attributes:
        start: The train itself.
        rhs: b, projected on the space.
    """

    def __init__(
        self, train: Chain, rhs: tuple[Images, Images], eta: float, store: Callable[[Chain], Any]
    ) -> None:
        """Take a rounded train, b as it stands and mirrored, and what stores a result."""
        forward = trimmed(left_orthogonal(train))
        backward = trimmed(left_orthogonal(mirror(forward)))
        if not np.array_equal(forward.sizes, backward.sizes[::-1]):  # some states were redundant
            forward = trimmed(left_orthogonal(mirror(backward)))
        self._store = store
        self._eta, self._sides, tested = eta, [], []
        for b, frames in zip(rhs, (forward, backward), strict=True):
            square = environments(Images.of(b.maps, (1.0, 2, frames)), frames)[0]
            self._sides.append(Side(b.maps, frames, square, flipped := blank(square)))
            _flip_each(b.maps, square, flipped)
            tested.append(environments(b, frames)[0])
        self.start = np.zeros(forward.length)
        self._cores(self.start).entries(-1)[:] = forward.entries(-1)
        self.rhs = np.zeros(forward.length)
        _test_image(rhs[0], *tested, forward, self.rhs)
        _project(self._cores(self.rhs), forward)
        self._opened = _opened(forward, self._sides[0])
        self._threads = len(self._opened.data) > _WORTH_A_THREAD

    def apply(self, x: np.ndarray) -> np.ndarray:
        """Return Bx, projected on the space."""

        def carry(forward: bool) -> np.ndarray:
            steps, (near, far) = self._cores(x), self._sides[:: 1 if forward else -1]
            found = np.zeros_like(x)
            _carry(near, far, mirror(steps) if forward else steps, self._opened, forward, found)
            return found

        from_left, from_right = map_threads(carry, (True, False), worthwhile=self._threads)
        image = self._eta * x - from_left - from_right
        _project(self._cores(image), self._sides[0].frames)
        return image

    def operator(self, x: np.ndarray) -> Any:
        """Return a vector as a train of twice the rank, with the cores [[U, D], [0, V]]."""
        left, right = self._sides[0].frames, mirror(self._sides[1].frames)
        sizes = 2 * left.sizes
        sizes[[0, -1]] //= 2
        result = chain.from_sizes(left.parities, sizes, x)
        result = result._replace(data=np.zeros(result.length))
        _lay_out(left, self._cores(x), right, result)
        return self._store(left_orthogonal(result))

    def _cores(self, x: np.ndarray) -> Chain:
        return self._sides[0].frames._replace(data=x)


def _opened(frames: Chain, side: Side) -> Chain:
    """Return each environment from the left with the next site taken in, and its letter open."""
    images = Images.of(side.maps, (1.0, 2, frames))
    states = images.sizes[0, 1:]
    entries = int((states * frames.table["columns"][1:]).sum())
    _open_each(images, side.square, result := blank(frames, entries))
    return result


@kernel
def _flip_each(maps: Maps, lefts: Chain, result: Chain) -> None:
    for site in range(len(lefts.table) - 1):
        square = map_core(maps, _SQUARE, site, lefts.letters)
        put(
            result,
            site,
            flip(item(lefts, site), square.charges[square.roles[1]], bond(lefts, site)),
        )


@kernel
def _open_each(images: Images, lefts: Chain, result: Chain) -> None:
    for site in range(len(lefts.table) - 1):
        put(result, site, open_image(images, START, site, item(lefts, site)))


@subroutine
def _deposit(core: Blocks, frames: Chain, site: int, found: np.ndarray) -> None:
    at = frames.table[site + 1]
    update(found[at.start : at.stop], 1.0, 1.0, core.data)


@kernel
def _project(cores: Chain, frames: Chain) -> None:
    """Remove from each core but the last its part along the frame."""
    for k in range(1, len(frames.table) - 1):
        core, frame = item(cores, k), item(frames, k)
        along = product(product(core, PLAIN, frame, TURNED), PLAIN, frame, PLAIN)
        update(core.data, 1.0, -1.0, along.data)


@kernel
def _test_image(
    images: Images, lefts: Chain, rights: Chain, frames: Chain, found: np.ndarray
) -> None:
    last = len(frames.table) - 2
    for site in range(last + 1):
        opened = open_image(images, START, site, item(lefts, site))
        _deposit(product(item(rights, last - site), PLAIN, opened, PLAIN), frames, site, found)


@kernel
def _carry(
    near: Side, far: Side, steps: Chain, fixed: Chain, forward: bool, found: np.ndarray
) -> None:
    """Add the effect of M² on each site from the Dₖ that lie behind it, and going forward its own.

    `moved` is the environment of all the terms whose Dₖ has been passed. The cores of `far` and of
    `steps` are mirrored, which is how an environment takes them in.
    """
    last, ends = len(near.frames.table) - 2, bond(near.frames, START)
    moved = zeros(ends, ends)
    for site in range(last + 1):
        square = map_core(near.maps, _SQUARE, site, steps.letters)
        charges, tests, other = square.charges[square.roles[1]], moved.rows, last - site
        if not forward:
            _deposit(product(moved, PLAIN, item(fixed, other), PLAIN), far.frames, other, found)
        partial = product(item(steps, other + 1), TURNED, item(near.flipped, site), PLAIN)
        onward = product(item(far.frames, other + 1), TURNED, flip(moved, charges, tests), PLAIN)
        update(partial.data, 1.0, 1.0, onward.data)
        opened = route(partial, square, bond(near.frames, site + 1), tests)
        if forward:
            _deposit(
                product(item(far.square, other), PLAIN, opened, PLAIN), near.frames, site, found
            )
        moved = product(item(near.frames, site + 1), PLAIN, opened, TURNED)


@kernel
def _lay_out(left: Chain, steps: Chain, right: Chain, result: Chain) -> None:
    """Fill the cores of a zero train. On each bond the states of U come first in each sector."""
    last = len(left.table) - 1
    for k in range(1, last + 1):
        before, after, here, there = bond(left, k - 1), bond(left, k), left.table[k].start, 0
        other, wide = right.table[k].start, item(result, k).data
        for q in range(4):
            stride = result.table[k].columns[q]
            lower = 0 if k == last else after[q] * stride
            for _ in range(after[q]):
                for letter in range(4):
                    width = before[(q ^ left.letters[letter]) & 3]
                    for i in range(width):
                        if k < last:
                            wide[there + i] = left.data[here + i]
                        wide[there + lower + i] = steps.data[here + i]
                        if k > 1:
                            wide[there + lower + width + i] = right.data[other + i]
                    here, other = here + width, other + width
                    there += width if k == 1 else 2 * width
            there += lower
