"""The stages of a run, in their order, with their progress and what they have finished."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

from pauli_agp.parallel import run_tasks
from pauli_agp.qaoa import budget
from pauli_agp.qaoa.ansatz import Ansatz
from pauli_agp.qaoa.layers import Layer, Solver
from pauli_agp.qaoa.outcome import Judge
from pauli_agp.qaoa.product import local_field
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.search import Landscape, Optimum, search_counterdiabatic, search_plain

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


class Job:
    """A run under way. `single` is one plain layer, which carries the problem and the start."""

    def __init__(
        self,
        single: Ramp,
        solver: Solver,
        judge: Judge,
        on_engine: bool,
        executor: Executor | None,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self.layers: list[Layer] = []
        self.outcomes: dict[str, Any] = {"plain": None, "counterdiabatic": None}
        self._single, self._solver, self._judge = single, solver, judge
        self._on_engine, self._executor, self._callback = on_engine, executor, callback
        self._evaluations: Counter[str] = Counter()

    def follow_the_paper(self, reps: int | None, max_terms: int | None, eta: float | None) -> None:
        """Run the paper's two ramps."""
        problem, start = self._single.problem, self._single.initial_state
        plain = Ramp(problem, reps or _REPS, initial_state=start)
        points = [layer / plain.reps for layer in range(1, plain.reps)]
        self._solve(points, eta or _ETA, max_terms or _TERMS)
        optimum = self._search("plain", plain, search_plain)
        self._conclude("plain", plain, optimum)
        generators = [layer.generator.operator for layer in self.layers]
        ramp = Ramp(problem, plain.reps, generators, initial_state=start)
        search = partial(search_counterdiabatic, plain=optimum)
        self._conclude("counterdiabatic", ramp, self._search("counterdiabatic", ramp, search))

    def spend(self, gates: int, reps: int | None, max_terms: int | None, eta: float | None) -> None:
        """Run the best two ramps within a gate budget."""
        single = self._single
        deepest = budget.deepest_plain(single, gates, reps)
        pool_size = max(max_terms or 0, _TERMS, 4 * single.problem.num_qubits)
        self._solve(budget.POOL_POINTS, eta or local_field(single.cost) ** 2, pool_size)
        # The energy need not fall with every layer, since the ramp's shape is fixed.
        depths = [deepest] if reps or deepest == 1 else [deepest, deepest - 1]
        plain = budget.best_plain(single, depths, partial(self._search, "plain"))
        self._conclude("plain", *plain)

        designer = budget.Designer(single, gates, self.layers, max_terms, self._solver.max_weight)
        search = partial(self._search, "counterdiabatic")
        ramp, optimum = budget.best_depth(designer, plain, search, fixed=reps is not None)
        if self._on_engine:  # without gradients, three parameters are all that a search can afford
            ramp, optimum = budget.best_schedule(ramp, optimum, search)
        self.layers = designer.certified_layers(ramp)
        self._conclude("counterdiabatic", ramp, optimum)

    def _solve(self, points: Sequence[float], eta: float, max_terms: int) -> None:
        def keep(_: str, layer: Layer) -> None:
            self.layers = sorted([*self.layers, layer], key=lambda layer: layer.lam)
            self._report("solving layers", len(self.layers), len(points))

        self._report("solving layers", 0, len(points))
        solve = self._solver.layer
        tasks = {f"λ = {lam:.6g}": partial(solve, lam, eta, max_terms) for lam in points}
        run_tasks(tasks, self._executor, keep)

    def _search(self, kind: str, ramp: Ansatz, search: Callable[[Landscape], None]) -> Optimum:
        def count(*_: object) -> None:
            self._evaluations[kind] += 1
            self._report(f"optimising the {kind} ramp", self._evaluations[kind], None)

        estimate = partial(self._judge.primitives.energy, cost=ramp.cost, rough=True)
        landscape = Landscape(ramp, None if self._on_engine else estimate, count)
        search(landscape)
        ramp.release()
        return landscape.optimum()

    def _conclude(self, kind: str, ramp: Ansatz, optimum: Optimum) -> None:
        stage = f"running the {kind} circuit"
        self._report(stage, 0, 1)
        in_all = optimum._replace(evaluations=self._evaluations[kind])
        self.outcomes[kind] = self._judge.outcome(ramp, in_all)
        self._report(stage, 1, 1)

    def _report(self, stage: str, done: int, total: int | None) -> None:
        if self._callback is not None:
            self._callback(Progress(stage, done, total))
