"""The Galerkin refit on a train, a core at a time, and the enrichment that unsticks it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tt_agp.train.contraction import EDGE, Image, close_site, flat, open_site
from tt_agp.train.linalg import (
    Cores,
    absorb,
    fold,
    frobenius,
    full_ranks,
    mirror,
    qr,
    svd,
    unfold,
)
from tt_agp.train.local import Effort, LocalProblem
from tt_agp.train.maps import TrainMap
from tt_agp.train.norms import Sketch
from tt_agp.train.rounding import bond_budget, kept_rank


class Cut(NamedTuple):
    """What a sweep rounds to as it goes."""

    max_rank: int | None
    tolerance: float


@dataclass(frozen=True)
class Sweeper:
    """Sweeps for (η − M²) A = b.

    Attributes:
        square: M².
        rhs: b.
        eta: η.
        enough: A local residual that needs no more work.
        effort: How hard to work at each core.
        largest_direct: The most unknowns to solve for directly, once the frames span everything.
    """

    square: TrainMap
    rhs: Image
    eta: float
    enough: float
    effort: Effort
    largest_direct: int

    def backward(self, cores: Cores) -> list[np.ndarray]:
        """Sweep a left-orthogonal train from right to left."""
        other = replace(self, square=self.square.mirrored, rhs=self.rhs.mirrored())
        return mirror(other.forward(mirror(cores)))

    def forward(self, cores: Cores, cut: Cut | None = None) -> list[np.ndarray]:
        """Sweep a right-orthogonal train from left to right, which leaves it left-orthogonal."""
        frames = mirror(cores[1:])
        rights = Image(1.0, self.square, cores).right_environments(frames)
        rhs_rights = self.rhs.right_environments(frames)
        left, rhs_left = EDGE, self.rhs.scale * EDGE
        result, x = [], cores[0]
        for site, square in enumerate(self.square.cores):
            opened = self.rhs.open(site, rhs_left)
            rhs = fold(opened @ flat(rhs_rights[site]).T)
            problem = LocalProblem(left, square, rights[site], self.eta, rhs)
            if x.size <= self.largest_direct and x.size == 4 ** len(cores):
                x = problem.solve(x, self.enough)
            else:
                x = problem.improve(x, self.effort, self.enough)
            if site == len(cores) - 1:
                break
            if cut is None:
                frame, carry = qr(unfold(x))
                left = _next_environment(problem, frame)
            else:
                frame, carry, left = _cut_by_action(problem, x, cut, len(cores))
            result.append(fold(frame))
            rhs_left = self.rhs.close(site, opened, frame)
            x = absorb(carry, cores[site + 1])
        return [*result, x]


def _next_environment(problem: LocalProblem, frame: np.ndarray) -> np.ndarray:
    return close_site(open_site(problem.left, problem.square, fold(frame)), frame, problem.square)


def _cut_by_action(
    problem: LocalProblem, x: np.ndarray, cut: Cut, num_sites: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split a solved core into a frame and a carry, and return them with the next environment.

    Dropping the singular triple s·u·vᵀ raises the action by ½s²⟨uvᵀ, B uvᵀ⟩. So where the rank cap
    binds, that cost decides what stays, and not s alone.
    """
    u, s, vt = svd(unfold(x))
    rank = kept_rank(s, None, bond_budget(frobenius(s), cut.tolerance, num_sites))
    u, s, vt = u[:, :rank], s[:rank], vt[:rank]
    left = _next_environment(problem, u)
    if cut.max_rank is not None and rank > cut.max_rank:
        right = ((vt @ flat(problem.right)).reshape(rank, -1, vt.shape[1]) * vt[:, None]).sum(
            axis=2
        )
        stiffness = problem.eta - (left.diagonal(axis1=0, axis2=2).T * right).sum(axis=1)
        kept = np.argsort(-(s**2) * stiffness, kind="stable")[: cut.max_rank]
        u, s, vt, left = u[:, kept], s[kept], vt[kept], left[kept].take(kept, axis=2)
    return u, s[:, None] * vt, left


def enrich(cores: Cores, residual: Sequence[Image], sketch: Sketch, rank: int) -> list[np.ndarray]:
    """Widen a train's left frames to `rank` with the residual's leading directions, as in AMEn.

    The operator stays the same, and comes back left-orthogonal.
    """
    ranks = full_ranks(len(cores), rank)
    lefts = [image.scale * EDGE for image in residual]
    result, x = [], cores[0]
    for site, following in enumerate(cores[1:]):
        opened = [image.open(site, left) for image, left in zip(residual, lefts, strict=True)]
        frame, carry = qr(unfold(x))
        if (extra := min(ranks[site + 1], len(frame)) - frame.shape[1]) > 0:
            sample = sketch.sample(site, opened)
            directions = svd(sample - frame @ (frame.T @ sample))[0][:, :extra]
            frame = qr(np.hstack([frame, directions]))[0]
            carry = frame.T @ unfold(x)
        result.append(fold(frame))
        lefts = [image.close(site, u, frame) for image, u in zip(residual, opened, strict=True)]
        x = absorb(carry, following)
    return [*result, x]
