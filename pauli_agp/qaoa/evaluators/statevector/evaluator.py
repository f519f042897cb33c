"""The statevector engine as an evaluator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import Statevector
from scipy import sparse

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.qaoa.evaluators.statevector.engine import Engine, Score
from pauli_agp.qaoa.evaluators.statevector.program import Part, Product, StatevectorProgram
from pauli_agp.qaoa.evaluators.statevector.register import check_statevector

_LEAST_COARSE_WIDTH = 12  # below it, single precision saves less than it takes to compile


def has_exponentials(ansatz: Ansatz) -> bool:
    """Whether an ansatz holds exact exponentials, for which its strings only stand in."""
    return not isinstance(ansatz, LayeredAnsatz) and any(factor.exact for factor in ansatz.factors)


def program_for(ansatz: Ansatz) -> StatevectorProgram:
    """Return the program of an ansatz, or raise LimitError if its states would not fit."""
    check_statevector(ansatz.num_qubits)
    start = None if ansatz.initial_state is None else Statevector(ansatz.initial_state).data
    parts: list[Part]
    if has_exponentials(ansatz):
        parts = [
            f if f.exact else Product(list(terms_of(f.operator)), sparse.csr_array(f.weights))
            for f in ansatz.factors
        ]
    else:
        parts = [Product(ansatz.strings, ansatz.weights)]
    return StatevectorProgram(ansatz.num_qubits, terms_of(ansatz.cost), parts, start)


def engine_for(ansatz: Ansatz) -> Engine:
    """Return the simulator of an ansatz, or raise LimitError if its states would not fit."""
    return Engine(program_for(ansatz))


@dataclass(frozen=True)
class StatevectorEvaluator:
    """Exact energies and gradients, for as many qubits as fit in memory."""

    def prepare(self, ansatz: Ansatz) -> "StatevectorEnergy":
        """Return the energy function of an ansatz."""
        return StatevectorEnergy(program_for(ansatz))


class StatevectorEnergy:
    """The energy of one program on the engine, which is set up when it is first needed."""

    def __init__(self, program: StatevectorProgram, dtype: type[np.floating] = np.float64) -> None:
        self._program, self._dtype = program, dtype
        self.work = (
            program.work * 2 * np.dtype(dtype).itemsize / effort.ENGINE_BYTES_A_SECOND
            + effort.ENGINE_STEP * program.steps
            + effort.ENGINE_STAGE * (len(program.stages) + 1)
        )

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        return np.array([self._engine.energy(point) for point in points])

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy and its derivative by each parameter."""
        return self._engine.energy_and_gradient(parameters)

    def probabilities(self, parameters: np.ndarray) -> np.ndarray:
        """Return the chance of each of the 2ⁿ strings. Bit q of its index is qubit q."""
        return self._engine.probabilities(parameters)

    def score_and_gradient(self, parameters: np.ndarray, score: Score) -> tuple[float, np.ndarray]:
        """Return a score of the `probabilities`, and its derivative by each parameter."""
        return self._engine.score_and_gradient(parameters, score)

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the exact energy, which is always in double precision."""
        engine = self._engine if self._dtype == np.float64 else Engine(self._program)
        return Estimate(engine.energy(parameters), 0.0, "a statevector")

    def coarse(self) -> "StatevectorEnergy | None":
        """Return this energy in single precision: twice as fast, and good to 1e-6 of its range."""
        worthwhile = (
            self._dtype == np.float64 and self._program.register.width >= _LEAST_COARSE_WIDTH
        )
        return self._single if worthwhile else None

    @cached_property
    def _single(self) -> "StatevectorEnergy":
        return StatevectorEnergy(self._program, np.float32)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._program, self._dtype)
