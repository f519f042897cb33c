"""The norm of a sum of images by orthogonalisation, and what exact norms cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pauli_agp.compiled.compact import kernel
from pauli_agp.compiled.lapack import routine
from pauli_agp.threads import map_threads
from tt_agp.train.linalg.blocks import Blocks, check, matrices, triangularise
from tt_agp.train.linalg.chain import CHARGES, XOR, capacity
from tt_agp.train.linalg.contraction import Images, open_image
from tt_agp.train.linalg.orthogonal import frobenius

WORTH_A_THREAD = 5e7  # flops
# A factor of over `_WHOLE` bytes goes through a site in strips, which needs a third of the memory.
_WHOLE, _STRIP, _MOST_STRIPS = 200_000, 50_000, 12
_PANEL = 32

dtpqrt = routine("dtpqrt")


class Cost(NamedTuple):
    """Roughly what a norm takes."""

    flops: float
    nbytes: float


def orthogonalisation_cost(images: Images) -> Cost:
    """Return the cost of `norm_by_orthogonalisation`."""
    sizes, parities = images.sizes.sum(axis=0).astype(float), images.trains.parities
    ranks = np.minimum(sizes, capacity(images.num_sites, parities, int(sizes[-1].argmax())))
    entries = sizes * ranks[:, XOR[CHARGES & parities]].sum(axis=1)
    # Both halves may be under way at once.
    return Cost(2 * float((entries * ranks).sum()), 8 * 7 * float(entries.sum(axis=1).max()))


def gram_cost(images: Images) -> Cost:
    """Return the cost of a norm from inner products. Its flops are weighted for their slow pace."""
    entries = (images.sizes.sum(axis=0).astype(float) ** 2).sum(axis=1)
    return Cost(300 * float(entries.sum()), 8 * 11 * float(entries.max()))


def norm_by_orthogonalisation(images: Images, *, threads: bool = False) -> float:
    """Return the norm to working precision, however much the images cancel.

    Triangular factors come in from both ends, so no core of the sum is ever stored.
    """
    half, sizes = images.num_sites // 2, images.sizes
    backward = images._replace(scales=np.ones_like(images.scales)).mirrored()
    halves = (images, sizes[:, : half + 1]), (backward, sizes[:, half:][:, ::-1])
    left, right = map_threads(lambda task: _triangular_factor(*task), halves, worthwhile=threads)
    return math.hypot(*(frobenius(a.T @ b) for a, b in zip(left, right, strict=True)))


def _triangular_factor(images: Images, sizes: np.ndarray) -> list[np.ndarray]:
    """Return, by sector, each state of the last bond of `sizes` in an orthonormal basis."""
    factors = [images.scales[:, None][: 0 if not n else None, :n] for n in sizes[0, 0]]
    stops = sizes.cumsum(axis=0).transpose(1, 0, 2).tolist()
    for site, widths in enumerate(sizes.transpose(1, 0, 2)[:-1].tolist()):
        size = sum(factor.nbytes for factor in factors)
        count = min(size // _STRIP, _MOST_STRIPS) if size > _WHOLE else 1
        sources, factors = factors, []
        for first in range(count):
            strip = [source[:, first::count] for source in sources]
            opened = _opened(images, site, strip, widths, stops[site])
            factors = list(map(_absorbed, factors, opened) if factors else map(_compressed, opened))
            del opened
    return factors


def _opened(
    images: Images, site: int, factors: Sequence[np.ndarray], widths: list, stops: list
) -> list[np.ndarray]:
    """Take a site into these columns of the factors, for all terms."""
    tests, opened = tuple(factor.shape[1] for factor in factors), []
    for term, (width, stop) in enumerate(zip(widths, stops, strict=True)):
        parts = [f[k - n : k].T.ravel() for f, n, k in zip(factors, width, stop, strict=True)]
        environment = Blocks(np.concatenate(parts), tests, tuple(width))
        opened.append(matrices(open_image(images, term, site, environment)))
    return [np.concatenate(parts) for parts in zip(*opened, strict=True)]


def _absorbed(factor: np.ndarray, more: np.ndarray) -> np.ndarray:
    """Return the compressed factor of both sets of columns. A full one is updated in place."""
    if not more.size or factor.shape[1] < len(factor):
        return _compressed(np.hstack([factor, more]))
    _fold_in(factor, more)
    return factor


@kernel
def _fold_in(triangle: np.ndarray, more: np.ndarray) -> None:
    """Overwrite a lower triangle with that of the LQ factors of it and `more` side by side."""
    n, m = more.shape
    panel = min(_PANEL, n)
    work = np.empty(2 * panel * n)
    given = m, n, 0, panel, (triangle, 0), n, (more, 0), m
    check(dtpqrt((*given, (work, 0), panel, (work, panel * n))))


def _compressed(matrix: np.ndarray) -> np.ndarray:
    """Return the rows in a basis of no more vectors than there are rows."""
    if not 0 < len(matrix) <= matrix.shape[1]:
        return matrix[:, : len(matrix)]
    triangularise(matrix)
    steps = np.arange(len(matrix))
    return matrix[:, : len(matrix)] * (steps[:, None] >= steps)
