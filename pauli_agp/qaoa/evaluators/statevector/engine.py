"""The statevector engine: energies, and their gradients by the adjoint method.

A gradient runs the program forwards, sets the adjoint to H·state, and undoes each stage on both.
The derivative by an angle is then 2 Re⟨adjoint, −iG·state⟩, where G generates its rotation.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pauli_agp.qaoa.evaluators.statevector import kernels
from pauli_agp.qaoa.evaluators.statevector.layout import Layout, OffDiagonal
from pauli_agp.qaoa.evaluators.statevector.program import Exponential, Phases, StatevectorProgram
from pauli_agp.qaoa.evaluators.statevector.stages import (
    ExponentialStage,
    PhaseStage,
    Stage,
    StepStage,
)

# Takes the chances of all 2ⁿ strings to a value, and its derivative by each of them.
Score = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Engine:
    """Runs a program in double or single precision. Any number of threads may share one."""

    def __init__(self, program: StatevectorProgram, dtype: type[np.floating] = np.float64) -> None:
        self._program = program
        flips = {step.x for steps in program.stages if isinstance(steps, list) for step in steps}
        self._layout = layout = Layout.separating(flips, program.register.width, dtype)
        self._diagonals = [layout.diagonal(terms) for terms in program.diagonals]
        self._off_diagonal = OffDiagonal(program.cost, layout)
        self._stages: list[Stage] = []
        for stage in program.stages:
            if isinstance(stage, Phases):
                self._stages.append(
                    PhaseStage(self._diagonals[stage.diagonal], stage.angle, layout)
                )
            elif isinstance(stage, Exponential):
                self._stages.append(ExponentialStage(stage, layout))
            else:
                self._stages.append(StepStage(stage, layout))

    @property
    def work(self) -> float:
        """The cost of one energy, in amplitudes visited."""
        return self._program.work

    def state(self, parameters: np.ndarray) -> np.ndarray:
        """Return all 2ⁿ amplitudes of the final state."""
        register = self._program.register
        (state,) = self._evolve(self._program.angles(parameters), 1)
        return register.restore(self._layout.unpack(state, register.width))

    def energy(self, parameters: np.ndarray) -> float:
        """Return ⟨cost⟩."""
        return self._measure(*self._evolve(self._program.angles(parameters), 2))

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return ⟨cost⟩ and its derivative by each parameter."""
        angles = self._program.angles(parameters)
        pair = self._evolve(angles, 2)
        return self._measure(*pair), self._gradient(pair, angles)

    def probabilities(self, parameters: np.ndarray) -> np.ndarray:
        """Return the chance of each of the 2ⁿ strings. Bit q of its index is qubit q."""
        return self._chances(self._evolve(self._program.angles(parameters), 1)[0])

    def score_and_gradient(self, parameters: np.ndarray, score: Score) -> tuple[float, np.ndarray]:
        """Return a score of the `probabilities`, and its derivative by each parameter."""
        angles = self._program.angles(parameters)
        pair = self._evolve(angles, 2)
        value, slopes = score(self._chances(pair[0]))
        if self._program.register.halved:  # an amplitude stands for a string and its complement
            slopes = (slopes + slopes[::-1])[: len(slopes) // 2] / 2
        diagonal = np.zeros(1 << self._layout.bits, self._layout.dtype)
        diagonal[self._positions] = slopes
        kernels.multiply(pair[0], diagonal, pair[1])
        return value, self._gradient(pair, angles)

    @cached_property
    def _positions(self) -> np.ndarray:
        return self._layout.positions(self._program.register.width)

    def _chances(self, state: np.ndarray) -> np.ndarray:
        kept = np.einsum("vpl,vpl->vl", state, state).ravel()[self._positions].astype(float)
        chances = np.concatenate([kept, kept[::-1]]) if self._program.register.halved else kept
        return chances / chances.sum()

    def _gradient(self, pair: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """Undo the program on a final state and its adjoint."""
        slopes = np.zeros(len(angles))
        for stage in reversed(self._stages):
            stage.run(pair, angles, slopes)
        return 2 * self._program.gradient(slopes)

    def _evolve(self, angles: np.ndarray, count: int) -> np.ndarray:
        """Return room for so many states, with the final state in the first."""
        states, unused = self._layout.empty(count), np.zeros(len(angles))
        self._begin(states[0])
        for stage in self._stages:
            stage.run(states[:1], angles, unused)
        return states

    def _begin(self, state: np.ndarray) -> None:
        program, layout = self._program, self._layout
        size = 1 << program.register.width
        if program.start is not None:
            layout.pack(program.start, state)
        elif program.starts_in_x_basis:
            # Exact zeros would grow through subnormal numbers, on which many processors are slow.
            state.fill(np.finfo(layout.dtype).eps ** 2)
            state[0, 0, 0] = 1
        elif size < 1 << layout.bits:
            layout.pack(np.full(size, size**-0.5), state)
        else:
            rows = state.reshape(-1, min(state.size, 1024))  # NumPy is slow on short rows
            rows[:] = np.resize(np.repeat([size**-0.5, 0], layout.lanes), rows.shape[1])

    def _measure(self, state: np.ndarray, adjoint: np.ndarray) -> float:
        """Set the adjoint, and return the energy."""
        kernels.multiply(state, self._diagonals[0], adjoint)
        self._off_diagonal.add(state, adjoint)
        return kernels.expectation(state, adjoint)
