"""Norms of sums of images: by orthogonalisation, by inner products, or from a random sketch."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tt_agp.train.contraction import EDGE, Image, flat, route
from tt_agp.train.linalg import frobenius

_BLOCK = 2**15  # entries of a Gram matrix that are advanced together, to stay in the cache


class Cost(NamedTuple):
    """Roughly what a norm takes."""

    flops: float
    nbytes: float


def orthogonalisation_cost(ranks: np.ndarray) -> Cost:
    """Return the cost of `norm_by_orthogonalisation` for a sum of these ranks."""
    sites = np.arange(len(ranks))
    strings = 4.0 ** np.minimum(np.minimum(sites, sites[::-1]), 30)
    entries = np.minimum(strings, 4.0 * ranks) * ranks
    return Cost(2 * float(entries @ np.minimum(strings, ranks)), 8 * 5 * float(entries.max()))


def inner_product_cost(ranks: np.ndarray) -> Cost:
    """Return the cost of `norm_by_inner_products`. Its flops are weighted for their slow pace."""
    entries = ranks.astype(float) ** 2
    return Cost(1500 * float(entries.sum()), 8 * 2.5 * float(entries.max()))


def norm_by_orthogonalisation(images: Sequence[Image]) -> float:
    """Return the norm to working precision, however much the images cancel.

    Triangular factors come in from both ends, so no core of the sum is ever stored.
    """
    num_sites = len(images[0].cores)
    left = _triangular_factor(images, num_sites // 2)
    right = _triangular_factor(
        [image._replace(scale=1.0).mirrored() for image in images], num_sites - num_sites // 2
    )
    return frobenius(left @ right.T)


def _triangular_factor(images: Sequence[Image], sites: int) -> np.ndarray:
    factor = np.array([[image.scale for image in images]])
    for site in range(sites):
        opened, start = [], 0
        for image in images:
            shape = (len(factor), image.map.ranks[site], len(image.cores[site]))
            stop = start + shape[1] * shape[2]
            opened.append(image.open(site, factor[:, start:stop].reshape(shape)))
            start = stop
        factor = np.hstack(opened)
        if len(factor) > (width := factor.shape[1]):
            factor = np.triu(lapack.dgeqrt(min(32, width), factor, overwrite_a=True)[0][:width])
    return factor


def norm_by_inner_products(images: Sequence[Image]) -> float:
    """Return the norm at a cost that is only quadratic in the ranks, but to half the digits."""
    pairs = combinations_with_replacement(images, 2)
    return math.sqrt(max(0.0, sum((1 if a is b else 2) * image_inner(a, b) for a, b in pairs)))


def image_inner(a: Image, b: Image) -> float:
    """Return ⟨a, b⟩, carrying the Gram matrix of their partial trains from left to right."""
    gram = a.scale * b.scale * EDGE
    for site, (map_core, core) in enumerate(zip(a.map.cores, a.cores, strict=True)):
        rank, _, next_rank = core.shape
        width = b.map.ranks[site + 1] * b.cores[site].shape[2]
        following = np.zeros((1, map_core.right_rank, next_rank * width))
        step = max(1, _BLOCK // (rank * width))
        for first in range(0, map_core.left_rank, step):
            opened = b.open(site, gram[first * rank : (first + step) * rank])
            e = map_core.entries.take(map_core.entries.left // step == first // step)
            # One product for each (channel, out, in) that occurs, then routed to its targets.
            keys, source = np.unique(
                16 * (e.left - first) + 4 * e.out + e.into, return_inverse=True
            )
            slices = opened.reshape(-1, rank, 4, width)[keys // 16, :, keys // 4 % 4]
            products = core.transpose(1, 2, 0)[keys % 4] @ slices
            route(
                products.reshape(1, len(keys), next_rank * width),
                source,
                e.right,
                e.value,
                following,
            )
        gram = following.reshape(map_core.right_rank * next_rank, b.map.ranks[site + 1], -1)
    return float(gram.item())


class Sketch:
    """A sum of images, multiplied from the right by a random train.

    Each slice of the random train is an orthogonal matrix, so every Pauli string maps to a unit
    vector. Gaussian slices would weigh strings ever more unevenly as the train grows longer.

    Attributes:
        environments: For each image, what lies to the right of each bond, sketched.
        norm: An estimate of the sum's norm, unbiased in its square.
    """

    def __init__(self, images: Sequence[Image], probe: Sequence[np.ndarray]) -> None:
        self.environments = [image.right_environments(probe) for image in images]
        sketches = [i.scale * e[0] for i, e in zip(images, self.environments, strict=True)]
        self.norm = frobenius(np.sum(sketches, axis=0))

    def sample(self, site: int, opened: Sequence[np.ndarray]) -> np.ndarray:
        """Return random combinations of the sum's columns, given each image open at `site`."""
        pairs = zip(opened, self.environments, strict=True)
        return np.sum([u @ flat(rights[site + 1]).T for u, rights in pairs], axis=0)


def random_probe(num_sites: int, size: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Return the random train of a `Sketch`, with bonds of `size`."""
    q, r = np.linalg.qr(rng.standard_normal((num_sites, 4, size, size)))
    slices = q * np.sign(r.diagonal(axis1=2, axis2=3))[:, :, None, :]  # uniformly distributed
    cores = list(np.ascontiguousarray(slices.transpose(0, 2, 1, 3)))
    cores[0] = cores[0][:1]
    return cores
