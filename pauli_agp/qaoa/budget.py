"""The best plain and the best counterdiabatic ramp within a number of CX gates.

Fewer layers leave gates over for longer terms of the generators. More layers must go without the
weakest terms of the cost. Which pays depends on the problem, so depths are tried in turn, each with
three parameters. The best one then gets a schedule of its own.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import Equation
from pauli_agp.core.solution import EXPLANATIONS, Settings, StopReason
from pauli_agp.errors import InputError
from pauli_agp.qaoa.ansatz import Ansatz
from pauli_agp.qaoa.fused import FusedRamp
from pauli_agp.qaoa.layers import Layer
from pauli_agp.qaoa.purchase import best_generator, ladder_gates, strongest_terms
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.search import Landscape, Optimum, search_plain
from pauli_agp.result import solve_equation
from pauli_agp.sparse import PauliBackend

POOL_POINTS = (0.25, 0.5, 0.75)  # where the backend solves, for the strings to choose from

_MOST_LAYERS = 64
_DEPTH_STEP = 1.35
_MOST_KNOTS = 10

Search = Callable[[Ansatz, Callable[[Landscape], None]], Optimum]
A = TypeVar("A", bound=Ansatz)


class Candidate(NamedTuple, Generic[A]):
    """An ansatz and the best that a search found for it."""

    ramp: A
    optimum: Optimum


def deepest_plain(single: Ramp, gates: int, reps: int | None) -> int:
    """Return `reps`, or the most layers like `single` that fit, or raise InputError."""
    first = _count(single)
    further = _count(Ramp(single.problem, 2, initial_state=single.initial_state)) - first
    needed = first + further * ((reps or 1) - 1)
    if needed > gates:
        raise InputError(
            f"A plain ramp with reps={reps or 1} takes {needed:,} two-qubit gates, and "
            f"max_two_qubit_gates is {gates:,}. Allow at least {needed:,}."
        )
    return reps or (min(1 + (gates - first) // further, _MOST_LAYERS) if further else _MOST_LAYERS)


def best_plain(single: Ramp, depths: Sequence[int], search: Search) -> Candidate[Ramp]:
    """Return the best of the paper's plain ramps at these depths."""
    ramps = (Ramp(single.problem, reps, initial_state=single.initial_state) for reps in depths)
    return min((Candidate(ramp, search(ramp, search_plain)) for ramp in ramps), key=_energy)


@dataclass(frozen=True)
class Designer:
    """Builds the counterdiabatic ramp of any depth that the budget allows.

    Attributes:
        single: One plain layer, for its problem and its start.
        gates: The budget.
        pools: Solutions along the ramp, whose extracted terms are the strings to choose from.
        max_terms: The most terms in a generator.
        max_weight: The most qubits that one of them may act on.
    """

    single: Ramp
    gates: int
    pools: Sequence[Layer]
    max_terms: int | None
    max_weight: int | None

    def ramp(self, reps: int) -> FusedRamp:
        """Share the gates evenly among the layers. What one leaves goes to those after it."""
        single, left = self.single, self.spare_gates(reps)
        costs, generators = [], []
        for layer in range(reps):
            allowance = max(left, 0) // (reps - layer)
            costs.append(strongest_terms(single.cost, allowance))
            spent = int(ladder_gates(costs[-1].paulis).sum())
            if layer:
                generator, extra = self.generator(layer / reps, costs[-1], allowance - spent)
                generators.append(generator)
                spent += extra
            left -= spent
        return FusedRamp(single.problem, costs, generators, initial_state=single.initial_state)

    def spare_gates(self, reps: int) -> int:
        """Return the gates that the start and the mixers of so many layers leave."""
        start, mixer = self.single.initial_state, int(ladder_gates(self.single.mixer.paulis).sum())
        return self.gates - reps * mixer - (0 if start is None else start.count_ops().get("cx", 0))

    def certified_layers(self, ramp: FusedRamp) -> list[Layer]:
        """Return each generator of a ramp with its certificate."""
        layers = []
        for layer, generator in enumerate(ramp.generators, 1):
            lam, as_it_is = layer / ramp.reps, Settings(iterations=0, refit=False)
            backend = PauliBackend(len(generator))
            result = solve_equation(self._equation(lam), backend, as_it_is, initial=generator)
            if not result.converged:
                reason = StopReason.EXTRACTED
                result = replace(result, stop_reason=reason, message=EXPLANATIONS[reason])
            layers.append(Layer(lam, self._nearest(lam).solved, result))
        return layers

    def generator(self, lam: float, cost: SparsePauliOp, gates: int) -> tuple[SparsePauliOp, int]:
        """Return the generator at λ that goes before these cost terms, and the gates it takes."""
        pool = self._nearest(lam).generator.operator.to_qiskit()
        equation = self._equation(lam)
        return best_generator(equation, cost, pool, gates, self.max_terms, self.max_weight)

    def _equation(self, lam: float) -> Equation:
        return Equation.of(*self.single.problem.path(lam), self._nearest(lam).solved.equation.eta)

    def _nearest(self, lam: float) -> Layer:
        return min(self.pools, key=lambda pool: abs(pool.lam - lam))


