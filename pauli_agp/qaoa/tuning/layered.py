"""The search for a layered ansatz's amplitudes.

It starts from smooth schedules, and then frees every amplitude. The best schedules are no ramps, so
it also descends from kicked copies of the best so far. All of that runs on the evaluator's coarsest
likeness of the energy, and the finer ones only polish the result.
"""

from collections.abc import Iterable

import numpy as np

from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.tuning.landscape import Landscape, Optimum, Point
from pauli_agp.qaoa.tuning.schedules import Schedule, follow, gentle, schedule_of, smooth_moves
from pauli_agp.qaoa.tuning.tuner import Tuner

_GENTLE = ((0.55, 1.0, 0.1), (0.4, 0.7, 0.3), (0.5, 0.9, 0.2))
_KNOTS_WITHOUT_GRADIENTS = 3


class LayeredSearch:
    """The search of one ansatz, which can be taken further if it looks promising."""

    def __init__(self, tuner: Tuner, kind: str, ansatz: LayeredAnsatz) -> None:
        self.ansatz = ansatz
        self._levels: list[Landscape] = [tuner.landscape(kind, ansatz)]
        while (likeness := self._levels[0].coarse()) is not None:
            self._levels.insert(0, tuner.landscape(kind, ansatz, likeness))
        self.rough = self._levels[0]

    @property
    def best(self) -> Point:
        """The best point so far, on the coarsest likeness."""
        return self.rough.best

    @property
    def schedule(self) -> Schedule:
        """That point, as a start for a related ansatz."""
        return schedule_of(self.ansatz, self.best.parameters)

    def sketch(self, hints: Iterable[Schedule] = ()) -> None:
        """Descend a short way from the best of the hints and of some gentle ramps."""
        schedules = [*hints, *(gentle(*ramp) for ramp in _GENTLE)]
        start = self.rough.rank(np.array([follow(self.ansatz, s) for s in schedules]))[0]
        if not len(start.parameters):
            return
        if not self.rough.has_gradients:
            self.rough.descend(start.parameters, directions=smooth_moves(self.ansatz, 1, 0))
            return
        smooth = self.rough.descend(start.parameters, 1e-4, 8, smooth_moves(self.ansatz, 3, 2))
        self.rough.descend(smooth.parameters, 1e-5, 12)

    def finish(self, seconds: float) -> Optimum:
        """Search widely for about this much work, polish, and return the best point."""
        rough, fine = self.rough, self._levels[-1]
        if not len(self.best.parameters):
            return rough.optimum()
        if not rough.has_gradients:
            moves = smooth_moves(self.ansatz, _KNOTS_WITHOUT_GRADIENTS, 0)
            rough.descend(self.best.parameters, directions=moves)
            return rough.optimum()
        steps = int(np.clip(seconds / rough.step_work, 60, 20 * len(rough.units)))
        last = rough.evaluations + steps
        rough.descend(self.best.parameters, 1e-7, min(steps, 150))
        rng = np.random.default_rng(0)
        while (left := last - rough.evaluations) >= 40:
            kick = 0.2 * rough.units * rng.standard_normal(len(rough.units))
            rough.descend(self.best.parameters + kick, 1e-6, min(left, 100))
        point = self.best
        for level in self._levels[1:]:
            steps = int(np.clip(seconds / 4 / level.step_work, 5, 40))
            point = level.descend(point.parameters, 1e-6, steps)
        return fine.optimum()
