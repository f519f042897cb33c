"""A product of Pauli rotations, merged into steps that each take one pass over the state.

A string with the mask x acts on every pair of amplitudes (k, k XOR x) as ±σx or ±σy. A diagonal
string that anticommutes with it acts on the same pair as ±σz. So any product of such rotations is
an SU(2) matrix on each pair, and that matrix depends on k only through the signs: the *pattern* of
the parities k·z. This product is a **step**. Only rotations that commute are ever exchanged.

In the X basis YZ, ZY and ZZ on two qubits all have the same x, and a mixer of X terms is diagonal.
There a layer takes one step for each pair, and none for its mixer.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pauli_agp.compiled.jit import njit
from pauli_agp.qaoa.evaluators.statevector.register import Pauli

PATTERN_BITS = 4  # a step has 2⁴ matrices at most
_PATIENCE = 256  # the most steps that a rotation passes on its way back


class Rotation(NamedTuple):
    """exp(−iθP), where `angle` is the index of θ in a list of all the angles."""

    pauli: Pauli
    angle: int


@dataclass
class PairStep:
    """Rotations that mix the same pairs.

    Attributes:
        x: The pairs are (k, k XOR x).
        z: The mask of each bit of a pattern.
        factors: For each rotation: its angle's index, its axis (σx is 0), the bit of the pattern
            that reverses it as a mask, and its sign.
        members: Its rotations, as a bit for each one of the whole product.
        clashes: Likewise, the rotations that anticommute with any of them.
    """

    x: int
    z: list[int] = field(default_factory=list)
    factors: list[tuple[int, int, int, int]] = field(default_factory=list)
    members: int = 0
    clashes: int = 0

    def add(self, rotation: Rotation) -> None:
        """Let a rotation follow the others."""
        (x, z, sign), index = rotation
        if z and z not in self.z:
            self.z.append(z)
        negative, axis = divmod((x & z).bit_count() % 4, 2) if x else (0, 2)
        bit = 1 << self.z.index(z) if z else 0
        self.factors.append((index, axis, bit, -sign if negative else sign))


def merge(rotations: Sequence[Rotation]) -> list[PairStep]:
    """Move each rotation back to the last step that can take it, past those it commutes with."""
    steps: list[PairStep] = []
    clashing = _clashes([rotation.pauli for rotation in rotations])
    for number, (rotation, clashes) in enumerate(zip(rotations, clashing, strict=True)):
        home = _home(steps, rotation.pauli, clashes)
        if home is None:
            x, z, _ = rotation.pauli
            steps.append(home := PairStep(x or z & -z))
        home.add(rotation)
        home.members |= 1 << number
        home.clashes |= clashes
    return steps


def _home(steps: list[PairStep], pauli: Pauli, clashes: int) -> PairStep | None:
    x, z, _ = pauli
    for step in steps[: -_PATIENCE - 1 : -1]:
        fits = step.x == x if x else (step.x & z).bit_count() & 1
        if fits and (len(step.z) < PATTERN_BITS or not z or z in step.z):
            return step
        if step.members & clashes:
            break
    return None


def _clashes(paulis: Sequence[Pauli]) -> list[int]:
    """For each string, return those that anticommute with it, as a bit for each."""
    places: dict[Pauli, int] = defaultdict(int)
    for number, pauli in enumerate(paulis):
        places[pauli] |= 1 << number
    with_x: dict[int, int] = defaultdict(int)
    with_z: dict[int, int] = defaultdict(int)
    for (x, z, _), place in places.items():
        for mask, holders in ((x, with_x), (z, with_z)):
            for bit in _bits(mask):
                holders[bit] |= place
    clashes = dict.fromkeys(places, 0)
    for pauli in places:
        for mask, opposite in ((pauli.x, with_z), (pauli.z, with_x)):
            for bit in _bits(mask):
                clashes[pauli] ^= opposite[bit]
    return [clashes[pauli] for pauli in paulis]


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield mask & -mask
        mask &= mask - 1


@njit
def compose(factors: np.ndarray, starts: np.ndarray, angles: np.ndarray, out: np.ndarray) -> None:
    """Write the matrix q₃ − i q·σ of each step and pattern, as the quaternion q.

    Row s of `starts` holds the first row of step s in `factors`, and its first in `out`.
    """
    for row in range(len(out)):
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = 0, 0, 0, 1
    for step in range(len(starts) - 1):
        for k in range(starts[step, 0], starts[step + 1, 0]):
            index, a, bit, sign = factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]
            b, c = (a + 1) % 3, (a + 2) % 3
            cos, sin = math.cos(angles[index]), sign * math.sin(angles[index])
            for row in range(starts[step, 1], starts[step + 1, 1]):
                s = -sin if (row - starts[step, 1]) & bit else sin
                qa, qb, qc, real = out[row, a], out[row, b], out[row, c], out[row, 3]
                out[row, 3], out[row, a] = cos * real - s * qa, cos * qa + s * real
                out[row, b], out[row, c] = cos * qb - s * qc, cos * qc + s * qb


@njit
def add_slopes(
    factors: np.ndarray,
    starts: np.ndarray,
    angles: np.ndarray,
    torques: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Add Re⟨adjoint, ∂state/∂angle⟩ to each slope.

    `torques` holds Re⟨adjoint, −iσ state⟩ after each step, summed over the pairs of each pattern.
    It turns as a vector does, so it can be taken back through the step's rotations one by one.
    """
    for step in range(len(starts) - 1):
        for k in range(starts[step + 1, 0] - 1, starts[step, 0] - 1, -1):
            index, a, bit, sign = factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]
            b, c = (a + 1) % 3, (a + 2) % 3
            cos, sin = math.cos(2 * angles[index]), math.sin(2 * angles[index])
            for row in range(starts[step, 1], starts[step + 1, 1]):
                sense = -sign if (row - starts[step, 1]) & bit else sign
                slopes[index] += sense * torques[row, a]
                s, tb, tc = sense * sin, torques[row, b], torques[row, c]
                torques[row, b], torques[row, c] = cos * tb + s * tc, cos * tc - s * tb
