"""The qubits that a statevector holds, and Pauli strings as bit masks on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pauli_agp.limits import MEMORY
from pauli_agp.qaoa.circuits.blocks import String

# A gradient holds the state, its adjoint, and up to three real diagonals in either precision.
_BYTES_PER_AMPLITUDE = 72


def statevector_fits(num_qubits: int) -> bool:
    """Whether the statevectors of a search stay within the memory limit."""
    return _BYTES_PER_AMPLITUDE << num_qubits <= MEMORY.value()


def check_statevector(num_qubits: int) -> None:
    """Raise LimitError unless `statevector_fits`."""
    MEMORY.check(
        _BYTES_PER_AMPLITUDE << num_qubits,
        f"A statevector simulation of {num_qubits} qubits",
        "Simulate with the matrix_product_state method",
    )


def commutes_with_flip(string: String) -> bool:
    """Whether a string commutes with X on all the qubits."""
    return (len(string.letters) - string.letters.count("X")) % 2 == 0


class Pauli(NamedTuple):
    """A string with a sign: (Pψ)[k] = sign · (−i)^(x·z) (−1)^(k·z) ψ[k XOR x].

    Bit q of a mask or an index is qubit q, and a dot counts the bits that two of them share.
    """

    x: int
    z: int
    sign: int = 1

    def in_x_basis(self) -> "Pauli":
        """Return TPT†, where T = exp(iπY/4) on each qubit takes X to Z, Z to −X and |+⟩ to |0⟩."""
        return Pauli(self.z, self.x, self.sign * (-1) ** (self.z & ~self.x).bit_count())


@dataclass(frozen=True)
class Register:
    """The amplitudes that are kept of a state.

    Attributes:
        num_qubits: The state's width.
        halved: Whether flipping all the qubits leaves the state as it is. Then only the amplitudes
            with the last qubit at 0 are kept, times √2: they are a state of the other qubits.
    """

    num_qubits: int
    halved: bool = False

    @property
    def width(self) -> int:
        """The qubits of the state that is kept."""
        return self.num_qubits - self.halved

    def reduce(self, state: np.ndarray) -> np.ndarray:
        """Return what is kept of all 2ⁿ amplitudes."""
        return state[: len(state) // 2] * np.sqrt(2) if self.halved else state

    def restore(self, kept: np.ndarray) -> np.ndarray:
        """Return all 2ⁿ amplitudes."""
        if not self.halved:
            return kept
        state = np.concatenate([kept, kept[::-1]])
        state /= np.sqrt(2)
        return state

    def pauli(self, string: String) -> Pauli:
        """Return what a string does to the amplitudes that are kept."""
        x = z = 0
        for letter, qubit in zip(*string, strict=True):
            x |= (letter != "Z") << qubit
            z |= (letter != "X") << qubit
        num_y, others = (x & z).bit_count(), (1 << self.width) - 1
        if x > others:  # an amplitude that is not kept equals the one with every bit flipped
            x = ~x & others
        z &= others
        return Pauli(x, z, -1 if (num_y - (x & z).bit_count()) % 4 else 1)
