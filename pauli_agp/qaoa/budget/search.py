"""The three circuits of a run within a budget, or on a device: plain, standard, counterdiabatic.

More layers must go without the weakest terms of the cost. Whether that pays depends on the problem,
so each outline gets a short search, from the best before it, and the best one a full search.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem
from pauli_agp.qaoa import effort
from pauli_agp.qaoa.budget.builder import RampBuilder
from pauli_agp.qaoa.budget.certified import certified_layers, frozen
from pauli_agp.qaoa.budget.limits import MOST_LAYERS, Allocator, Budget, deeper, largest
from pauli_agp.qaoa.budget.outlines import Outline, repeated, weight
from pauli_agp.qaoa.budget.selection import Selector, Series
from pauli_agp.qaoa.budget.shapes import Shapes
from pauli_agp.qaoa.budget.spare_gates import POOL_POINTS, fullest_ramp, spare_gates, with_pools
from pauli_agp.qaoa.circuits.blocks import group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.circuits.routing import routes
from pauli_agp.qaoa.evaluators.protocol import UnsupportedAnsatzError
from pauli_agp.qaoa.potentials import Layer
from pauli_agp.qaoa.ramp import FusedRamp, Ramp
from pauli_agp.qaoa.tuning.landscape import Optimum
from pauli_agp.qaoa.tuning.layered import LayeredSearch
from pauli_agp.qaoa.tuning.linear import search_plain
from pauli_agp.qaoa.tuning.retuning import Retuner
from pauli_agp.qaoa.tuning.schedules import Schedule, follow, schedule_of_plain
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner

_REPS = 4  # on a device that has neither a budget nor error rates
_FEW_LAYERS = 4  # up to here, a plain ramp may be better with a layer less
_LEAST_POOL = 200
_STARTS_A_DOUBLING = 4

Solve = Callable[[Sequence[float], float, int], list[Layer]]


class Counterdiabatic(NamedTuple):
    """A counterdiabatic circuit, its certified generators, and how many terms a solve gave them."""

    tuned: Tuned
    layers: list[Layer]
    terms_from_solve: int


class CircuitSearch:
    """Chooses and tunes the circuits. Ask for them in the order plain, standard, counterdiabatic.

    Args:
        problem: The scaled problem.
        budget: The limits on every circuit, as it is routed.
        tuner: Runs the searches.
        retuner: Tunes each circuit again for its best shots, if those are wanted.
        is_exact: Whether the tuner's energies are a statevector's. Only those are worth comparing
            across budgets, which the search then works up through.
        device: Where the circuits are to run, or None for all-to-all couplings.
        initial_state: As in `Ramp`.
        reps: The number of layers, each with the whole cost. By default, the best number.
        eta: As in `Shapes`.
        max_terms: The most terms in a generator.
        max_weight: The most qubits that one of them may act on.

    Raises:
        InputError: If `reps` layers do not fit the budget, or the mixer and the start alone do not.
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        tuner: Tuner,
        *,
        retuner: Retuner | None = None,
        is_exact: bool = False,
        device: Device | None = None,
        initial_state: QuantumCircuit | None = None,
        reps: int | None = None,
        eta: float | None = None,
        max_terms: int | None = None,
        max_weight: int | None = None,
    ) -> None:
        self.problem, self.budget, self.tuner, self.device = problem, budget, tuner, device
        single = Ramp(problem, 1, initial_state=initial_state)
        cost = terms_of(problem.cost)
        if device is None:
            self._routes = [coloured_route(group_into_blocks(cost))]
        else:
            _check_only_the_cost_couples(single)
            self._routes = routes(cost, problem.num_qubits, device)
        blocks = list(dict.fromkeys(block for route in self._routes for block in route.blocks))
        shapes = Shapes(problem, blocks, eta, max_terms, max_weight or math.inf)
        self.builder = RampBuilder(shapes, single.initial_state)
        self._measure = cache(self.builder.size)
        self._allocator = Allocator(budget, self._measure)
        unlimited = budget == Budget() and reps is None
        self._noisy = unlimited and device is not None and device.has_error_rates
        self._reps = _REPS if unlimited and not self._noisy else reps
        patience = 1 if device is None else 2  # routes also differ by luck
        self._selector = Selector(tuner, budget, patience, device if self._noisy else None)
        self._hints: list[Schedule] = []
        self._retuner, self._doubles = retuner, is_exact and device is None and reps is None
        where = "" if device is None else " on this device"
        self._route = self._routes[0]  # of the plain ramp and of standard QAOA
        if reps:
            circuit = f"A plain ramp with reps={reps}{where}"
            budget.require(self._plain_size(reps), circuit, ", or leave out reps")
        elif budget.use(self._plain_size(1)) > 1:
            parts = (self._allocator.part(route, cost) for route in self._routes)
            self._route = max(parts, key=lambda part: weight(part.blocks, cost))
            budget.require(self._plain_size(1), "A layer without the cost's couplings")

    def plain(self) -> Tuned:
        """Return the best linear ramp."""

        def tune(reps: int) -> Tuned:
            landscape = self.tuner.landscape("plain", self._plain_ramp(reps))
            search_plain(landscape, effort.FULL_SEARCH["plain"], least=0)
            return Tuned(landscape.ansatz, landscape.optimum())

        depths: Iterable[int] = [self._reps] if self._reps else deeper(0)
        if self._is_partial:
            depths = [1]
        elif not (self._reps or self._noisy):
            deepest = largest(lambda reps: self.budget.use(self._plain_size(reps)), MOST_LAYERS)
            depths = range(deepest, 0, -1)[: 1 + (deepest <= _FEW_LAYERS)]
        best = self._selector.best(map(tune, depths))
        assert best is not None
        self._hints = [schedule_of_plain(best.ansatz, best.optimum.parameters)]
        return self.tuner.conclude("plain", self._best("plain", [best]))

    def standard(self) -> Tuned:
        """Return QAOA on the whole cost with all its angles tuned, or else the plain ramp."""
        route, plain, found = self._route, self.tuner.best["plain"], []
        reps = 1 if self._is_partial else self._reps
        depths = deeper(0) if self._noisy else [reps or self._allocator.deepest(route)]
        series, build = map(partial(repeated, route), depths), self.builder.standard
        if trial := self._selector.most_promising("standard", [series], build, self._hints):
            found = [Tuned(trial.ansatz, trial.search.finish(effort.FULL_SEARCH["standard"]))]
            self._hints = [trial.search.schedule]
            if self._retuner is not None:  # the retuned ramp is often the better start
                start = follow(
                    trial.ansatz, schedule_of_plain(plain.ansatz, plain.optimum.parameters)
                )
                found.append(Tuned(trial.ansatz, Optimum(start, math.inf, 0)))
        best = self._best("standard", found, plain)
        return self.tuner.conclude("standard", best)

    def counterdiabatic(self, solve: Solve) -> Counterdiabatic:
        """Return the best circuit of fused layers, or else standard QAOA."""
        kind, control = "counterdiabatic", self.tuner.best["standard"]
        found, pools = (self._fused_by_doubling(), []) if self._doubles else self._fused(solve)
        best = self._best(kind, found, control)
        if best.ansatz is control.ansatz:
            return Counterdiabatic(self.tuner.conclude(kind, best), [], 0)
        assert isinstance(best.ansatz, FusedRamp)
        shapes = self.builder.shapes
        plans, parameters = frozen(best.ansatz, best.optimum.parameters, shapes)
        ramp = self.builder.ramp(plans, best.ansatz.layout)
        tuned = Tuned(ramp, best.optimum._replace(parameters=parameters), best.goal)
        tuned = self.tuner.conclude(kind, tuned)
        free = set(shapes.free_strings(shapes.blocks))
        extra = sum(string not in free for plan in plans for string in plan.alpha[0])
        return Counterdiabatic(tuned, certified_layers(ramp, shapes.eta, pools), extra)

    def _fused(self, solve: Solve) -> tuple[list[Tuned], list[Layer]]:
        """Return the circuit of the most promising outline, if any fits, and any solves for it."""
        kind, series = "counterdiabatic", self._series(self._allocator)
        if not (
            trial := self._selector.most_promising(kind, series, self.builder.fused, self._hints)
        ):
            return [], []
        search, pools = self._spend_spare_gates(trial.search, trial.outline, solve)
        return [Tuned(search.ansatz, search.finish(effort.FULL_SEARCH[kind]))], pools

    def _fused_by_doubling(self) -> list[Tuned]:
        """Return a circuit for each of the budget's halvings, each found from the one before.

        Small circuits are quick to tune, and lead the larger ones to a good outline and schedule.
        Nothing here depends on the budgets still to come, so twice a budget is never worse.
        """
        kind, whole = "counterdiabatic", self._routes[0]
        found: list[Tuned] = []
        last: LayeredSearch | None = None
        for budget in self.budget.halvings(self._measure(repeated(whole, 1))):
            allocator = Allocator(budget, self._measure)
            series: Iterable[Series] = self._series(allocator)
            selector = replace(self._selector, budget=budget)
            if last is not None:  # which has shown how far to thin the cost
                selector = replace(selector, seconds=effort.DOUBLING_SHORT_SEARCHES)
                series = allocator.around(whole, self.builder.shapes.cost, last.ansatz.reps)
            hints = [last.schedule] if last else []
            if trial := selector.most_promising(kind, series, self.builder.fused, hints):
                last = trial.search
                seconds = np.clip(
                    effort.DOUBLING_STEPS * last.step_work, *effort.DOUBLING_FULL_SEARCH
                )
                optimum = last.finish(seconds, _STARTS_A_DOUBLING)
                found.append(Tuned(last.ansatz, optimum))
        return found

    def _best(self, kind: str, found: Sequence[Tuned], control: Tuned | None = None) -> Tuned:
        if self._retuner is not None:
            return self._retuner.best(kind, found, control)
        return min(filter(None, [*found, control]), key=self._selector.score)

    @property
    def _is_partial(self) -> bool:
        """Whether not even one layer of the whole cost fits."""
        return self._route is not self._routes[0]

    def _series(self, allocator: Allocator) -> Iterator[Series]:
        """Yield the outlines worth a try, in series that are left once they stop paying."""
        whole = self._routes[0]
        if self._is_partial and (self.device is not None or not self._route.steps):
            yield [repeated(self._route, 1)]
        if self._reps:
            yield [repeated(whole, self._reps)]
        elif self._noisy:
            reps = self.tuner.best["standard"].ansatz.reps
            yield map(partial(repeated, whole), deeper(max(reps - 3, 0)))
            yield from (map(partial(repeated, r), deeper(reps - 1)) for r in self._routes[1:])
        elif self.device is not None:
            yield map(allocator.filled, self._routes)
        else:
            yield from allocator.deeper_and_shallower(whole, self.builder.shapes.cost)

    def _spend_spare_gates(
        self, search: LayeredSearch, outline: Outline, solve: Solve
    ) -> tuple[LayeredSearch, list[Layer]]:
        """Solve if gates are left, and spend them on more terms if that lowers the energy."""
        # Where the depth is free, more layers have taken the gates. A device would need swaps.
        if self.device or not self._reps or not spare_gates(self.builder, outline, self.budget):
            return search, []
        shapes = self.builder.shapes
        size = max(shapes.max_terms or 0, _LEAST_POOL, 4 * self.problem.num_qubits)
        pools = solve(POOL_POINTS, shapes.eta, size)
        builder = with_pools(self.builder, pools)
        if (ramp := fullest_ramp(builder, outline, self.budget)) is None:
            return search, pools
        try:
            fuller = LayeredSearch(self.tuner, "counterdiabatic", ramp)
        except UnsupportedAnsatzError:
            return search, pools
        for rival in (fuller, search):
            rival.begin([search.schedule])
        if fuller.optimum().energy >= search.optimum().energy:
            return search, pools
        self.builder = builder
        return fuller, pools

    def _plain_ramp(self, reps: int) -> Ramp | FusedRamp:
        """Return the paper's ramp, or its schedule on our layers where their order matters."""
        if self.device is None and self.budget.depth is None and not self._is_partial:
            return Ramp(self.problem, reps, initial_state=self.builder.start)
        return self.builder.plain(repeated(self._route, reps))

    def _plain_size(self, reps: int) -> Size:
        ramp = self._plain_ramp(reps)
        return ramp.size if isinstance(ramp, FusedRamp) else Size.of(ramp.gates(np.ones(2)))


def _check_only_the_cost_couples(ramp: Ramp) -> None:
    supports = [s.qubits for s in terms_of(ramp.mixer)] + [g.qubits for g in ramp.start_gates()]
    if max(map(len, supports)) > 1:
        raise InputError(
            "Only a cost is routed to a device, and this mixer or initial_state couples qubits "
            "too. Leave out the device, and transpile the outcome's circuit with Qiskit."
        )
