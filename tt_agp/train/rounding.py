"""Rounding to a rank or a tolerance, by SVD or through a random sketch.

The error of a rounding is the norm of the difference. A sweep of SVDs discards mutually orthogonal
pieces, so its error is exactly the root of the sum of all squared singular values cut. A tolerance
is relative to the train's norm, and each bond gets an equal share of its square.
"""

import math
from collections.abc import Sequence

import numpy as np

from pauli_agp.limits import MEMORY
from tt_agp.train.contraction import EDGE, Image, ranks_of_sum
from tt_agp.train.linalg import (
    Cores,
    absorb,
    fold,
    frobenius,
    full_ranks,
    left_orthogonal,
    mirror,
    qr,
    svd,
    unfold,
)
from tt_agp.train.norms import Sketch, random_probe

ROUNDINGS = ("randomised", "svd")
ROUNDOFF = 1e-14  # the tolerance that removes noise alone

_FIRST_SKETCH = 16
_SPARE = 6  # columns of a sketch beyond the rank that it is trusted to find


def kept_rank(singular_values: np.ndarray, max_rank: int | None, budget: float) -> int:
    """Decide a cut: the fewest values, at least one, that leave a tail of norm within `budget`."""
    tails = np.hypot.accumulate(singular_values[::-1])
    rank = max(1, int(np.count_nonzero(tails > budget)))
    return rank if max_rank is None else min(rank, max_rank)


def bond_budget(norm: float, tolerance: float, num_sites: int) -> float:
    """Return what one bond may discard."""
    return norm * tolerance / math.sqrt(max(1, num_sites - 1))


def round_by_svd(
    cores: Cores, max_rank: int | None, tolerance: float
) -> tuple[list[np.ndarray], float]:
    """Return the rounded cores, right-orthogonal, and the error."""
    return _cut(left_orthogonal(cores), max_rank, tolerance)


def _cut(cores: Cores, max_rank: int | None, tolerance: float) -> tuple[list[np.ndarray], float]:
    """Round a left-orthogonal train, from its right end."""
    cores = mirror(cores)
    budget = bond_budget(frobenius(cores[0]), tolerance, len(cores))
    result, centre, error = [], cores[0], 0.0
    for core in cores[1:]:
        u, s, vt = svd(unfold(centre))
        rank = kept_rank(s, max_rank, budget)
        error = math.hypot(error, *s[rank:])
        result.append(fold(u[:, :rank]))
        centre = absorb(s[:rank, None] * vt[:rank], core)
    return mirror([*result, centre]), error


def add_cores(trains: Sequence[Cores]) -> list[np.ndarray]:
    """Return the cores of a sum of trains, whose ranks add."""
    cores = []
    for parts in zip(*trains, strict=True):
        core = np.zeros((sum(p.shape[0] for p in parts), 4, sum(p.shape[2] for p in parts)))
        row = column = 0
        for part in parts:
            core[row : row + part.shape[0], :, column : column + part.shape[2]] = part
            row, column = row + part.shape[0], column + part.shape[2]
        cores.append(core)
    cores[0] = cores[0].sum(axis=0, keepdims=True)
    cores[-1] = cores[-1].sum(axis=2, keepdims=True)
    return cores


def form_and_round(
    images: Sequence[Image],
    max_rank: int | None,
    tolerance: float,
    max_memory: float | str | None = None,
) -> list[np.ndarray]:
    """Form a sum of images at its full rank, and round it by SVD."""
    ranks = ranks_of_sum(images)
    MEMORY.check(
        4 * 32 * float(ranks[:-1] @ ranks[1:].astype(float)),
        f"Rounding a train of rank {ranks.max()} by SVD",
        "Use randomised rounding or a lower max_rank",
        max_memory,
    )
    return round_by_svd(add_cores([image.formed() for image in images]), max_rank, tolerance)[0]


def sketch_and_round(
    images: Sequence[Image],
    max_rank: int | None,
    tolerance: float,
    rng: np.random.Generator,
    max_memory: float | str | None = None,
) -> list[np.ndarray]:
    """Round a sum of images without forming it: randomise, then orthogonalise.

    The method is that of Al Daas et al., arXiv:2110.04393. With no rank given, the sketch doubles
    until the tolerance leaves some of it unused.
    """
    ranks = ranks_of_sum(images)
    exact = np.minimum(ranks, full_ranks(len(ranks) - 1, int(ranks.max())))
    size = _FIRST_SKETCH if max_rank is None else 2 * max_rank
    while True:
        size = min(size, int(exact.max())) + _SPARE
        MEMORY.check(
            8.0 * size * (ranks.sum() + 12 * ranks.max() + 16 * size * len(ranks)),
            f"Rounding to rank {size}",
            "Set a lower max_rank",
            max_memory,
        )
        projected = _project(images, random_probe(len(ranks) - 1, size, rng), exact)
        cores = _cut(projected, max_rank, tolerance)[0]
        if max(len(core) for core in cores) <= size - _SPARE:
            return cores
        size *= 2


def _project(images: Sequence[Image], probe: Cores, ranks: np.ndarray) -> list[np.ndarray]:
    """Project the sum on the left frames that its sketch spans, in one pass."""
    sketch = Sketch(images, probe)
    lefts = [image.scale * EDGE for image in images]
    cores = []
    for site in range(len(probe)):
        opened = [image.open(site, left) for image, left in zip(images, lefts, strict=True)]
        sample = sketch.sample(site, opened)
        if site == len(probe) - 1:
            break
        frame = qr(sample[:, : ranks[site + 1] + _SPARE])[0]
        cores.append(fold(frame))
        lefts = [image.close(site, u, frame) for image, u in zip(images, opened, strict=True)]
    return [*cores, fold(sample)]
