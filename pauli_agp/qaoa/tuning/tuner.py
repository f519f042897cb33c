"""All the searches of one run: their evaluator, their progress, and the best circuits so far."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.evaluators.protocol import EnergyFunction, Evaluator
from pauli_agp.qaoa.tuning.landscape import Landscape, Optimum

MEAN = "the mean energy"


class Tuned(NamedTuple):
    """An ansatz, the best that a search found for it, and what the search was for."""

    ansatz: Ansatz
    optimum: Optimum
    goal: str = MEAN


class Tuner:
    """Hands out landscapes, each for one kind of circuit: "plain", "standard" or "counterdiabatic".

    Args:
        evaluator: Gives the energies.
        report: Called after each energy, with the kind and the number of its energies so far.

    Attributes:
        best: The best circuit of each kind so far, which is what an interrupted run returns.
        evaluations: The energies that each kind has taken.
    """

    def __init__(
        self, evaluator: Evaluator, report: Callable[[str, int], object] | None = None
    ) -> None:
        self.evaluator, self._report = evaluator, report
        self.best: dict[str, Tuned] = {}
        self.evaluations: Counter[str] = Counter()

    def landscape(
        self, kind: str, ansatz: Ansatz, function: EnergyFunction | None = None
    ) -> Landscape:
        """Return the energy of an ansatz under search: the evaluator's, or an approximation."""

        def note(landscape: Landscape) -> None:
            self.evaluations[kind] += 1
            optimum, rival = landscape.optimum(), self.best.get(kind)
            if rival is None or optimum.energy < rival.optimum.energy:
                self.best[kind] = Tuned(ansatz, optimum)
            if self._report is not None:
                self._report(kind, self.evaluations[kind])

        return Landscape(ansatz, function or self.evaluator.prepare(ansatz), note)

    def beside(self, evaluator: Evaluator) -> "Tuner":
        """Return a tuner on another evaluator, whose progress counts as this one's."""
        other = Tuner(evaluator, self._report)
        other.evaluations = self.evaluations
        return other

    def conclude(self, kind: str, tuned: Tuned) -> Tuned:
        """Make this the circuit of its kind, and charge it with all the energies of that kind."""
        optimum = tuned.optimum._replace(evaluations=self.evaluations[kind])
        self.best[kind] = tuned._replace(optimum=optimum)
        return self.best[kind]
