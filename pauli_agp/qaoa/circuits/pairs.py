"""Any product of ZZ, YZ, ZY and X rotations on one pair of qubits, in two CX gates.

These strings commute with XX. Where XX = σ, the operators X₁, Y₁Z₂ and Z₁Z₂ act as the three Pauli
matrices of one qubit, and X₂ = σX₁, Z₁Y₂ = σY₁Z₂ and Y₁Y₂ = −σZ₁Z₂. So Euler angles for each σ
write the product as X rotations on both qubits, then exp(−i(s·ZZ + t·YY)), then X rotations again.

The mixer's rotations are among these. So a pair that ends one layer and begins the next takes two
gates for both.
"""

import cmath
import math
from collections.abc import Sequence

from pauli_agp.qaoa.circuits.gates import Gate


def pair_gates(
    rotations: Sequence[tuple[str, float]], first: int, second: int, *, swap: bool = False
) -> list[Gate]:
    """Return the product of exp(−i·angle·P), and then a swap if asked, which costs a third CX.

    Args:
        rotations: Each (P, angle) in the order of acting, where P is XI, IX, ZZ, YZ or ZY.
        first: The qubit of each string's first letter.
        second: That of its second.
        swap: Whether the two qubits change places.
    """
    even, odd = _euler_angles(rotations, 1), _euler_angles(rotations, -1)
    (x1, x2), (zz, yy), (x3, x4) = ((a + b, a - b) for a, b in zip(even, odd, strict=True))
    cx = Gate("cx", (first, second))
    # Between the CX gates and the S gates, Y on the first qubit is YY, and Z on the second is ZZ.
    gates = [Gate("rx", (first,), (x1,)), Gate("rx", (second,), (x2,)), Gate("sdg", (second,)), cx]
    gates += [Gate("rz", (second,), (zz,)), Gate("ry", (first,), (-yy,))]
    if swap:  # the first of a swap's three gates cancels the closing one
        gates.append(Gate("cx", (second, first)))
        first, second = second, first
    closing = [Gate("s", (second,)), Gate("rx", (first,), (x3,)), Gate("rx", (second,), (x4,))]
    return [*gates, cx, *closing]


def _euler_angles(rotations: Sequence[tuple[str, float]], sigma: int) -> tuple[float, float, float]:
    """Return the angles of X₁, of ZZ and of X₁ again that give the product where XX = σ."""
    # The first column fixes a matrix of SU(2). The basis is that in which X₁ is diag(1, −1).
    upper, lower = 1 + 0j, 0j
    for letters, angle in rotations:
        cos, sin = math.cos(angle), math.sin(angle) * (sigma if letters in ("IX", "ZY") else 1)
        if letters == "ZZ":
            upper, lower = cos * upper - sin * lower, cos * lower + sin * upper
        elif "Y" in letters:
            upper, lower = cos * upper - 1j * sin * lower, cos * lower - 1j * sin * upper
        else:
            upper, lower = complex(cos, -sin) * upper, complex(cos, sin) * lower
    up, low = cmath.phase(upper), cmath.phase(lower)
    return -(up + low) / 2, math.atan2(abs(lower), abs(upper)), (low - up) / 2
