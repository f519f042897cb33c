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
    found, starts, rows = zeros(x.rows, x.columns).data, offsets(letters, left.rows), left.rows
    firsts = 0, rows[0], rows[0] + rows[1], rows[0] + rows[1] + rows[2]
    for e in range(len(entries)):
        a, letter, b = entries[e, near], entries[e, INTO], entries[e, far]
        if letter == entries[e, OUT] and not square.charges[near][a]:
            state = 0
            for q in range(SECTORS):
                other, at = (q ^ letters[letter]) & 3, corners(x)[q] + starts[q, letter]
                for j in range(x.rows[q]):
                    weight = square.values[e] * rights[b, state + j]
                    for i in range(rows[other]):
                        term = weight * lefts[a, np.uintp(firsts[other] + i)]
                        found[np.uintp(at + j * x.columns[q] + i)] -= term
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
