"""Any product of ZZ, YZ and ZY rotations on one pair of qubits, in two CX gates.

These strings commute with XX. Where XX = σ, the operators X₁, Y₁Z₂ and Z₁Z₂ act as the three Pauli
matrices of one qubit, and X₂ = σX₁, Z₁Y₂ = σY₁Z₂ and Y₁Y₂ = −σZ₁Z₂. So Euler angles for each σ
write the product as X rotations on both qubits, then exp(−i(s·ZZ + t·YY)), then X rotations again.
"""

from collections.abc import Sequence

import numpy as np

FUSIBLE = ("ZZ", "YZ", "ZY")

# Y₁Z₂ and Z₁Z₂, in the basis where X₁ is diag(1, −1).
_YZ = np.array([[0, 1], [1, 0]])
_ZZ = np.array([[0, -1j], [1j, 0]])


def pair_angles(rotations: Sequence[tuple[str, float]]) -> tuple[float, ...]:
    """Decompose the product of exp(−i·angle·P), given as (P, angle) in the order of acting.

    Returns:
        The angles of X₁ and X₂ before, of ZZ and YY, and of X₁ and X₂ after.
    """
    even, odd = _euler_angles(rotations, 1), _euler_angles(rotations, -1)
    mean, half_gap = ((even + odd) / 2).tolist(), ((even - odd) / 2).tolist()
    return mean[0], half_gap[0], mean[1], -half_gap[1], mean[2], half_gap[2]


def _euler_angles(rotations: Sequence[tuple[str, float]], sigma: int) -> np.ndarray:
    """Return the angles of X₁, of ZZ and of X₁ again that give the product where XX = σ."""
    matrices = {"ZZ": _ZZ, "YZ": _YZ, "ZY": sigma * _YZ}
    column = np.array([1, 0j])  # the first column fixes a matrix of SU(2)
    for letters, angle in rotations:
        column = np.cos(angle) * column - 1j * np.sin(angle) * (matrices[letters] @ column)
    upper, lower = np.angle(column)
    return np.array([-(upper + lower) / 2, np.arctan2(*np.abs(column[::-1])), (lower - upper) / 2])
