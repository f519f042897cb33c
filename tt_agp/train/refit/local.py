"""The equation restricted to one core, between orthonormal frames."""

from typing import NamedTuple

import numpy as np

from pauli_agp.compiled.compact import subroutine
from pauli_agp.core.equation import UNIT_ROUNDOFF
from tt_agp.train.linalg.blocks import (
    PLAIN,
    SECTORS,
    Blocks,
    corners,
    dot,
    offsets,
    product,
    update,
    zeros,
)
from tt_agp.train.linalg.contraction import MapCore, open_site
from tt_agp.train.linalg.maps import INTO, OUT

_LEAST_SCALING = 1e-6  # of the largest, so that roundoff is not blown up in the kernel of M
_NOISE = 8 * UNIT_ROUNDOFF


class Effort(NamedTuple):
    """How long CG goes on at a core.

    Attributes:
        steps: The most steps.
        gain: It stops once a step lowers the action by less than this share of the mean step.
        enough: A residual that needs no more work.
    """

    steps: int
    gain: float
    enough: float


@subroutine
def diagonal(environment: Blocks, charges: np.ndarray) -> np.ndarray:
    """Return E[i, (a, i)] as an array [a, i], for an environment of a train against itself."""
    sizes, starts = environment.rows, offsets(charges, environment.rows)
    found = np.empty((len(charges), sizes[0] + sizes[1] + sizes[2] + sizes[3]))
    for a in range(len(charges)):
        state = 0
        for q in range(SECTORS):
            first, step = corners(environment)[q] + starts[q, a], environment.columns[q] + 1
            for i in range(sizes[q]):
                found[a, state + i] = 0.0 if charges[a] else environment.data[first + i * step]
            state += sizes[q]
    return found


@subroutine
def _stiffness(left: Blocks, square: MapCore, right: Blocks, x: Blocks) -> np.ndarray:
    """Return the diagonal of −M², laid out like the core."""
    entries, letters, (_, near, far, _) = square.entries, square.charges[INTO], square.roles
    lefts, rights = diagonal(left, square.charges[near]), diagonal(right, square.charges[far])
    # Taking the left side through the map first leaves one product for each letter and channel.
    rows, width, channels = left.rows, lefts.shape[1], len(rights)
    through = np.zeros(4 * channels * width)
    for e in range(len(entries)):
        a = entries[e, near]
        if entries[e, INTO] == entries[e, OUT] and not square.charges[near][a]:
            at = (entries[e, INTO] * channels + entries[e, far]) * width
            for i in range(width):
                through[np.uintp(at + i)] += square.values[e] * lefts[a, i]
    found, there, state = np.zeros(len(x.data)), 0, 0
    firsts = 0, rows[0], rows[0] + rows[1], rows[0] + rows[1] + rows[2]
    for q in range(SECTORS):
        for j in range(x.rows[q]):
            for letter in range(4):
                other = (q ^ letters[letter]) & 3
                for b in range(channels):
                    weight = rights[b, state + j]
                    here = (letter * channels + b) * width + firsts[other]
                    for i in range(0 if square.charges[far][b] else rows[other]):
                        found[np.uintp(there + i)] -= weight * through[np.uintp(here + i)]
                there += rows[other]
        state += x.rows[q]
    return found


@subroutine
def improve(
    core: Blocks,
    left: Blocks,
    square: MapCore,
    right: Blocks,
    eta: float,
    rhs: Blocks,
    effort: Effort,
) -> int:
    """Take diagonally scaled CG steps on (η − M²) x = rhs, in place, and use up `rhs`.

    M² is given by its core and its environments, of which the left one is flipped. Returns how
    often it was applied.
    """
    direction, z = zeros(core.rows, core.columns), zeros(core.rows, core.columns).data
    x, r, p = core.data, rhs.data, direction.data
    scaling, largest = _stiffness(left, square, right, core), 0.0
    for k in range(len(x)):
        largest = max(largest, scaling[k])
    for k in range(len(x)):
        scaling[k] = 1 / (eta + max(scaling[k], _LEAST_SCALING * largest))
    noise = _NOISE * largest
    floor = max(effort.enough * effort.enough, noise * noise * dot(x, x))

    update(p, 0.0, 1.0, x)
    alpha, rz, gained = 1.0, 0.0, 0.0
    for step in range(effort.steps + 1):  # step 0 finds the residual, with p = x
        w = product(right, PLAIN, open_site(left, square, direction, left.rows), PLAIN).data
        update(w, -1.0, eta, p)
        if step:
            curvature = dot(p, w)
            if not curvature > 0:
                break
            alpha = rz / curvature
            update(x, 1.0, alpha, p)
            gained += alpha * rz
            if step * alpha * rz < effort.gain * gained:
                break
        update(r, 1.0, -alpha, w)
        for k in range(len(x)):
            z[k] = scaling[k] * r[k]
        previous, rz = rz, dot(r, z)
        if not (dot(r, r) > floor and rz > 0):
            break
        update(p, rz / previous if step else 0.0, 1.0, z)
    return step + 1
