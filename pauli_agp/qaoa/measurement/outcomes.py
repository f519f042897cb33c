"""Running a tuned circuit, and reporting on it in the terms of the user's own problem."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import split_identity
from pauli_agp.problems import Problem
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.evaluators.noise import expected_energy
from pauli_agp.qaoa.evaluators.placement import Placement
from pauli_agp.qaoa.evaluators.primitives.jobs import run_estimator, run_sampler
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.qaoa.evaluators.simulation import Samples, Simulation, Simulator
from pauli_agp.qaoa.measurement.decoding import Decoder, Shots
from pauli_agp.qaoa.measurement.energy_range import EnergyRange
from pauli_agp.qaoa.measurement.results import SHOT_FIELDS, Outcome
from pauli_agp.qaoa.measurement.tail import ExactTail
from pauli_agp.qaoa.tuning.tuner import Tuned

NO_SHOTS_WANTED = "none, since shots is 0"
_NO_SAMPLES = Samples(None, "none, since the run ended first")


@dataclass(frozen=True)
class Measurement:
    """How tuned circuits are run. Simulation stands in for a primitive that is None.

    Attributes:
        problem: The user's problem.
        scale: What its cost was divided by for the searches. Each `Estimate` here is in that unit.
        energy_range: The ends of its energies.
        simulator: Gives ideal energies and shots.
        shots: How many to take of each circuit.
        seed: For simulated shots.
        device: What the circuits are routed for.
        estimator: The user's V2 estimator.
        sampler: The user's V2 sampler.
        pass_manager: Transpiles what goes to those two.
    """

    problem: Problem
    scale: float
    energy_range: EnergyRange
    simulator: Simulator
    shots: int
    seed: int
    device: Device | None = None
    estimator: Any = None
    sampler: Any = None
    pass_manager: Any = None

    def outcomes(self, tuned: Tuned) -> Iterator[Outcome]:
        """Run a circuit. Yield what is known before each job, so that a failure loses nothing."""
        placement, simulation = self._place(tuned), self._simulate(tuned)
        transpiled = placement.through(self.pass_manager)
        samples = _NO_SAMPLES if self.shots else Samples(None, NO_SHOTS_WANTED)
        if self.shots and self.sampler is None:
            samples = simulation.sample(self.shots, self.seed)
        outcome = self._with_ideal_figures(tuned, placement, simulation)
        if self.pass_manager is not None:
            gates = Size.of(transpiled.circuit).gates
            outcome = replace(outcome, transpiled_two_qubit_gates=gates)
        yield (outcome := self._with_samples(outcome, samples))
        if self.estimator is not None:
            (estimate,) = run_estimator(self.estimator, transpiled, self._scaled_cost)
            yield (outcome := replace(outcome, approximate=True, **self._energy_fields(estimate)))
        if self.shots and self.sampler is not None:
            samples = Samples(run_sampler(self.sampler, transpiled, self.shots), "your sampler")
            outcome = replace(outcome, approximate=True, optimum_probability=None)
            yield self._with_samples(outcome, samples)

    def provisional_outcome(self, tuned: Tuned) -> Outcome:
        """Report on a circuit at once, without running it."""
        estimate = self._simulate(tuned).instant_estimate(tuned.optimum.energy)
        return self._outcome(tuned, self._place(tuned), estimate, self.energy_range.is_at_hand)

    @cached_property
    def decoder(self) -> Decoder:
        """Judges the shots."""
        return Decoder(self.problem, self.energy_range)

    @cached_property
    def exact_tail(self) -> ExactTail:
        """Knows which strings are optimal, where a statevector fits."""
        return ExactTail(self.problem)

    @cached_property
    def _scaled_cost(self) -> SparsePauliOp:
        """Unlike the cost of an ansatz, this one is not rounded."""
        return split_identity(self.problem.cost)[0] / self.scale

    def _place(self, tuned: Tuned) -> Placement:
        return Placement.of(tuned.ansatz, tuned.optimum.parameters, self.device).native(self.device)

    def _simulate(self, tuned: Tuned) -> Simulation:
        return self.simulator.start(tuned.ansatz, tuned.optimum.parameters, self._scaled_cost)

    def _with_ideal_figures(
        self, tuned: Tuned, placement: Placement, simulation: Simulation
    ) -> Outcome:
        ansatz, (parameters, guess, _), _ = tuned
        is_noisy = self.device is not None and self.device.has_error_rates
        is_wanted = self.estimator is None or is_noisy
        ideal = simulation.estimate(guess) if is_wanted else simulation.instant_estimate(guess)
        expected = None
        if self.device is not None and is_noisy:
            energy = expected_energy(self.device, ansatz, parameters, ideal.energy)
            expected = self.energy_range.ratio(energy * self.scale)
        is_sampled = self.sampler is not None and self.shots
        return replace(
            self._outcome(tuned, placement, ideal),
            expected_ratio=expected,
            optimum_probability=None
            if is_sampled
            else self._optimum_probability(tuned, simulation),
            discarded_weight=simulation.discarded_weight,
            approximate=ideal.error != 0 or simulation.discarded_weight != 0,
        )

    def _outcome(
        self, tuned: Tuned, placement: Placement, estimate: Estimate, has_ratio: bool = True
    ) -> Outcome:
        return Outcome(
            ramp=tuned.ansatz,
            parameters=tuned.optimum.parameters,
            evaluations=tuned.optimum.evaluations,
            circuit=placement.circuit,
            measured_qubits=placement.qubits,
            observable=placement.observable(self.problem.cost),
            optimum_probability=None,
            counts={},
            best_bits=None,
            best_objective=None,
            best_assignment=None,
            sample_source=_NO_SAMPLES.source,
            discarded_weight=0.0,
            approximate=estimate.error != 0,
            tuned_for=tuned.goal,
            _decoder=self.decoder,
            **self._energy_fields(estimate, has_ratio),
        )

    def _energy_fields(self, estimate: Estimate, has_ratio: bool = True) -> dict[str, Any]:
        energy = float(estimate.energy * self.scale)
        with_offset = energy + split_identity(self.problem.cost)[1]
        return {
            "energy": with_offset,
            "objective": self.problem.objective_of_energy(with_offset),
            "approximation_ratio": self.energy_range.ratio(energy) if has_ratio else None,
            "energy_error": float(estimate.error * self.scale),
            "energy_source": estimate.source,
        }

    def _optimum_probability(self, tuned: Tuned, simulation: Simulation) -> float | None:
        ground = simulation.ground_probability()
        if ground is None or not self.problem.is_constrained:
            return ground
        return -self.exact_tail.prepare(tuned.ansatz).estimate(tuned.optimum.parameters).energy

    def _with_samples(self, outcome: Outcome, samples: Samples) -> Outcome:
        outcome = replace(outcome, sample_source=samples.source)
        if samples.bits is None:
            return outcome
        answers = self.decoder.answers(Shots.of(samples.bits))
        fields = {name: getattr(answers, name) for name in SHOT_FIELDS}
        if outcome.optimum_probability is not None:  # an exact one
            del fields["optimum_probability"]
        if answers.approximation_ratio is None:  # the shots may have refuted the user's range
            fields["approximation_ratio"] = None
        return replace(outcome, **fields)
