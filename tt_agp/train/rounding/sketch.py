"""Random sketches of a sum of images: its norm, and the frames that it would need."""

import numpy as np

from pauli_agp.compiled.compact import kernel
from tt_agp.train.linalg.blocks import (
    PLAIN,
    SECTORS,
    TURNED,
    append_rows,
    fused,
    orthonormal_rows,
    principal_rows,
    product,
    update,
    zeros,
)
from tt_agp.train.linalg.chain import (
    START,
    Chain,
    blank,
    capacity,
    from_sizes,
    item,
    put,
    trimmed,
)
from tt_agp.train.linalg.contraction import Images, edge, environments, open_image
from tt_agp.train.linalg.orthogonal import frobenius, leading, pass_on, start
from tt_agp.train.rounding.probe import random_train


class Sketch:
    """A sum of images, multiplied from the right by a random train of `size` states a sector.

    Attributes:
        images: The sum.
        rights: For each term, what lies to the right of each bond, sketched.
        norm: An estimate of the sum's norm, unbiased in its square.
    """

    def __init__(self, images: Images, size: int, rng: np.random.Generator) -> None:
        self.images, self.size, sizes = images, size, images.sizes
        self._parities, self._sector = images.trains.parities, int(sizes[0, -1].argmax())
        self._formed = sizes.sum(axis=0)
        probe = random_train(images.num_sites, self._parities, self._sector, size, rng)
        self.rights, total = environments(images.mirrored(), probe)
        self.norm = frobenius(total)

    def enrich(self, train: Chain, rank: int, floor: float = 0.0) -> Chain:
        """Widen a right-orthogonal train to `rank` with the sum's leading directions, as in AMEn.

        The operator stays the same, and comes back left-orthogonal.
        """
        room = capacity(self.images.num_sites, self._parities, self._sector)
        return self._widened(train, rank, np.minimum(room, train.sizes + self.size), floor, False)

    def project(self) -> Chain:
        """Return the sum, left-orthogonal, within the frames that the sketch spans."""
        room = capacity(self.images.num_sites, self._parities, self._sector)
        sizes = np.zeros_like(room)
        sizes[0, 0] = sizes[-1, self._sector] = 1
        nothing = from_sizes(self._parities, sizes, np.zeros(4))
        room = np.minimum(np.minimum(room, self._formed), self.size)
        return self._widened(nothing, SECTORS * self.size, room, 0.0, True)

    def _widened(
        self, train: Chain, rank: int, room: np.ndarray, floor: float, project: bool
    ) -> Chain:
        most = np.maximum(np.minimum(room, rank), train.sizes)
        result = blank(train, from_sizes(self._parities, most, train.data).length)
        _widen(train, self.images, self.rights, rank, room, floor, project, result)
        return trimmed(result)


@kernel
def _widen(
    train: Chain,
    images: Images,
    rights: Chain,
    rank: int,
    room: np.ndarray,
    floor: float,
    project: bool,
    result: Chain,
) -> None:
    """Add sampled directions to each frame, up to `rank` in all and `room` in each sector."""
    bonds, x = len(train.table), start(train, result)
    tests = item(train, START).rows
    sides = [edge(tests, scale) for scale in images.scales]  # environments, then their open sites
    for site in range(bonds - 1):
        sample = zeros(item(rights, bonds - 2 - site).rows, fused(train.letters, tests))
        for term in range(len(sides)):
            sides[term] = open_image(images, term, site, sides[term])
            right = item(rights, (term + 1) * bonds - 2 - site)
            update(sample.data, 1.0, 1.0, product(right, PLAIN, sides[term], PLAIN).data)
        if site == bonds - 2:
            put(result, site + 1, sample if project else x)
            return
        frame = orthonormal_rows(x)
        known = product(product(sample, PLAIN, frame, TURNED), PLAIN, frame, PLAIN)
        update(sample.data, 1.0, -1.0, known.data)
        directions, values = principal_rows(sample)
        extra, row = rank, 0
        for q in range(SECTORS):
            extra, most = extra - frame.rows[q], min(room[site + 1, q], frame.columns[q])
            for k in range(directions.rows[q]):
                if frame.rows[q] + k >= most or values[row] < floor:
                    values[row] = -1.0
                row += 1
        frame = orthonormal_rows(append_rows(frame, directions, leading(values, extra)))
        put(result, site + 1, frame)
        for term in range(len(sides)):
            sides[term] = product(frame, PLAIN, sides[term], TURNED)
        x, tests = pass_on(x, frame, train, site), frame.rows
