"""How a statevector is stored, and how a Pauli sum acts on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.limits import MEMORY
from pauli_agp.qaoa.evaluators.statevector import kernels
from pauli_agp.qaoa.evaluators.statevector.simd import LANES

# A gradient holds the start, the state, its adjoint and a real diagonal; a probability, one more.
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


def commutes_with_flip(operator: SparsePauliOp) -> bool:
    """Whether every term commutes with X on all the qubits."""
    return not (operator.paulis.z.sum(axis=1) % 2).any()


@dataclass(frozen=True)
class Register:
    """The stored amplitudes of a state. Bit q of an index is qubit q.

    Attributes:
        num_qubits: The state's width.
        halved: Whether flipping all the qubits leaves the state as it is. Then only the amplitudes
            with the last qubit at 0 are stored, times √2.
    """

    num_qubits: int
    halved: bool = False

    @property
    def size(self) -> int:
        """The number of stored amplitudes, which zeros pad to one vector of the kernels."""
        return max(1 << (self.num_qubits - self.halved), LANES // 2)

    def pack(self, state: np.ndarray) -> np.ndarray:
        """Return the stored form of all 2ⁿ amplitudes."""
        kept = state[: len(state) // 2] * np.sqrt(2) if self.halved else state
        return np.pad(kept.astype(complex, copy=False), (0, self.size - len(kept)))

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        """Return all 2ⁿ amplitudes."""
        kept = stored[: 1 << (self.num_qubits - self.halved)]
        return np.concatenate([kept, kept[::-1]]) / np.sqrt(2) if self.halved else kept

    def masks(self, operator: SparsePauliOp) -> Iterator[tuple[int, int, int]]:
        """Yield (x, z, y) for each string P, such that (Pψ)[k] = (−i)^y (−1)^(k·z) ψ[k XOR x]."""
        x, z = operator.paulis.x, operator.paulis.z
        num_y = (x & z).sum(axis=1)
        if self.halved:  # an amplitude that is not stored equals the one with every bit flipped
            x, z = x[:, :-1] ^ x[:, -1:], z[:, :-1]
        places = 1 << np.arange(x.shape[1], dtype=np.int64)
        return zip((x @ places).tolist(), (z @ places).tolist(), num_y.tolist(), strict=True)

    def diagonal(self, operator: SparsePauliOp) -> np.ndarray:
        """Return the diagonal of an operator, in n·2ⁿ additions however many terms it has."""
        values = np.zeros(self.size)
        for (_, z, _), value, flips in zip(
            self.masks(operator), operator.coeffs.real, operator.paulis.x.any(axis=1), strict=True
        ):
            if not flips:
                values[z] += value
        kernels.hadamard_transform(values)
        return values

    def multiplier(
        self, operator: SparsePauliOp, diagonal: np.ndarray
    ) -> Callable[[np.ndarray, np.ndarray], None]:
        """Return a function of (state, out) that writes operator·state, given its `diagonal`."""
        terms = zip(self.masks(operator), operator.coeffs.real, strict=True)
        others = [
            (x, z, complex((-1j) ** (y % 4) * value))
            for ((x, z, y), value), flips in zip(terms, operator.paulis.x.any(axis=1), strict=True)
            if flips
        ]

        def multiply(state: np.ndarray, out: np.ndarray) -> None:
            np.multiply(diagonal, state, out=out)
            for x, z, factor in others:
                kernels.add_pauli(out, state, x, z, factor)

        return multiply
