"""The coefficients of a layer: a few shapes each for its mixer, its cost and its generator.

A search tunes one amplitude for each shape, and never one for an edge, which would only replay a
classical solution. The first shape of each role is the textbook's. The others let it bend.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.factors import local_field
from pauli_agp.qaoa.ansatz.layered import LayerPlan
from pauli_agp.qaoa.budget.fit import GalerkinFit
from pauli_agp.qaoa.budget.outlines import Outline
from pauli_agp.qaoa.circuits.blocks import Block, RouteStep, String, Terms, terms_of

_OTHER_LAM = 0.8
_OTHER_ETA = 1 / 30  # as a share of the layer's own
_LEAST_NOVELTY = 0.02  # a shape that is this close to the span of the others is dropped


def midpoints(reps: int) -> list[float]:
    """Return the λ of each layer."""
    return [(layer + 0.5) / reps for layer in range(reps)]


@dataclass(frozen=True)
class Shapes:
    """Fills outlines with coefficients.

    Attributes:
        problem: The cost and the mixer.
        blocks: Every block that an outline may hold.
        given_eta: The user's regularisation. Without one, each layer can also lean towards the fit
            at a smaller η than `eta`.
        max_terms: The most terms in a generator.
        max_weight: The most qubits that one of them may act on.
        extra_strings: Strings that a generator may have, at the price of their own gates.
    """

    problem: Problem
    blocks: Sequence[Block]
    given_eta: float | None = None
    max_terms: int | None = None
    max_weight: float = math.inf
    extra_strings: Sequence[String] = ()

    @cached_property
    def cost(self) -> Terms:
        """The terms of the cost."""
        return terms_of(self.problem.cost)

    @cached_property
    def mixer(self) -> Terms:
        """The terms of the mixer."""
        return terms_of(self.problem.mixer)

    @cached_property
    def eta(self) -> float:
        """The regularisation: by default, the mean square of the field on a qubit."""
        return self.given_eta or local_field(self.problem.cost) ** 2

    @cached_property
    def fit(self) -> GalerkinFit:
        """The equation on every string that a generator may have."""
        return GalerkinFit(self.problem, [*self.free_strings(self.blocks), *self.extra_strings])

    def standard(self, outline: Outline) -> list[LayerPlan]:
        """Return the layers of standard QAOA."""
        return [LayerPlan(steps, [self.mixer], [self._cost_in(steps)]) for steps in outline.layers]

    def placeholders(self, outline: Outline) -> list[LayerPlan]:
        """Return layers that take as many gates as the fused ones can, without fitting anything."""
        # If flipping every qubit is a symmetry, no fit has a lone Y, which would part merged pairs.
        odd = any((len(s.letters) - s.letters.count("X")) % 2 for s in (*self.cost, *self.mixer))
        plans = []
        for plan in self.standard(outline):
            strings = (s for s in self.free_strings(plan.steps) if odd or len(s.qubits) > 1)
            plans.append(plan._replace(alpha=[dict.fromkeys(strings, 1.0)]))
        return plans

    def fused(self, outline: Outline, gates: int = 0) -> list[LayerPlan]:
        """Return layers with generators, each of which may spend `gates` on extra strings."""
        plans = []
        for steps, lam in zip(outline.layers, midpoints(len(outline.layers)), strict=True):
            cost = self._cost_in(steps)
            roles = self.mixers(), self.costs(cost), self.generators(steps, lam, gates)
            beta, gamma, alpha = map(_orthogonal, roles)
            plans.append(LayerPlan(steps, beta, gamma, alpha))
        return plans

    def mixers(self) -> list[Terms]:
        """Return the mixer, and the mixer weighted by the field that each qubit feels."""
        fields = self._local_fields
        felt = {s: c * sum(fields[q] for q in s.qubits) for s, c in self.mixer.items()}
        return [self.mixer, felt]

    def costs(self, cost: Terms) -> list[Terms]:
        """Return the cost c, its fields, sign(c)·√|c|, and c over the field on its qubits."""
        even = {s: np.sign(c) * abs(c) ** 0.5 for s, c in cost.items()}
        fields = self._local_fields
        relative = {s: c / np.mean([fields[q] for q in s.qubits]) for s, c in cost.items()}
        return [cost, self._fields, even, relative]

    def generators(self, steps: Sequence[RouteStep], lam: float, gates: int) -> list[Terms]:
        """Return the fit at λ, its extra terms, its fields, and the fit at another λ and η."""
        free = strings = self.free_strings(steps)
        most = self.max_terms or len(free) + len(self.extra_strings)
        if gates or most < len(free):
            allowed = (s for s in self.extra_strings if len(s.qubits) <= self.max_weight)
            prices = dict.fromkeys(free, 0)
            prices |= {s: 2 * len(s.qubits) - 2 for s in allowed if s not in prices}
            strings = self.fit.select(prices, lam, self.eta, gates, most)
        fitted = self.fit.solve(strings, lam, self.eta)
        extra = _part(fitted, set(strings).difference(free).__contains__)
        fields = _part(fitted, lambda string: len(string.qubits) == 1)
        other = self.fit.solve(list(fitted), _OTHER_LAM, self.given_eta or _OTHER_ETA * self.eta)
        return [fitted, extra, fields, other]

    def free_strings(self, steps: Iterable[RouteStep]) -> list[String]:
        """Return the strings that take no gates beside these steps: Y, and those of the blocks."""
        strings = [String("Y", (qubit,)) for qubit in range(self.problem.num_qubits)]
        for block in (step for step in steps if isinstance(step, Block)):
            strings += [free for string in block.strings for free in block.free_strings(string)]
        return [string for string in strings if len(string.qubits) <= self.max_weight]

    @cached_property
    def _fields(self) -> Terms:
        return _part(self.cost, lambda string: len(string.qubits) == 1)

    @cached_property
    def _local_fields(self) -> dict[int, float]:
        squares = defaultdict[int, float](float)
        for string, value in self.cost.items():
            for qubit in string.qubits:
                squares[qubit] += value**2
        return defaultdict(float, {qubit: square**0.5 for qubit, square in squares.items()})

    def _cost_in(self, steps: Sequence[RouteStep]) -> Terms:
        blocks = (step for step in steps if isinstance(step, Block))
        return self._fields | {s: self.cost[s] for block in blocks for s in block.strings}


def _part(terms: Terms, keeps: Callable[[String], bool]) -> Terms:
    return {string: value for string, value in terms.items() if keeps(string)}


def _orthogonal(shapes: Sequence[Terms]) -> list[Terms]:
    """Take out of each shape what those before it span, so that their amplitudes act apart."""
    strings = list(shapes[0])
    basis: list[np.ndarray] = []
    kept = []
    for shape in shapes:
        whole = np.array([shape.get(string, 0.0) for string in strings])
        new = whole - sum(unit * (unit @ whole) for unit in basis)
        if np.linalg.norm(new) > _LEAST_NOVELTY * np.linalg.norm(whole):
            basis.append(new / np.linalg.norm(new))
            kept.append(dict(zip(strings, new.tolist(), strict=True)))
        else:
            kept.append({})
    return kept
