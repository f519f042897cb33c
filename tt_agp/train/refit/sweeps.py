"""The Galerkin refit on a train, a core at a time."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.compiled.compact import kernel, subroutine
from tt_agp.train.linalg.blocks import (
    PLAIN,
    TURNED,
    Blocks,
    flip,
    keep_rows,
    orthonormal_rows,
    principal_rows,
    product,
)
from tt_agp.train.linalg.chain import START, Chain, blank, bond, item, mirror, put
from tt_agp.train.linalg.contraction import (
    Images,
    MapCore,
    blank_environments,
    edge,
    environments,
    map_core,
    open_image,
    open_site,
)
from tt_agp.train.linalg.orthogonal import NO_CUT, Cut, leading, needed_rank, pass_on, start
from tt_agp.train.refit.local import Effort, diagonal, improve

_SQUARE = np.array([2])


class Swept(NamedTuple):
    """A train with its norm in the last core, and its environments from the left at every bond.

    Attributes:
        train: The train.
        square: Its environments with M².
        rhs: Its environments with b.
        work: How often the sweep applied M² at each site.
    """

    train: Chain
    square: Chain
    rhs: Chain
    work: Any = None


@dataclass(frozen=True)
class Sweeper:
    """Sweeps for (η − M²) A = b, on trains that are in the sector of b.

    A sweep starts at the last core, so it returns the train mirrored.

    Attributes:
        rhs: b as one term, with maps that include M²: as it stands, and mirrored.
        eta: η.
    """

    rhs: tuple[Images, Images]
    eta: float

    def prepare(self, train: Chain, mirrored: bool) -> Swept:
        """Find the environments of a train that has its norm in the last core."""
        rhs = self.rhs[mirrored]
        square = Images.of(rhs.maps, (1.0, 2, train))
        return Swept(train, environments(square, train)[0], environments(rhs, train)[0])

    def sweep(self, given: Swept, mirrored: bool, effort: Effort, cut: Cut = NO_CUT) -> Swept:
        """Improve each core in turn. `mirrored` says which way round `given` is."""
        train, rhs = mirror(given.train), self.rhs[not mirrored]
        result = blank(train)
        found = _sweep(train, rhs, given.square, given.rhs, self.eta, effort, cut, result, _SQUARE)
        return Swept(result, *found)


@kernel
def _sweep(
    train: Chain,
    rhs: Images,
    rights: Chain,
    rhs_rights: Chain,
    eta: float,
    effort: Effort,
    cut: Cut,
    result: Chain,
    powers: np.ndarray,
) -> tuple[Chain, Chain, np.ndarray]:
    last, x = len(train.table) - 2, start(train, result)
    lefts = blank_environments(rhs.maps, powers, train, train)
    rhs_lefts = blank_environments(rhs.maps, rhs.powers, rhs.trains, train)
    work = np.empty(last + 1, dtype=np.intp)
    put(lefts, START, edge(bond(train, START), 1.0))
    put(rhs_lefts, START, item(lefts, START))
    for site in range(last + 1):
        square, right = (
            map_core(rhs.maps, powers[0], site, train.letters),
            item(rights, last - site),
        )
        left = flip(item(lefts, site), square.charges[square.roles[1]], bond(lefts, site))
        opened = open_image(rhs, START, site, item(rhs_lefts, site))
        b = product(item(rhs_rights, last - site), PLAIN, opened, PLAIN)
        work[site] = 1 + improve(x, left, square, right, eta, b, effort)
        if site == last:
            frame = x
        elif cut.max_rank:
            frame = _cut_by_action(x, left, square, right, eta, cut)
        else:
            frame = orthonormal_rows(x)
        put(result, site + 1, frame)
        put(lefts, site + 1, _next_environment(left, square, frame))
        put(rhs_lefts, site + 1, product(frame, PLAIN, opened, TURNED))
        if site < last:
            x = pass_on(x, frame, train, site)
    return lefts, rhs_lefts, work


@subroutine
def _next_environment(left: Blocks, square: MapCore, frame: Blocks) -> Blocks:
    return product(frame, PLAIN, open_site(left, square, frame, left.rows), TURNED)


@subroutine
def _cut_by_action(
    x: Blocks, left: Blocks, square: MapCore, right: Blocks, eta: float, cut: Cut
) -> Blocks:
    """Return the frame to keep of a solved core.

    Dropping the singular triple s·u·vᵀ raises the action by ½s²⟨uvᵀ, B uvᵀ⟩. So where the rank cap
    binds, that cost decides what stays, and not s alone.
    """
    frame, values = principal_rows(x)
    rank = needed_rank(values, cut.share)
    frame = keep_rows(frame, leading(values, rank))
    if rank <= cut.max_rank:
        return frame
    charges, carry = square.charges[square.roles[2]], product(frame, PLAIN, x, TURNED)
    halfway = flip(product(carry, PLAIN, right, PLAIN), charges, x.rows)
    rights = diagonal(product(carry, PLAIN, halfway, PLAIN), charges)
    lefts = diagonal(_next_environment(left, square, frame), charges)
    squares = diagonal(product(carry, PLAIN, carry, TURNED), square.charges[1][:1])
    costs = np.empty(rank)
    for k in range(rank):
        stiff = 0.0
        for channel in range(len(charges)):
            stiff -= lefts[channel, k] * rights[channel, k]
        costs[k] = eta * squares[0, k] + max(stiff, 0.0)
    return keep_rows(frame, leading(costs, cut.max_rank))
