"""The best that simulation can say of a tuned circuit, for the least work."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.gates import to_circuit
from pauli_agp.qaoa.evaluators.aer import mps as aer_mps
from pauli_agp.qaoa.evaluators.aer import statevector as aer
from pauli_agp.qaoa.evaluators.idle import ActivePart, gates_on
from pauli_agp.qaoa.evaluators.protocol import Estimate, Evaluator
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator, engine_for
from pauli_agp.qaoa.evaluators.statevector.register import statevector_fits
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum

_INSTANT_QUBITS = 20


class Samples(NamedTuple):
    """Shots, as rows whose entry i is variable i, and their source; or None, and the reason."""

    bits: np.ndarray | None
    source: str


@dataclass(frozen=True)
class Simulator:
    """Where tuned circuits are simulated.

    Attributes:
        has_statevector: Whether that is on a statevector, if the circuit's fits.
        max_bond: The user's limit on a matrix product state, which is the alternative.
        evaluator: Gives an energy if the matrix product state is cut, or no shots are wanted. With
            None, every energy is the matrix product state's.
    """

    has_statevector: bool
    max_bond: int | None
    evaluator: Evaluator | None = None

    def start(self, ansatz: Ansatz, parameters: np.ndarray, cost: SparsePauliOp) -> "Simulation":
        """Return a circuit's simulation, which has done no work yet. Energies are of `cost`."""
        return Simulation(self, ansatz, parameters, cost)


class Simulation:
    """One tuned circuit. Take any shots first, since they may bring the energy with them."""

    def __init__(
        self, options: Simulator, ansatz: Ansatz, parameters: np.ndarray, cost: SparsePauliOp
    ) -> None:
        self._options, self._ansatz, self._parameters = options, ansatz, parameters
        self._active = ActivePart(ansatz, cost)
        self._is_exact = options.has_statevector and statevector_fits(self._active.num_qubits)
        self._checked: Estimate | None = None
        self._chain_state: aer_mps.ChainState | None = None

    def sample(self, shots: int, seed: int) -> Samples:
        """Measure every variable, or say why that cannot be afforded."""
        rng = np.random.default_rng(seed)
        if self._is_exact:
            samples = self._sample_statevector(shots, seed, rng)
        else:
            samples = self._sample_chain(shots, rng)
        if samples.bits is None:
            return samples
        bits = np.empty((shots, self._ansatz.num_qubits), dtype=np.uint8)
        bits[:, self._active.qubits] = samples.bits
        for qubit, chance in self._idle_chances().items():
            bits[:, qubit] = rng.random(shots) < chance
        return samples._replace(bits=bits)

    def estimate(self, guess: float) -> Estimate:
        """Return the energy with the least error. `guess` is the search's, if there is no other."""
        if self._is_exact:
            return self._checked or self._engine_estimate()
        evaluator, state = self._options.evaluator, self._chain_state
        best = Estimate(guess, math.inf, "the search")
        if evaluator is not None and (state is None or state.discarded_weight != 0):
            best = evaluator.prepare(self._ansatz).estimate(self._parameters)
        if math.isfinite(best.error) or self._chain.bond is None:
            return best
        self._chain_state = state or self._chain.state(self._parameters)
        chained = self._chain.estimate(self._parameters, self._chain_state)
        return chained if evaluator is None or math.isfinite(chained.error) else best

    def instant_estimate(self, guess: float) -> Estimate:
        """Return the exact energy if that takes no time, or else the search's `guess`."""
        if self._is_exact and self._active.num_qubits <= _INSTANT_QUBITS:
            return self._engine_estimate()
        return Estimate(guess, math.inf, "the search")

    @property
    def discarded_weight(self) -> float:
        """What has been cut from the matrix product state, if one has been needed."""
        return 0.0 if self._chain_state is None else self._chain_state.discarded_weight

    def ground_probability(self) -> float | None:
        """Return the weight of the cost's lowest eigenspace, if there is a statevector."""
        if not self._is_exact:
            return None
        return Spectrum(self._active.cost).ground_probability(self._statevector)

    @cached_property
    def _statevector(self) -> np.ndarray:
        return engine_for(self._active).state(self._parameters)

    @cached_property
    def _chain(self) -> aer_mps.AerMPSEnergy:
        return aer_mps.AerMPSEnergy(self._active, self._options.max_bond)

    def _engine_estimate(self) -> Estimate:
        return StatevectorEvaluator().prepare(self._active).estimate(self._parameters)

    def _sample_statevector(self, shots: int, seed: int, rng: np.random.Generator) -> Samples:
        function = aer.AerEnergy(self._active)
        if function.work <= effort.AER_SAMPLING:
            self._checked, bits = function.sample(self._parameters, shots, seed)
            return Samples(bits, aer.SOURCE)
        self._checked = self._engine_estimate()  # before the state takes up the memory
        chances = np.abs(self._statevector) ** 2
        indices = rng.choice(len(chances), shots, p=chances / chances.sum())
        return Samples(aer.bits_of(indices, self._active.num_qubits), self._checked.source)

    def _sample_chain(self, shots: int, rng: np.random.Generator) -> Samples:
        if self._chain.bond is None:
            reason = "simulating this circuit would take too long. Give max_bond to try anyway"
            return Samples(None, f"none, since {reason}")
        self._chain_state = self._chain.state(self._parameters)
        bits = self._chain.sample(self._chain_state, shots, rng)
        return Samples(bits, f"{aer_mps.SOURCE} of bond {self._chain.bond}")

    def _idle_chances(self) -> dict[int, float]:
        """The chance of a 1 on each idle qubit."""
        idle = sorted(set(range(self._ansatz.num_qubits)) - set(self._active.qubits))
        gates = self._ansatz.gates(self._parameters) if idle else []
        states = {qubit: Statevector(to_circuit(gates_on(gates, [qubit]), 1)) for qubit in idle}
        return {qubit: state.probabilities()[1] for qubit, state in states.items()}
