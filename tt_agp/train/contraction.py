"""Images of trains under maps, contracted a site at a time and never formed.

An environment E[i, a, j] holds the sites to one side of a bond: i is a bond of the train that
tests, a a channel of the map, and j a bond of the train that is mapped.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pauli_agp.jit import njit
from tt_agp.train.linalg import Cores, mirror, unfold
from tt_agp.train.maps import MapCore, TrainMap

EDGE = np.ones((1, 1, 1))


@njit(nogil=True, fastmath={"contract"})
def route(
    data: np.ndarray, source: np.ndarray, target: np.ndarray, value: np.ndarray, out: np.ndarray
) -> None:
    """Apply a sparse matrix to the middle axis of `data`, and add the product to `out`."""
    for i in range(data.shape[0]):
        block, result = data[i], out[i]
        for entry in range(len(value)):
            # Unsigned indices spare the test for a negative one.
            s, t, v = np.uint64(source[entry]), np.uint64(target[entry]), value[entry]
            for k in range(block.shape[1]):
                result[t, k] += v * block[s, k]


def open_site(environment: np.ndarray, map_core: MapCore, core: np.ndarray) -> np.ndarray:
    """Take a site into an environment, leaving its letter open: U[(i, letter), (a′, j′)]."""
    tests, rank = len(environment), core.shape[2]
    data = unfold(environment) @ core.reshape(len(core), -1)
    out = np.zeros((tests, 4 * map_core.right_rank, rank))
    route(data.reshape(tests, -1, rank), *map_core.routes, out)
    return out.reshape(4 * tests, -1)


def close_site(opened: np.ndarray, frame: np.ndarray, map_core: MapCore) -> np.ndarray:
    """Test an open site against the columns of `frame`, which gives the next environment."""
    return (frame.T @ opened).reshape(frame.shape[1], map_core.right_rank, -1)


def flat(environment: np.ndarray) -> np.ndarray:
    """View an environment as a matrix with a row for each test."""
    return environment.reshape(len(environment), -1)


class Image(NamedTuple):
    """The train scale × map(cores)."""

    scale: float
    map: TrainMap
    cores: Cores

    @property
    def ranks(self) -> np.ndarray:
        """The ranks that it would have if it were formed."""
        return np.multiply(self.map.ranks, [len(core) for core in self.cores] + [1])

    def mirrored(self) -> "Image":
        """Return it read from its other end."""
        return Image(self.scale, self.map.mirrored, mirror(self.cores))

    def open(self, site: int, environment: np.ndarray) -> np.ndarray:
        """See `open_site`."""
        return open_site(environment, self.map.cores[site], self.cores[site])

    def close(self, site: int, opened: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """See `close_site`."""
        return close_site(opened, frame, self.map.cores[site])

    def environments(self, test: Cores) -> list[np.ndarray]:
        """Return the environment against `test` at each bond. The first holds the scale."""
        found = [self.scale * EDGE]
        for site, core in enumerate(test):
            found.append(self.close(site, self.open(site, found[-1]), unfold(core)))
        return found

    def right_environments(self, mirrored_test: Cores) -> list[np.ndarray]:
        """Return the environments, without the scale, that a test coming from the right reaches.

        They are listed from left to right, so the last is the right edge.
        """
        return self._replace(scale=1.0).mirrored().environments(mirrored_test)[::-1]

    def formed(self) -> list[np.ndarray]:
        """Return its cores, at full rank."""
        cores = []
        for map_core, core in zip(self.map.cores, self.cores, strict=True):
            product = np.tensordot(map_core.dense(), core, (2, 1)).transpose(0, 3, 1, 2, 4)
            cores.append(product.reshape(map_core.left_rank * len(core), 4, -1))
        cores[0] = self.scale * cores[0]
        return cores


def ranks_of_sum(images: Sequence[Image]) -> np.ndarray:
    """Return the ranks that a sum of images would have if it were formed."""
    return np.sum([image.ranks for image in images], axis=0)
