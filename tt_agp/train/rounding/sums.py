"""Rounding a sum of images to a rank or a tolerance, formed first or through a random sketch."""

import numpy as np

from pauli_agp.hamiltonians.mpo import add_cores
from pauli_agp.limits import MEMORY
from tt_agp.train.linalg.chain import Chain, dense, from_dense
from tt_agp.train.linalg.contraction import Images
from tt_agp.train.linalg.orthogonal import cut_back, round_by_svd
from tt_agp.train.rounding.sketch import Sketch

_FIRST_RANK = 16
_SPARE = 6  # columns of a sketch beyond the rank that it is trusted to find


def form_and_round(
    images: Images, max_rank: int | None, tolerance: float, max_memory: float | str | None = None
) -> Chain:
    """Form a sum of images at its full rank, and round it by SVD."""
    ranks = images.sizes.sum(axis=(0, 2))
    MEMORY.check(
        4 * 32 * float(ranks[:-1] @ ranks[1:].astype(float)),
        f"Rounding a train of rank {ranks.max()} by SVD",
        "Use randomised rounding or a lower max_rank",
        max_memory,
    )
    terms, tables = [], images.trains.table.reshape(len(images.scales), -1)
    for scale, power, table in zip(images.scales, images.powers, tables, strict=True):
        train, cores = images.trains._replace(table=table), []
        for map_core, core in zip(images.maps.dense(power), dense(train), strict=True):
            product = np.tensordot(map_core, core, (2, 1)).transpose(0, 3, 1, 2, 4)
            cores.append(product.reshape(len(map_core) * len(core), 4, -1))
        terms.append([scale * cores[0], *cores[1:]])
    formed = from_dense(add_cores(terms), images.trains.parities)
    return round_by_svd(formed, max_rank, tolerance)[0]


def sketch_and_round(
    images: Images,
    max_rank: int | None,
    tolerance: float,
    rng: np.random.Generator,
    max_memory: float | str | None = None,
) -> Chain:
    """Round a sum of images without forming it: randomise, then orthogonalise.

    The method is that of Al Daas et al., arXiv:2110.04393. The sketch doubles until the rank or
    the tolerance leaves some of it unused in every sector.
    """
    sizes, sectors = images.sizes.sum(axis=0), 2 ** images.trains.parities.bit_count()
    most = min(int(sizes.max()), 4 ** min(images.num_sites // 2, 30))
    size = -(-(_FIRST_RANK if max_rank is None else 2 * max_rank) // sectors)
    while True:
        size = min(size, most) + _SPARE
        train = cut_back(_projected(images, size, rng, max_memory), max_rank, tolerance)[0]
        if train.sizes.max() <= size - _SPARE:
            return train
        size *= 2


def project(
    images: Images, rank: int, rng: np.random.Generator, max_memory: float | str | None = None
) -> Chain:
    """Return a left-orthogonal train near a sum of images, of a little over this rank.

    One sketch is all that it takes, so it is neither as near nor as small as a rounding.
    """
    size = (rank >> images.trains.parities.bit_count()) + _SPARE
    return _projected(images, size, rng, max_memory)


def _projected(
    images: Images, size: int, rng: np.random.Generator, max_memory: float | str | None
) -> Chain:
    sizes, sectors = images.sizes.sum(axis=0), 2 ** images.trains.parities.bit_count()
    MEMORY.check(
        8.0 * size * (sizes.sum() + 48 * sizes.max() + 16 * sectors * size * len(sizes)),
        f"Rounding to rank {sectors * size}",
        "Set a lower max_rank",
        max_memory,
    )
    return Sketch(images, size, rng).project()
