"""The stages of a run, in their order, with their progress and what they have finished."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.parallel import run_tasks
from pauli_agp.qaoa.budget.search import CircuitSearch
from pauli_agp.qaoa.evaluators.protocol import Evaluator
from pauli_agp.qaoa.measurement.outcomes import Measurement
from pauli_agp.qaoa.measurement.results import Outcome, QAOARun
from pauli_agp.qaoa.potentials import Layer, LayerSolver
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.tuning.linear import tune_ramp
from pauli_agp.qaoa.tuning.retuning import Retuner, Tail
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner

# The paper's settings.
_REPS = 4
_TERMS = 200
_ETA = 1e-3


class Progress(NamedTuple):
    """What `run_qaoa` tells its callback.

    Attributes:
        stage: A phrase such as "solving layers" or "optimising the plain ramp".
        done: The steps of that stage that are finished.
        total: Its number of steps, or None where that is not known beforehand.
    """

    stage: str
    done: int
    total: int | None


class Pipeline:
    """A run under way. Whatever ends it, `result` returns what it has so far.

    Attributes:
        tuner: Runs all its searches.
        retuner: Tunes circuits again for their best shots, if there is a `tail` to score those.
        has_begun: Whether it has reported any progress.
        has_solved: Whether the backend has been asked for anything.
    """

    def __init__(
        self,
        solver: LayerSolver,
        evaluator: Evaluator,
        tail: Tail | None,
        measurement: Measurement,
        executor: Executor | None,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self.tuner = Tuner(evaluator, self._report_search)
        self.retuner = None if tail is None else Retuner(self.tuner, tail)
        self.has_begun = self.has_solved = False
        self._solver, self._measurement = solver, measurement
        self._executor, self._callback = executor, callback
        self._layers: list[Layer] = []
        self._terms_from_solve = 0
        self._outcomes: dict[str, Outcome] = {}

    def run_paper_ramps(
        self,
        start: QuantumCircuit | None,
        reps: int | None,
        max_terms: int | None,
        eta: float | None,
    ) -> None:
        """Run the paper's two ramps."""
        problem = self._solver.problem
        ramp = Ramp(problem, reps or _REPS, initial_state=start)
        points = [layer / ramp.reps for layer in range(1, ramp.reps)]
        layers = self._solve(points, eta or _ETA, max_terms or _TERMS)
        generators = [layer.generator.operator for layer in layers]
        self._terms_from_solve = sum(map(len, generators))
        plain = tune_ramp(self.tuner, ramp)
        self._measure("plain", control := self._retuned("plain", plain))
        ramp = Ramp(problem, ramp.reps, generators, initial_state=start)
        ours = tune_ramp(self.tuner, ramp, plain.optimum)
        optimum = control.optimum._replace(parameters=np.append(control.optimum.parameters, 0.0))
        self._measure(
            "counterdiabatic", self._retuned("counterdiabatic", ours, Tuned(ramp, optimum))
        )

    def run_within_limits(self, search: CircuitSearch) -> None:
        """Run the three circuits that a search finds within a budget, or for a device."""
        self._measure("plain", search.plain())
        self._measure("standard", search.standard())
        tuned, self._layers, self._terms_from_solve = search.counterdiabatic(self._solve)
        self._measure("counterdiabatic", tuned)

    def result(self) -> QAOARun:
        """Return the run. A circuit that has not been run yet is its search's best so far."""
        outcomes: dict[str, Any] = {"plain": None, "counterdiabatic": None} | self._outcomes
        for kind, tuned in self.tuner.best.items():
            if kind not in self._outcomes:
                outcomes[kind] = self._measurement.provisional_outcome(tuned)
        return QAOARun(
            self._measurement.problem,
            self._measurement.scale,
            self._measurement.energy_range.so_far(),
            tuple(self._layers),
            terms_from_solve=self._terms_from_solve,
            shots=self._measurement.shots,
            seed=self._measurement.seed,
            _decoder=self._measurement.decoder,
            **outcomes,
        )

    def _retuned(self, kind: str, tuned: Tuned, control: Tuned | None = None) -> Tuned:
        if self.retuner is None:
            return tuned
        return self.tuner.conclude(kind, self.retuner.best(kind, [tuned], control))

    def _solve(self, points: Sequence[float], eta: float, max_terms: int) -> list[Layer]:
        def keep(_: str, layer: Layer) -> None:
            self._layers = sorted([*self._layers, layer], key=lambda layer: layer.lam)
            self._report("solving layers", len(self._layers), len(points))

        self._layers = []
        self.has_solved |= bool(points)
        self._report("solving layers", 0, len(points))
        solve = self._solver.layer
        tasks = {f"λ = {lam:.6g}": partial(solve, lam, eta, max_terms) for lam in points}
        return list(run_tasks(tasks, self._executor, keep).values())

    def _measure(self, kind: str, tuned: Tuned) -> None:
        stage = f"running the {kind} circuit"
        self._report(stage, 0, 1)
        for outcome in self._measurement.outcomes(tuned):
            self._outcomes[kind] = outcome
        self._report(stage, 1, 1)

    def _report_search(self, kind: str, evaluations: int) -> None:
        self._report(f"optimising the {kind} ramp", evaluations, None)

    def _report(self, stage: str, done: int, total: int | None) -> None:
        self.has_begun = True
        if self._callback is not None:
            self._callback(Progress(stage, done, total))
