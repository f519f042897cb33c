"""The random train against which a sum is sketched.

Each slice is an orthogonal matrix of random sign, so every Pauli string maps to a unit vector, and
two strings to uncorrelated ones. Gaussian slices would weigh strings ever more unevenly along the
train.
"""

from functools import lru_cache

import numpy as np

from tt_agp.train.linalg.blocks import SECTORS
from tt_agp.train.linalg.chain import CHARGES, Chain, from_sizes, sectors

_POOL = 8  # the orthogonal matrices from which the slices of each letter are drawn


def random_train(
    num_sites: int, parities: int, sector: int, size: int, rng: np.random.Generator
) -> Chain:
    """Return a train that starts from one state of `sector`, and has `size` in each thereafter."""
    used, drawn = sectors(parities), rng.integers(2 * _POOL, size=(num_sites, 4))
    cores = _orthogonal_matrices(size)[drawn, np.arange(4)].transpose(0, 2, 1, 3)
    first = [cores[0][:, CHARGES & parities == q ^ sector, 0].ravel() for q in used]
    rest = np.tile(cores[1:].reshape(num_sites - 1, 4 * size * size), len(used))
    layout = _layout(num_sites, parities, sector, size)
    return layout._replace(data=np.concatenate([*first, rest.ravel()]))


@lru_cache(maxsize=4)
def _layout(num_sites: int, parities: int, sector: int, size: int) -> Chain:
    sizes = np.zeros((num_sites + 1, SECTORS), dtype=np.intp)
    sizes[0, sector], sizes[1:, sectors(parities)] = 1, size
    return from_sizes(parities, sizes, np.zeros(0))


@lru_cache(maxsize=4)
def _orthogonal_matrices(size: int) -> np.ndarray:
    """Return uniformly distributed orthogonal matrices for each letter, then their negatives."""
    q, r = np.linalg.qr(np.random.default_rng(size).standard_normal((_POOL, 4, size, size)))
    q *= np.sign(r.diagonal(axis1=2, axis2=3))[:, :, None, :]
    return np.concatenate([q, -q])