def best_depth(
    designer: Designer, plain: Candidate[Ramp], search: Search, *, fixed: bool
) -> Candidate[FusedRamp]:
    """Start at the plain ramp's depth, and go deeper, or else shallower, while that pays."""

    def attempt(reps: int, *hints: np.ndarray) -> Candidate[FusedRamp]:
        ramp = designer.ramp(reps)
        return Candidate(ramp, search(ramp, partial(_search_coarsely, hints=hints)))

    first = best = attempt(plain.ramp.reps, plain.optimum.parameters)
    for step in () if fixed else (_DEPTH_STEP, 1 / _DEPTH_STEP):
        reps, failures = first.ramp.reps, 0
        while failures < (2 if step > 1 else 1):
            reps = math.ceil(reps * step) if step > 1 else math.floor(reps * step)
            if not (1 <= reps <= _MOST_LAYERS and designer.spare_gates(reps) >= 0):
                break
            candidate = attempt(reps, best.optimum.parameters)
            if _energy(candidate) < _energy(best):
                best, failures = candidate, 0
            else:
                failures += 1
        if best is not first:
            break
    return best


def best_schedule(ramp: FusedRamp, optimum: Optimum, search: Search) -> Candidate[FusedRamp]:
    """Let the three parameters vary along the ramp: first between three knots, then more."""
    for knots in sorted({min(3, ramp.reps), min(_MOST_KNOTS, ramp.reps)}):
        ramp, start = ramp.refined(optimum.parameters, [knots] * 3)
        optimum = search(ramp, partial(polish, start=start))
    return Candidate(ramp, optimum)


def polish(landscape: Landscape, start: np.ndarray) -> None:
    """Descend through many parameters, as far as is worth the time."""
    landscape.descend(start, tolerance=1e-6, most=landscape.affordable(20, 60))


def _search_coarsely(landscape: Landscape, hints: Sequence[np.ndarray]) -> None:
    """Descend from the best of two gentle ramps and the optima of related ones."""
    units = landscape.units
    starts = [units * gentle[: len(units)] for gentle in ((0.55, 1.1, 0.5), (0.4, 0.7, 0.8))]
    starts += [np.append(hint, 0.0)[: len(units)] for hint in hints]
    start = landscape.rank(np.array(starts))[0]
    landscape.descend(start, tolerance=5e-5, most=landscape.affordable(8, 15))


def _count(ramp: Ramp) -> int:
    return ramp.circuit([1.0, 1.0]).count_ops().get("cx", 0)


def _energy(candidate: Candidate) -> float:
    return candidate.optimum.energy
