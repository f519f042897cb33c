"""The choice among circuits that all fit, by a short search of each."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeVar

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.budget.limits import Budget
from pauli_agp.qaoa.budget.outlines import Outline
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.evaluators.noise import expected_energy
from pauli_agp.qaoa.ramp import FusedRamp
from pauli_agp.qaoa.tuning.landscape import Optimum
from pauli_agp.qaoa.tuning.layered import LayeredSearch
from pauli_agp.qaoa.tuning.schedules import Schedule
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner

Series = Iterable[Outline | None]


class Trial(NamedTuple):
    """An outline whose search has begun, and the best that it has found."""

    ansatz: FusedRamp
    optimum: Optimum
    search: LayeredSearch
    outline: Outline


Candidate = TypeVar("Candidate", Trial, Tuned)


@dataclass(frozen=True)
class Selector:
    """Compares circuits.

    Attributes:
        tuner: Runs the searches.
        budget: Outlines that exceed it are passed over.
        patience: A series is left after so many in a row that are no better than the best.
        noise: The device whose error rates count in the comparison, if any do.
        seconds: The nominal work of all the short searches of one circuit.
    """

    tuner: Tuner
    budget: Budget
    patience: int
    noise: Device | None
    seconds: float = effort.SHORT_SEARCHES

    def score(self, candidate: Trial | Tuned) -> float:
        """Return the energy, under any noise."""
        ansatz, (parameters, energy, _) = candidate.ansatz, candidate.optimum
        if self.noise is None:
            return energy
        assert isinstance(ansatz, FusedRamp)
        return expected_energy(self.noise, ansatz, parameters, energy - ansatz.offset)

    def best(self, candidates: Iterable[Candidate]) -> Candidate | None:
        """Return the best of a series."""
        best, lowest, failures = None, math.inf, 0
        for candidate in candidates:
            if (score := self.score(candidate)) < lowest:
                best, lowest, failures = candidate, score, 0
            elif (failures := failures + 1) == self.patience:
                break
        return best

    def most_promising(
        self,
        kind: str,
        all_series: Iterable[Series],
        build: Callable[[Outline], FusedRamp],
        hints: Sequence[Schedule],
    ) -> Trial | None:
        """Begin the search of each outline, from the one before, and return the best."""
        spent = 0.0

        def trials(series: Series, hints: Sequence[Schedule]) -> Iterator[Trial]:
            nonlocal spent
            for outline in (outline for outline in series if outline and outline.layers):
                # Under noise the depth is what matters most, so its search is never cut short.
                if spent > self.seconds and self.noise is None:
                    return
                if self.budget.use((ramp := build(outline)).size) <= 1:
                    search = LayeredSearch(self.tuner, kind, ramp)
                    spent += search.begin(hints)
                    hints = [search.schedule]
                    yield Trial(ramp, search.optimum(), search, outline)

        best: Trial | None = None
        for series in all_series:
            rivals = trials(series, [best.search.schedule] if best else hints)
            best = self.best(chain([best] if best else [], rivals))
        return best
