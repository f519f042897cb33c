"""The statevector engine: energies, and their gradients by the adjoint method.

A gradient runs the ansatz forwards, sets the adjoint to H·state, and undoes each stage on both. The
derivative by a stage's angle is then 2 Re⟨adjoint, −iG·state⟩, where G generates the stage.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Protocol

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.qaoa.ansatz.factors import Factor, is_diagonal
from pauli_agp.qaoa.evaluators.statevector import kernels
from pauli_agp.qaoa.evaluators.statevector.blocking import BLOCK_BITS, arrange, signed_permutation
from pauli_agp.qaoa.evaluators.statevector.register import (
    Register,
    check_statevector,
    commutes_with_flip,
)
from pauli_agp.qaoa.evaluators.statevector.simd import LANES, aligned_zeros
from pauli_agp.threads import one_blas_thread

_MOST_SHARES = 64
_FIXED_PASSES = 16  # what it costs to allocate a state and to measure it


class _Stage(Protocol):
    """Part of an ansatz. It acts in place on the rows of an array, each a state read as doubles."""

    passes: float  # its cost, in passes over the state

    def apply(self, state: np.ndarray, parameters: np.ndarray) -> None: ...

    def undo(self, pair: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Undo the stage on a state and its adjoint, and return half its part of the gradient."""


class Engine:
    """Simulates a product of factors from a start, which is |+⟩ⁿ if None."""

    def __init__(
        self, cost: SparsePauliOp, factors: Sequence[Factor], start: np.ndarray | None = None
    ) -> None:
        check_statevector(cost.num_qubits)
        halved = (
            all(commutes_with_flip(factor.operator) and not factor.exact for factor in factors)
            and commutes_with_flip(cost)
            and (start is None or np.array_equal(start, start[::-1]))
            and cost.num_qubits > 2
        )
        self._register = register = Register(cost.num_qubits, halved)
        if start is None and register.size <= 1 << cost.num_qubits:
            self._start = np.array(register.size**-0.5)
        else:
            self._start = register.pack(np.full(2, 0.5**0.5) if start is None else start)
        diagonal = register.diagonal(cost)
        self._multiply = register.multiplier(cost, diagonal)
        self._stages = list(_stages(factors, cost, diagonal, register))

    @property
    def work(self) -> float:
        """The cost of one energy, in amplitudes visited."""
        return self._register.size * (_FIXED_PASSES + sum(stage.passes for stage in self._stages))

    def state(self, parameters: np.ndarray) -> np.ndarray:
        """Return all 2ⁿ amplitudes of the final state."""
        return self._register.unpack(self._evolve(parameters, 1)[0].view(complex))

    @one_blas_thread()
    def energy(self, parameters: np.ndarray) -> float:
        """Return ⟨cost⟩."""
        return self._measure(self._evolve(parameters, 2))

    @one_blas_thread()
    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return ⟨cost⟩ and its derivative by each parameter."""
        pair = self._evolve(parameters, 2)
        energy, gradient = self._measure(pair), np.zeros(len(parameters))
        for stage in reversed(self._stages):
            gradient += 2 * stage.undo(pair, parameters)
        return energy, gradient

    def _evolve(self, parameters: np.ndarray, rows: int) -> np.ndarray:
        states = aligned_zeros(rows * 2 * self._register.size).reshape(rows, -1)
        states[0].view(complex)[:] = self._start
        for stage in self._stages:
            stage.apply(states[:1], parameters)
        return states

    def _measure(self, pair: np.ndarray) -> float:
        """Set the adjoint, and return the energy."""
        self._multiply(*pair.view(complex))
        return float(np.einsum("i,i", *pair))  # BLAS would round differently on more threads


def _stages(
    factors: Sequence[Factor], cost: SparsePauliOp, diagonal: np.ndarray, register: Register
) -> Iterator[_Stage]:
    def kind(factor: Factor) -> str:
        if factor.operator is cost and is_diagonal(cost):
            return "phases"
        return "exact" if factor.exact else "rotations"

    for name, group in groupby(factors, kind):
        if name == "rotations":
            yield _Rotations(list(group), register)
        elif name == "phases":
            yield from (_Phases(diagonal, factor.rates) for factor in group)
        else:
            yield from map(_Exponential, group)


def _shares(amplitudes: int) -> int:
    return min(max(2 * amplitudes // LANES >> BLOCK_BITS, 1), _MOST_SHARES)


class _Phases:
    """The evolution under a diagonal cost."""

    passes = 4.0

    def __init__(self, diagonal: np.ndarray, rates: np.ndarray) -> None:
        self.diagonal, self.rates = diagonal, rates

    def apply(self, state: np.ndarray, parameters: np.ndarray) -> None:
        self._shift(state, self.rates @ parameters)

    def undo(self, pair: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return self._shift(pair, -self.rates @ parameters) * self.rates

    def _shift(self, states: np.ndarray, angle: float) -> float:
        slopes = np.zeros(_shares(len(self.diagonal)))
        kernels.shift_phases(states, self.diagonal, angle, slopes)
        return slopes.sum()


class _Rotations:
    """A run of Pauli rotations."""

    def __init__(self, factors: Sequence[Factor], register: Register) -> None:
        masks = (mask for factor in factors for mask in register.masks(factor.operator))
        rotations = [signed_permutation(k, *mask) for k, mask in enumerate(masks)]
        bits = (2 * register.size // LANES).bit_length() - 1
        self.blocks, self.angle_map = arrange(rotations, bits)
        self.weights = np.vstack([factor.weights for factor in factors])
        self.shares = _shares(register.size)
        self.passes = float(sum(len(block.steps) + 2 for block in self.blocks))

    def apply(self, state: np.ndarray, parameters: np.ndarray) -> None:
        tables = self._tables(parameters)
        unused = np.empty((self.shares, 0))
        for block in self.blocks:
            kernels.run_block(state, block, tables, unused)

    def undo(self, pair: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        tables = self._tables(parameters)
        slopes = aligned_zeros(self.shares * tables.shape[1]).reshape(self.shares, -1)
        for block in reversed(self.blocks):
            kernels.run_block(pair, block, tables, slopes)
        return slopes.sum(axis=0) @ self.angle_map @ self.weights

    def _tables(self, parameters: np.ndarray) -> np.ndarray:
        angles = self.angle_map @ (self.weights @ parameters)
        tables = aligned_zeros(2 * len(angles)).reshape(2, -1)
        np.cos(angles, out=tables[0])
        np.sin(angles, out=tables[1])
        return tables


class _Exponential:
    """The exact exponential of an operator, from its dense eigendecomposition."""

    def __init__(self, factor: Factor) -> None:
        self.levels, self.basis = np.linalg.eigh(factor.operator.to_matrix())
        self.rates = factor.rates
        self.passes = 4.0 * len(self.levels)

    def apply(self, state: np.ndarray, parameters: np.ndarray) -> None:
        self._evolve(state, self.rates @ parameters)

    def undo(self, pair: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        state, adjoint = self._evolve(pair, -self.rates @ parameters)
        return np.vdot(adjoint, self.levels * state).imag * self.rates

    def _evolve(self, states: np.ndarray, time: float) -> np.ndarray:
        """Evolve the states, and return them in the eigenbasis."""
        amplitudes = states.view(complex)[:, : len(self.levels)]
        spectral = (amplitudes.conj() @ self.basis).conj() * np.exp(-1j * time * self.levels)
        amplitudes[:] = spectral @ self.basis.T
        return spectral
