"""Running a tuned circuit, and reporting on it in the terms of the user's own problem."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pauli_agp.core.equation import split_identity
from pauli_agp.problems import Problem
from pauli_agp.qaoa.energy_range import EnergyRange
from pauli_agp.qaoa.evaluators.aer import AerEvaluator
from pauli_agp.qaoa.evaluators.idle import without_idle_qubits
from pauli_agp.qaoa.evaluators.placement import Placement
from pauli_agp.qaoa.evaluators.primitives import run_estimator, run_sampler
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.qaoa.evaluators.statevector.evaluator import engine_for
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum
from pauli_agp.qaoa.results import Outcome
from pauli_agp.qaoa.tuning.tuner import Tuned


@dataclass(frozen=True)
class Measurement:
    """How tuned circuits are run."""

    problem: Problem
    scale: float
    energy_range: EnergyRange
    aer: AerEvaluator
    shots: int
    seed: int
    estimator: Any = None
    sampler: Any = None
    pass_manager: Any = None

    def outcome(self, tuned: Tuned) -> Outcome:
        """Run a tuned circuit."""
        ansatz, (parameters, *_) = tuned
        cost, offset = split_identity(self.problem.cost)
        placement = Placement.direct(ansatz.circuit(parameters)).through(self.pass_manager)
        estimate, shots, cut = self.aer.prepare(ansatz).simulate(parameters, self.shots, self.seed)
        estimate = estimate._replace(energy=estimate.energy * self.scale)
        if self.estimator is not None:
            (estimate,) = run_estimator(self.estimator, placement, cost)
        if self.sampler is not None and self.shots:
            shots = run_sampler(self.sampler, placement, self.shots)
        outcome = replace(
            self._outcome(tuned, estimate),
            approximation_ratio=self.energy_range.ratio(estimate.energy),
            discarded_weight=cut,
            approximate=cut > 0 or self.estimator is not None,
        )
        probability = None
        if self.shots:
            objectives = np.array([self.problem.objective(shot) for shot in shots])
            energies = self.problem.objective_of_energy(objectives) - offset
            best = shots[energies.argmin()]
            counts = Counter("".join(map(str, shot[::-1])) for shot in shots)
            optimal = self.energy_range.are_optimal(energies)
            probability = None if optimal is None else float(optimal.mean())
            outcome = replace(
                outcome,
                counts=dict(sorted(counts.items(), key=lambda item: (-item[1], item[0]))),
                best_bits=tuple(best.tolist()),
                best_objective=self.problem.objective(best),
                best_assignment=self.problem.assignment(best),
            )
        if self.aer.method == "statevector" and self.sampler is None:
            active = without_idle_qubits(ansatz)
            state = engine_for(active).state(parameters)
            probability = Spectrum(active.cost).ground_probability(state)
        return replace(outcome, optimum_probability=probability)

    def provisional_outcome(self, tuned: Tuned) -> Outcome:
        """Report on a circuit without running it."""
        estimate = Estimate(tuned.optimum.energy * self.scale, math.inf, "the search")
        return self._outcome(tuned, estimate)

    def _outcome(self, tuned: Tuned, estimate: Estimate) -> Outcome:
        ansatz, optimum = tuned
        energy = estimate.energy + split_identity(self.problem.cost)[1]
        return Outcome(
            ramp=ansatz,
            parameters=optimum.parameters,
            evaluations=optimum.evaluations,
            circuit=ansatz.circuit(optimum.parameters),
            energy=energy,
            objective=self.problem.objective_of_energy(energy),
            approximation_ratio=None,
            optimum_probability=None,
            counts={},
            best_bits=None,
            best_objective=None,
            best_assignment=None,
            discarded_weight=0.0,
            approximate=estimate.error > 0,
            energy_error=estimate.error,
            energy_source=estimate.source,
        )
