"""From circuits tuned for the mean energy to one tuned for its best shots.

The mean is a good guide to the outline and a good start, and its circuits stay candidates. So
retuning never makes the best shots worse.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import ROLES, LayeredAnsatz
from pauli_agp.qaoa.evaluators.protocol import EnergyFunction
from pauli_agp.qaoa.tuning.layered import LayeredSearch
from pauli_agp.qaoa.tuning.linear import search_counterdiabatic, search_plain
from pauli_agp.qaoa.tuning.schedules import schedule_of
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner

_STARTS = 4
_SAMPLINGS = (10, 40)  # with fewer, a descent on shots has hardly left its start


class Tail(Protocol):
    """An evaluator whose "energy" scores the best shots. Its `estimate` compares circuits."""

    @property
    def goal(self) -> str:
        """What it scores, as a phrase for a report."""

    def prepare(self, ansatz: Ansatz) -> EnergyFunction:
        """Return the score of an ansatz, which is lower where the best shots are better."""


class Retuner:
    """Tunes the circuits of a `tuner` again, on a `tail`."""

    def __init__(self, tuner: Tuner, tail: Tail) -> None:
        self._tuner, self._tail = tuner, tail

    def best(self, kind: str, circuits: Sequence[Tuned], control: Tuned | None = None) -> Tuned:
        """Retune circuits and return the best, unless a finished `control` is better still."""
        tail, tuner = self._tail, self._tuner.beside(self._tail)
        retuned = [self._retune(tuner, kind, tuned) for tuned in circuits]
        if None in retuned:  # shots are too slow to simulate, and only the mean is left
            return min(filter(None, [*circuits, control]), key=lambda tuned: tuned.optimum.energy)
        best = min(
            filter(None, [*retuned, *circuits, control]),
            key=lambda tuned: tail.prepare(tuned.ansatz).estimate(tuned.optimum.parameters).energy,
        )
        ansatz, optimum, _ = best
        if best is not control:  # its optimum may hold a score, and must hold the energy
            (energy,) = self._tuner.evaluator.prepare(ansatz).energies(optimum.parameters[None])
            optimum = optimum._replace(energy=float(energy) + ansatz.offset)
        return Tuned(ansatz, optimum, tail.goal)

    def _retune(self, tuner: Tuner, kind: str, tuned: Tuned) -> Tuned | None:
        ansatz, start = tuned.ansatz, tuned.optimum.parameters
        landscape = tuner.landscape(kind, ansatz)
        is_layered = isinstance(ansatz, LayeredAnsatz) and not ansatz.ties
        if not landscape.has_gradients:
            least, most = _SAMPLINGS
            most = min(most, int(effort.RETUNING_ON_SHOTS / landscape.function.work))
            if most < least:
                return None
            # Shots are too noisy for more than a factor on each of β, γ and α.
            names = ansatz.parameter_names
            roles = [[name.startswith(role) for name in names] for role in ROLES]
            moves = (np.array(roles) if is_layered else np.eye(len(start))) * start
            landscape.rank(start[None])
            if moves.any():
                directions = 2 * moves[moves.any(axis=1)].T
                landscape.descend(start, directions=directions, most_energies=most)
        elif is_layered:
            assert isinstance(ansatz, LayeredAnsatz)
            search = LayeredSearch(tuner, kind, ansatz)
            search.begin([schedule_of(ansatz, start)])
            return Tuned(ansatz, search.finish(effort.RETUNING, _STARTS))
        else:
            landscape.descend(start)
            if len(start) == 2:
                search_plain(landscape, effort.FULL_SEARCH["plain"], least=0)
            else:
                search_counterdiabatic(landscape, tuned.optimum._replace(parameters=start[:2]))
        return Tuned(ansatz, landscape.optimum())
