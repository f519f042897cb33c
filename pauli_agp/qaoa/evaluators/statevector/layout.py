"""Where amplitudes lie in memory, and a cost as it acts on them there."""

import random
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from pauli_agp.compiled.vectors import aligned_empty, lanes_of
from pauli_agp.qaoa.evaluators.statevector import kernels
from pauli_agp.qaoa.evaluators.statevector.register import Pauli

_TRIES = 8


@dataclass(frozen=True)
class Layout:
    """A state as an array of shape (vectors, 2, lanes): the real parts, then the imaginary ones.

    The low bits of a *position* are the lane, and the others the vector. The position of amplitude
    k is k, with a mask of the `shear` added over GF(2) for each of its lane bits that is set.

    Attributes:
        bits: Those of a position. If they are more than the qubits, zeros pad the state.
        shear: A mask of vector bits for each lane bit. Without lanes, this is NumPy's layout.
        dtype: The precision.
    """

    bits: int
    shear: tuple[int, ...] = ()
    dtype: type[np.floating] = np.float64

    @classmethod
    def separating(cls, flips: Collection[int], width: int, dtype: type[np.floating]) -> "Layout":
        """Return a layout in which amplitudes k and k XOR x never share a vector, for these x."""
        lanes = lanes_of(dtype)
        lane_bits, rng = lanes.bit_length() - 1, random.Random(0)
        bits = max(width, lane_bits + 1)
        while True:
            for _ in range(_TRIES):
                shear = tuple(rng.randrange(0, 1 << bits, lanes) for _ in range(lane_bits))
                layout = cls(bits, shear, dtype)
                if not any(layout.position(lane) in flips for lane in range(1, lanes)):
                    return layout
            bits += 1

    @property
    def lanes(self) -> int:
        """The amplitudes in a vector."""
        return 1 << len(self.shear)

    @property
    def vectors(self) -> int:
        """The vectors in a state."""
        return (1 << self.bits) // self.lanes

    def position(self, k: int) -> int:
        """Return the position of an amplitude, or the amplitude at a position. This is linear."""
        for bit, mask in enumerate(self.shear):
            k ^= mask * (k >> bit & 1)
        return k

    def positions(self, width: int) -> np.ndarray:
        """Return the position of each amplitude of a state of so many qubits."""
        shifts = np.array([self.position(lane) ^ lane for lane in range(self.lanes)])
        return np.arange(1 << width) ^ np.resize(shifts, 1 << width)

    def dual(self, z: int) -> int:
        """Return the mask whose parity with the position of k is that of z with k."""
        for bit, mask in enumerate(self.shear):
            z ^= ((z & mask).bit_count() & 1) << bit
        return z

    def empty(self, count: int) -> np.ndarray:
        """Return room for so many states."""
        return aligned_empty((count, self.vectors, 2, self.lanes), self.dtype)

    def pack(self, amplitudes: np.ndarray, state: np.ndarray) -> None:
        """Write complex amplitudes to a state."""
        state[:] = 0
        for lane in range(self.lanes):
            own = amplitudes[lane :: self.lanes]
            vectors = self._vectors_of(lane, len(own))
            state[vectors, 0, lane], state[vectors, 1, lane] = own.real, own.imag

    def unpack(self, state: np.ndarray, width: int) -> np.ndarray:
        """Return the complex amplitudes of a state of so many qubits."""
        amplitudes = np.empty(1 << width, dtype=complex)
        for lane in range(self.lanes):
            own = amplitudes[lane :: self.lanes]
            own.real, own.imag = state[self._vectors_of(lane, len(own)), :, lane].T
        return amplitudes

    def diagonal(self, terms: Mapping[Pauli, float]) -> np.ndarray:
        """Return the diagonal of a Pauli sum by position, in n·2ⁿ additions for any terms."""
        values = np.zeros(1 << self.bits)
        for (x, z, sign), value in terms.items():
            if not x:
                values[self.dual(z)] += sign * value
        kernels.hadamard_transform(values)
        return values.astype(self.dtype, copy=False)

    def _vectors_of(self, lane: int, count: int) -> np.ndarray:
        return np.arange(count) ^ self.position(lane) // self.lanes


class OffDiagonal:
    """The terms of a Pauli sum that `Layout.diagonal` leaves out."""

    def __init__(self, terms: Mapping[Pauli, float], layout: Layout) -> None:
        self._terms = [
            (layout.position(x), layout.dual(z), sign * value * (-1j) ** ((x & z).bit_count() % 4))
            for (x, z, sign), value in terms.items()
            if x
        ]

    def add(self, state: np.ndarray, out: np.ndarray) -> None:
        """Add the terms' product with a state to another."""
        for term in self._terms:
            kernels.add_pauli(out, state, *term)
