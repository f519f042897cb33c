"""The three circuits of a run within a budget, or on a device: plain, standard, counterdiabatic.

More layers must go without the weakest terms of the cost. Whether that pays depends on the problem,
so outlines are sketched in turn, each from the best before it, and the best one is then finished.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.layered import LayerPlan
from pauli_agp.qaoa.budget.certified import certified_layers, frozen
from pauli_agp.qaoa.budget.limits import MOST_LAYERS, Allocator, Budget, largest
from pauli_agp.qaoa.budget.outlines import Outline, repeated
from pauli_agp.qaoa.budget.shapes import Shapes
from pauli_agp.qaoa.circuits.blocks import group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.circuits.noise import expected_energy
from pauli_agp.qaoa.circuits.routing import routes
from pauli_agp.qaoa.evaluators.protocol import UnsupportedAnsatzError
from pauli_agp.qaoa.potentials import Layer
from pauli_agp.qaoa.ramp import FusedRamp, Ramp
from pauli_agp.qaoa.tuning.layered import LayeredSearch
from pauli_agp.qaoa.tuning.linear import search_plain
from pauli_agp.qaoa.tuning.schedules import Schedule, linear_ramp, schedule_of
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner

__all__ = ["Budget", "CircuitDesigner", "Design"]

_REPS = 4  # on a device that has neither a budget nor error rates
_DEPTH_STEP = 1.35
_POOL_POINTS = (0.25, 0.5, 0.75)  # where the backend solves, for strings to buy
_LEAST_POOL = 200
_SECONDS = {"plain": 1.0, "standard": 5.0, "counterdiabatic": 15.0}  # of nominal work

Solve = Callable[[Sequence[float], float, int], list[Layer]]


class Design(NamedTuple):
    """A counterdiabatic circuit, its certified generators, and how many terms a solve gave them."""

    tuned: Tuned
    layers: list[Layer]
    terms_from_solve: int


class CircuitDesigner:
    """Designs and tunes the circuits. Ask for them in the order plain, standard, counterdiabatic.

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
        self._start = Ramp(problem, 1, initial_state=initial_state).initial_state
        cost = terms_of(problem.cost)
        if device is None:
            self._routes = [coloured_route(group_into_blocks(cost))]
        else:
            self._routes = routes(cost, problem.num_qubits, device)
        blocks = list(dict.fromkeys(block for route in self._routes for block in route.blocks))
        self._make_shapes = partial(Shapes, problem, blocks, eta, max_terms, max_weight)
        self.shapes = self._make_shapes()
        unlimited = budget == Budget() and reps is None
        self._noisy = unlimited and device is not None and device.has_error_rates
        self._reps = _REPS if unlimited and not self._noisy else reps
        self._allocator = Allocator(budget, self._measure)
        self._hints: list[Schedule] = []
        self._check_fit()

    def plain(self) -> Tuned:
        """Return the best linear ramp. Its energy need not fall with every layer."""
        deepest = self._reps or largest(lambda p: self.budget.use(self._plain_size(p)), MOST_LAYERS)
        depths = [deepest] if self._reps or deepest == 1 else [deepest, deepest - 1]

        def tune(reps: int) -> Tuned:
            ramp = self._plain_ramp(reps)
            landscape = self.tuner.landscape("plain", ramp)
            search_plain(landscape, _SECONDS["plain"], least=0)
            return Tuned(ramp, landscape.optimum())

        best = self._best(map(tune, _rising() if self._noisy else depths), lambda tuned: tuned)
        self._hints = [linear_ramp(best.ansatz, best.optimum.parameters)]
        return self.tuner.conclude("plain", *best)

    def standard(self) -> Tuned:
        """Return QAOA on the whole cost, with all its angles tuned."""
        route = self._routes[0]
        depths = _rising() if self._noisy else [self._reps or self._allocator.deepest(route)]
        outlines = (repeated(route, reps) for reps in depths)
        search = self._sketch("standard", outlines, self.shapes.standard)
        if search is None:
            return self.tuner.conclude("standard", *self._plain)
        tuned = Tuned(search.ansatz, search.finish(_SECONDS["standard"]))
        self._hints = [schedule_of(search.ansatz, tuned.optimum.parameters)]
        return self.tuner.conclude("standard", *min(tuned, self._plain, key=self._score))

    def counterdiabatic(self, solve: Solve) -> Design:
        """Return the best circuit of fused layers, or standard QAOA if that is better."""
        kind, control = "counterdiabatic", self.tuner.best["standard"]
        search = self._sketch(kind, self._outlines(), self.shapes.fused)
        if search is None:
            return Design(self.tuner.conclude(kind, *control), [], 0)
        outline = Outline(tuple(tuple(p.steps) for p in search.ansatz.plans), search.ansatz.layout)
        pools: list[Layer] = []
        if spare := self._spare_gates(outline):
            size = max(self.shapes.max_terms or 0, _LEAST_POOL, 4 * self.problem.num_qubits)
            pools = solve(_POOL_POINTS, self.shapes.eta, size)
            search = self._buy(search, outline, pools, spare)
        tuned = Tuned(search.ansatz, search.finish(_SECONDS[kind]))
        if self._score(control) < self._score(tuned):
            return Design(self.tuner.conclude(kind, *control), [], 0)
        plans, parameters = frozen(search.ansatz, tuned.optimum.parameters, self.shapes)
        ramp = self._ramp(outline, plans)
        optimum = tuned.optimum._replace(parameters=parameters)
        free = set(self.shapes.free_strings(self.shapes.blocks))
        bought = sum(string not in free for plan in plans for string in plan.alpha[0])
        layers = certified_layers(ramp, self.shapes.eta, pools)
        return Design(self.tuner.conclude(kind, ramp, optimum), layers, bought)

    def _outlines(self) -> Iterator[Outline | None]:
        """Yield the outlines worth a try, in an order along which their energy has one valley."""
        whole = self._routes[0]
        if self._reps:
            yield repeated(whole, self._reps)
        elif self._noisy:
            yield from (repeated(whole, reps) for reps in _rising())
        elif self.device is not None:
            yield from map(self._allocator.filled, self._routes)
        else:
            yield self._allocator.filled(whole)
            reps = self._allocator.deepest(whole)
            while (reps := max(round(reps * _DEPTH_STEP), reps + 1)) <= MOST_LAYERS:
                yield self._allocator.thinned(whole, self.shapes.cost, reps)

    def _sketch(
        self,
        kind: str,
        outlines: Iterable[Outline | None],
        fill: Callable[[Outline], list[LayerPlan]],
    ) -> LayeredSearch | None:
        """Sketch each outline that fits, and return the search of the most promising one."""

        def searches() -> Iterator[LayeredSearch]:
            hints = self._hints
            for outline in outlines:
                if outline and outline.layers and self.budget.use(self._measure(outline)) <= 1:
                    search = LayeredSearch(self.tuner, kind, self._ramp(outline, fill(outline)))
                    search.sketch(hints)
                    hints = [*self._hints, search.schedule]
                    yield search

        return self._best(searches(), lambda search: Tuned(search.ansatz, search.rough.optimum()))

    def _best(self, candidates: Iterable, tuned: Callable):  # type: ignore[no-untyped-def]
        """Return the best candidate, and give up after two in a row that do not improve on it."""
        best, lowest, failures = None, math.inf, 0
        for candidate in candidates:
            if (score := self._score(tuned(candidate))) < lowest:
                best, lowest, failures = candidate, score, 0
            elif (failures := failures + 1) == 2:
                break
        return best

    def _score(self, tuned: Tuned) -> float:
        ansatz, (parameters, energy, _) = tuned
        if self._noisy:
            assert self.device is not None and isinstance(ansatz, FusedRamp)
            return expected_energy(self.device, ansatz, parameters, energy - ansatz.offset)
        return energy

    def _spare_gates(self, outline: Outline) -> int:
        """Return the gates that each layer could spend on terms of its own."""
        size, reps = self._measure(outline), len(outline.layers)
        if self.device is not None or self._reps is None or self.shapes.max_weight < 2:
            return 0
        gates, depth = (
            math.inf if most is None else (most - used) // reps
            for used, most in zip(size, self.budget, strict=True)
        )
        spare = min(gates, depth * self.problem.num_qubits // 2)
        return int(spare) if min(gates, depth) >= 2 else 0

    def _buy(
        self, search: LayeredSearch, outline: Outline, pools: Sequence[Layer], spare: int
    ) -> LayeredSearch:
        """Add the strings of these solutions that gain most per gate, if that lowers the energy."""
        strings = [s for pool in pools for s in terms_of(pool.generator.operator.to_qiskit())]
        shapes = self._make_shapes([s for s in strings if len(s.qubits) <= self.shapes.max_weight])
        while spare >= 2:
            ramp = self._ramp(outline, shapes.fused(outline, spare))
            if self.budget.use(ramp.size) <= 1:
                try:
                    richer = LayeredSearch(self.tuner, "counterdiabatic", ramp)
                except UnsupportedAnsatzError:
                    break
                richer.sketch([search.schedule])
                search.sketch([search.schedule])
                if richer.best.energy < search.best.energy:
                    self.shapes = shapes
                    return richer
                break
            spare = spare * 2 // 3
        return search

    def _ramp(self, outline: Outline, plans: Sequence[LayerPlan]) -> FusedRamp:
        return FusedRamp(self.problem, plans, initial_state=self._start, layout=outline.layout)

    def _measure(self, outline: Outline) -> Size:
        return self._ramp(outline, self.shapes.placeholders(outline)).size

    @cached_property
    def _plain(self) -> Tuned:
        return self.tuner.best["plain"]

    def _plain_ramp(self, reps: int) -> Ramp | FusedRamp:
        """Return the paper's ramp, or its schedule on our layers if their order matters."""
        if self.device is None and self.budget.depth is None:
            return Ramp(self.problem, reps, initial_state=self._start)
        outline = repeated(self._routes[0], reps)
        free = self._ramp(outline, self.shapes.standard(outline))
        roles = np.array([amplitude.role for amplitude in free.amplitudes])
        done = np.array([amplitude.layer for amplitude in free.amplitudes]) / reps
        ties = {
            "d_beta": (roles == "beta") * (1 - done),
            "d_gamma": (roles == "gamma") * (done + 1 / reps),
        }
        return FusedRamp(
            self.problem, free.plans, initial_state=self._start, layout=outline.layout, ties=ties
        )

    def _plain_size(self, reps: int) -> Size:
        ramp = self._plain_ramp(reps)
        return ramp.size if isinstance(ramp, FusedRamp) else Size.of(ramp.gates(np.ones(2)))

    def _check_fit(self) -> None:
        reps = self._reps or 1
        needs = zip(self._plain_size(reps), self.budget, strict=True)
        names = ("two-qubit gates", "gates"), ("steps of two-qubit gates", "depth")
        for (needed, most), (unit, name) in zip(needs, names, strict=True):
            if most is not None and needed > most:
                where = "" if self.device is None else " on this device"
                raise InputError(
                    f"A plain ramp with reps={reps} takes {needed:,} {unit}{where}, and "
                    f"max_two_qubit_{name} is {most:,}. Allow at least {needed:,}."
                )


def _rising() -> Iterator[int]:
    """Yield depths from one layer up, in growing steps."""
    reps = 1
    while reps <= MOST_LAYERS:
        yield reps
        reps = max(round(reps * _DEPTH_STEP), reps + 1)
