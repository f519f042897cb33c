"""Scores of a circuit's best shots, which a search takes in place of the energy.

A shot is judged as the user will judge it: by its objective, whatever its slack bits, and as the
worst if it is infeasible.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from pauli_agp.problems import Problem
from pauli_agp.problems.model import diagonal_energies
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import energy_unit
from pauli_agp.qaoa.evaluators.aer.mps import AerMPSEnergy
from pauli_agp.qaoa.evaluators.idle import ActivePart
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEnergy, StatevectorEvaluator
from pauli_agp.qaoa.measurement.objectives import ranks

_STEEPNESS = 4  # the second best objective counts a sixteenth of the best
_LEAST_CHANCE = 1e-20  # keeps the logarithm's slope within single precision
_SHOTS, _BEST_SHOTS = 2048, 32
_TIE = 1e-12
_TIE_BREAK = 1e-6  # once the best shots are all alike, more of that kind are still better


@dataclass(frozen=True)
class ExactTail:
    """Scores −log Σ p/r⁴ on a statevector, for strings of chance p whose objective has rank r.

    The mean of a fixed share of the best shots (CVaR) is flat once that share is optimal, and
    nearly so where the circuit has settled on another string. This has a slope in both places.
    Finished circuits are compared by their chance of an optimum.
    """

    problem: Problem
    _weights: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)
    goal = "the best shots, on a statevector"

    def prepare(self, ansatz: Ansatz) -> "ExactScore":
        """Return the score of an ansatz."""
        active = ActivePart(ansatz)
        if (qubits := tuple(active.qubits)) not in self._weights:
            self._weights[qubits] = ranks(self.problem, active.qubits) ** -_STEEPNESS
        state = StatevectorEvaluator().prepare(active)
        return ExactScore(state, self._weights[qubits], energy_unit(ansatz.cost))


@dataclass(frozen=True)
class ExactScore:
    """The score of one ansatz, times the `unit` in which a search measures its energies."""

    state: StatevectorEnergy
    weights: np.ndarray
    unit: float

    @property
    def work(self) -> float:
        """The nominal seconds of one score."""
        return self.state.work

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the score at each row of parameters."""
        return np.array([self._score(self.state.probabilities(point))[0] for point in points])

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the score and its derivative by each parameter."""
        return self.state.score_and_gradient(parameters, self._score)

    def coarse(self) -> "ExactScore | None":
        """Return this score in single precision, if that is quicker."""
        single = self.state.coarse()
        return None if single is None else ExactScore(single, self.weights, self.unit)

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the chance of an optimum, negated."""
        chance = self.state.probabilities(parameters)[self.weights == 1].sum()
        return Estimate(-float(chance), 0.0, "a statevector")

    def _score(self, chances: np.ndarray) -> tuple[float, np.ndarray]:
        total = float(np.einsum("s,s", chances, self.weights)) + _LEAST_CHANCE
        return -self.unit * math.log(total), self.weights * (-self.unit / total)


@dataclass(frozen=True)
class SampledTail:
    """Scores the mean of the best few of many shots (CVaR), drawn from a matrix product state."""

    problem: Problem
    max_bond: int | None
    goal = f"the best {_BEST_SHOTS} of {_SHOTS:,} shots, from a matrix product state"

    def prepare(self, ansatz: Ansatz) -> "SampledScore":
        """Return the score of an ansatz."""
        return SampledScore(self.problem, ActivePart(ansatz), self.max_bond)


class SampledScore:
    """The score of one ansatz. Each point gets the same random numbers, so differences are real."""

    def __init__(self, problem: Problem, active: ActivePart, max_bond: int | None) -> None:
        self._problem, self._qubits = problem, active.qubits
        self._state = AerMPSEnergy(active, max_bond)
        self.work = self._state.work

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the score at each row of parameters."""
        return np.array([self._score(point, seed=0) for point in points])

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the score from other shots than those that a search has tuned itself to."""
        return Estimate(self._score(parameters, seed=1), math.inf, "shots")

    def _score(self, parameters: np.ndarray, seed: int) -> float:
        model = self._problem._model
        bits = np.zeros((_SHOTS, self._problem.num_qubits), dtype=np.uint8)
        rng = np.random.default_rng(seed)
        bits[:, self._qubits] = self._state.rough_shots(parameters, _SHOTS, rng)
        cost = model.cost[model.cost.weights() > 0]
        values = diagonal_energies(cost, bits) / (np.abs(cost.coeffs).sum() or 1.0)
        if model.constraints is not None:  # no value exceeds 1, and a nearer miss is a better one
            misses = model.constraints.misses(bits).sum(axis=1)
            values = np.where(misses > 0, 1 + np.log1p(misses), values)
        share = np.mean(values <= values.min() + _TIE)
        return float(np.sort(values)[:_BEST_SHOTS].mean() - _TIE_BREAK * share)
