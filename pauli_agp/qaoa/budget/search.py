"""The three circuits of a run within a budget, or on a device: plain, standard, counterdiabatic.

More layers must go without the weakest terms of the cost. Whether that pays depends on the problem,
so each outline gets a short search, from the best before it, and the best one a full search.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem
from pauli_agp.qaoa import effort
from pauli_agp.qaoa.budget.builder import RampBuilder
from pauli_agp.qaoa.budget.certified import certified_layers, frozen
from pauli_agp.qaoa.budget.limits import MOST_LAYERS, Allocator, Budget, deeper, largest
from pauli_agp.qaoa.budget.outlines import Outline, repeated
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
from pauli_agp.qaoa.tuning.layered import LayeredSearch
from pauli_agp.qaoa.tuning.linear import search_plain
from pauli_agp.qaoa.tuning.schedules import Schedule, schedule_of, schedule_of_plain
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner

_REPS = 4  # on a device that has neither a budget nor error rates
_LEAST_POOL = 200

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
        device: Where the circuits are to run, or None for all-to-all couplings.
        initial_state: As in `Ramp`.
        reps: The number of layers, each with the whole cost. By default, the best number.
        eta: As in `Shapes`.
        max_terms: The most terms in a generator.
        max_weight: The most qubits that one of them may act on.

    Raises:
        InputError: If the plain ramp does not fit the budget.
    """

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        tuner: Tuner,
        *,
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
        self._allocator = Allocator(budget, self.builder.size)
        unlimited = budget == Budget() and reps is None
        self._noisy = unlimited and device is not None and device.has_error_rates
        self._reps = _REPS if unlimited and not self._noisy else reps
        patience = 1 if device is None else 2  # routes also differ by luck
        self._selector = Selector(tuner, budget, patience, device if self._noisy else None)
        self._hints: list[Schedule] = []
        where = "" if device is None else " on this device"
        budget.require(self._plain_size(reps or 1), f"A plain ramp with reps={reps or 1}{where}")

    def plain(self) -> Tuned:
        """Return the best linear ramp. Its energy need not fall with every layer."""

        def tune(reps: int) -> Tuned:
            landscape = self.tuner.landscape("plain", self._plain_ramp(reps))
            search_plain(landscape, effort.FULL_SEARCH["plain"], least=0)
            return Tuned(landscape.ansatz, landscape.optimum())

        depths: Iterable[int] = [self._reps] if self._reps else deeper(0)
        if not (self._reps or self._noisy):
            deepest = largest(lambda reps: self.budget.use(self._plain_size(reps)), MOST_LAYERS)
            depths = range(deepest, 0, -1)[:2]
        best = self._selector.best(map(tune, depths))
        assert best is not None
        self._hints = [schedule_of_plain(best.ansatz, best.optimum.parameters)]
        return self.tuner.conclude("plain", *best)

    def standard(self) -> Tuned:
        """Return QAOA on the whole cost with all its angles tuned, or else the plain ramp."""
        route, best = self._routes[0], self.tuner.best["plain"]
        depths = deeper(0) if self._noisy else [self._reps or self._allocator.deepest(route)]
        series, build = map(partial(repeated, route), depths), self.builder.standard
        if trial := self._selector.most_promising("standard", [series], build, self._hints):
            tuned = Tuned(trial.ansatz, trial.search.finish(effort.FULL_SEARCH["standard"]))
            self._hints = [schedule_of(trial.ansatz, tuned.optimum.parameters)]
            best = min(tuned, best, key=self._selector.score)
        return self.tuner.conclude("standard", *best)

    def counterdiabatic(self, solve: Solve) -> Counterdiabatic:
        """Return the best circuit of fused layers, or else standard QAOA."""
        kind, control = "counterdiabatic", self.tuner.best["standard"]
        selector = self._selector
        if trial := selector.most_promising(kind, self._series(), self.builder.fused, self._hints):
            search, pools = self._spend_spare_gates(trial.search, trial.outline, solve)
            optimum = search.finish(effort.FULL_SEARCH[kind])
            if selector.score(Tuned(search.ansatz, optimum)) <= selector.score(control):
                shapes = self.builder.shapes
                plans, parameters = frozen(search.ansatz, optimum.parameters, shapes)
                ramp = self.builder.ramp(plans, search.ansatz.layout)
                tuned = self.tuner.conclude(kind, ramp, optimum._replace(parameters=parameters))
                free = set(shapes.free_strings(shapes.blocks))
                extra = sum(string not in free for plan in plans for string in plan.alpha[0])
                return Counterdiabatic(tuned, certified_layers(ramp, shapes.eta, pools), extra)
        return Counterdiabatic(self.tuner.conclude(kind, *control), [], 0)

    def _series(self) -> Iterator[Series]:
        """Yield the outlines worth a try, in series that are left once they stop paying."""
        whole, allocator = self._routes[0], self._allocator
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
        if self.device is None and self.budget.depth is None:
            return Ramp(self.problem, reps, initial_state=self.builder.start)
        return self.builder.plain(repeated(self._routes[0], reps))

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
