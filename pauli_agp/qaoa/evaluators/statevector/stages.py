"""The stages of a program, bound to a layout.

Work is cut into a number of shares that depends on the state's size alone, and each share keeps its
own sums, so no result depends on the number of threads. A small state is one share.
"""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np

from pauli_agp.compiled.vectors import aligned_empty
from pauli_agp.qaoa.evaluators.statevector import kernels, sweeps
from pauli_agp.qaoa.evaluators.statevector.blocking import BLOCK_BYTES, arrange
from pauli_agp.qaoa.evaluators.statevector.layout import Layout
from pauli_agp.qaoa.evaluators.statevector.program import Exponential
from pauli_agp.qaoa.evaluators.statevector.steps import PairStep, add_slopes, compose
from pauli_agp.threads import map_threads, one_blas_thread, thread_count

_MOST_SHARES = 64
_LEAST_SHARED = 1 << 20  # bytes of a state; a smaller one is done before a thread would wake


class Stage(Protocol):
    """Part of a circuit. It acts in place."""

    def run(self, states: np.ndarray, angles: np.ndarray, slopes: np.ndarray) -> None:
        """Apply it to one state, or undo it on two: a state and its adjoint.

        Undoing adds Re⟨adjoint, ∂state/∂angle⟩ to the slope of each angle.
        """


def _count_shares(layout: Layout) -> int:
    size = 2 * np.dtype(layout.dtype).itemsize << layout.bits
    return 1 if size < _LEAST_SHARED else min(size // BLOCK_BYTES, _MOST_SHARES)


def _count_threads(shares: int) -> int:
    return 1 if shares == 1 else min(thread_count(), shares)


class StepStage:
    """A product of Pauli rotations."""

    def __init__(self, steps: Sequence[PairStep], layout: Layout) -> None:
        self._blocks = blocks = arrange(steps, layout)
        self._layout, self._shares = layout, _count_shares(layout)
        self._most_patterns = int(np.diff(blocks.starts[blocks.ends, 1]).max())

    def run(self, states: np.ndarray, angles: np.ndarray, slopes: np.ndarray) -> None:
        """Apply or undo it."""
        blocks, back = self._blocks, len(states) == 2
        quaternions = np.empty((blocks.starts[-1, 1], 4))
        compose(blocks.factors, blocks.starts, angles, quaternions)
        torques = np.zeros((self._shares, back * len(quaternions), 3))
        order = np.arange(len(blocks.bases))[:: -1 if back else 1].copy()
        claimed = np.zeros(len(order), dtype=np.int64)
        rooms = [self._room(len(states)) for _ in range(_count_threads(self._shares))]
        # A large state comes back to Python after each block, where threads meet and Ctrl-C acts.
        for some in order[None] if self._shares == 1 else order[:, None]:
            sweep = partial(sweeps.run_blocks, states, blocks, some, quaternions, claimed, torques)
            map_threads(sweep, rooms)
        if back:
            add_slopes(blocks.factors, blocks.starts, angles, torques.sum(axis=0), slopes)

    def _room(self, count: int) -> tuple[np.ndarray, ...]:
        size, rows = 1 << self._blocks.walks.shape[1], self._most_patterns
        shapes = (count, 2 * size), (rows, sweeps.ENTRIES), (rows, 3)
        lanes, dtype = self._layout.lanes, self._layout.dtype
        near, matrices, torques = (aligned_empty((*shape, lanes), dtype) for shape in shapes)
        torques[:] = 0
        return near, np.empty(size, dtype=np.int64), matrices, torques


class PhaseStage:
    """The evolution under a stored diagonal."""

    def __init__(self, diagonal: np.ndarray, angle: int, layout: Layout) -> None:
        self._diagonal, self._angle = diagonal, angle
        self._shares, self._series = _count_shares(layout), kernels.taylor_series(layout.dtype)

    def run(self, states: np.ndarray, angles: np.ndarray, slopes: np.ndarray) -> None:
        """Apply or undo it."""
        angle = angles[self._angle] * (-1 if len(states) == 2 else 1)
        sums, claimed = np.zeros(self._shares), np.zeros(1, dtype=np.int64)
        shift = partial(kernels.shift_phases, states, self._diagonal, angle, self._series)
        map_threads(lambda _: shift(claimed, sums), range(_count_threads(self._shares)))
        slopes[self._angle] += sums.sum()


class ExponentialStage:
    """The exact exponential of an operator, from its dense eigendecomposition."""

    def __init__(self, exponential: Exponential, layout: Layout) -> None:
        self._exponential, self._layout = exponential, layout

    @one_blas_thread()
    def run(self, states: np.ndarray, angles: np.ndarray, slopes: np.ndarray) -> None:
        """Apply or undo it."""
        levels, basis, angle = self._exponential
        back, width = len(states) == 2, len(levels).bit_length() - 1
        amplitudes = np.array([self._layout.unpack(state, width) for state in states])
        phases = np.exp((1j if back else -1j) * angles[angle] * levels)
        spectral = (amplitudes.conj() @ basis).conj() * phases
        for evolved, state in zip(spectral @ basis.T, states, strict=True):
            self._layout.pack(evolved, state)
        if back:
            slopes[angle] += np.vdot(spectral[1], levels * spectral[0]).imag
