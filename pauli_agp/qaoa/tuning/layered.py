"""The search for a layered ansatz's amplitudes.

The best schedules are no ramps, so there are short descents from several kinds of start, and the
best is followed to its minimum. They run on the evaluator's cheapest approximation. A descent will
exploit any flaw in that, so points are compared only by the evaluator's own energy.
"""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.tuning.landscape import Landscape, Optimum, Point
from pauli_agp.qaoa.tuning.schedules import (
    RAMPS,
    Schedule,
    follow,
    other_basins,
    ramp,
    schedule_of,
    waves,
)
from pauli_agp.qaoa.tuning.tuner import Tuner

# Numbers of gradients.
_BEGIN = (6, 12)
_EACH_START = 25
_MOST_STARTS = 8
_FINISH = (14, 120)

_WAVES_WITHOUT_GRADIENTS = 3
_USUAL_GATES = 1200  # a larger circuit gets more work, in proportion
_FAITHFUL = 3e-4  # the relative error up to which an approximation stands in for the energy


class LayeredSearch:
    """The search of one ansatz, which can be taken further if it looks promising."""

    def __init__(self, tuner: Tuner, kind: str, ansatz: LayeredAnsatz) -> None:
        self.ansatz = ansatz
        self._true = tuner.landscape(kind, ansatz)
        self._levels: list[Landscape] = [self._true]  # from the coarsest to the finest
        while (coarse := self._levels[0].coarse()) is not None:
            self._levels.insert(0, tuner.landscape(kind, ansatz, coarse))

    @property
    def schedule(self) -> Schedule:
        """The best point so far, as a start for a related ansatz."""
        return schedule_of(self.ansatz, self._true.best.parameters)

    @property
    def step_work(self) -> float:
        """The nominal seconds of the cheapest step of a descent."""
        return self._levels[0].step_work

    def optimum(self) -> Optimum:
        """Return the best point so far."""
        return self._true.optimum()

    def begin(self, hints: Iterable[Schedule] = ()) -> float:
        """Descend a short way from the best of the hints and of two gentle ramps.

        Returns:
            The nominal seconds that it took, for a circuit of the usual size.
        """
        schedules = [*hints, *(ramp(*sizes) for sizes in RAMPS)]
        coarsest = self._levels[0]
        start = coarsest.rank(np.array([follow(self.ansatz, s) for s in schedules]))[0]
        steps = coarsest.steps_in(self._scaled(effort.SHORT_SEARCH), *_BEGIN)
        self._descend(coarsest, start.parameters, steps, rough_waves=1)
        return steps * coarsest.step_work / self._scaled(1.0)

    def finish(self, seconds: float, most_starts: int = _MOST_STARTS) -> Optimum:
        """Search on for about this much nominal work, and return the best point."""
        seconds, coarsest = self._scaled(seconds), self._levels[0]
        starts = min(
            seconds / 2 / (_EACH_START * coarsest.step_work), most_starts, 2 * self.ansatz.reps
        )
        if starts >= 2 and coarsest.has_gradients:
            rivals = islice(other_basins(), int(starts) - 1)
            for start in (self._true.best.parameters, *(follow(self.ansatz, s) for s in rivals)):
                self._descend(coarsest, start, _EACH_START)
            seconds /= 2
        for level in self._levels:
            if self._is_faithful(level):
                steps = level.steps_in(seconds, *_FINISH)
                end = self._descend(level, self._true.best.parameters, steps)
                if end is None or self._agree(*end):
                    break
                seconds /= 2
        return self.optimum()

    def _descend(
        self,
        level: Landscape,
        start: np.ndarray,
        steps: int,
        rough_waves: int = _WAVES_WITHOUT_GRADIENTS,
    ) -> tuple[Point, Point] | None:
        """Descend on one level, and return its end there and on the true energy."""
        if not len(start):
            self._true.rank(start[None])
            return None
        directions = waves(self.ansatz, None if level.has_gradients else rough_waves)
        end = level.descend(start, 1e-6, steps, directions)
        return end, end if level is self._true else self._true.rank(end.parameters[None])[0]

    def _scaled(self, seconds: float) -> float:
        return seconds * max(1.0, self.ansatz.size.gates / _USUAL_GATES)

    def _is_faithful(self, level: Landscape) -> bool:
        best = self._true.best
        return level is self._true or self._agree(level.rank(best.parameters[None])[0], best)

    @staticmethod
    def _agree(coarse: Point, true: Point) -> bool:
        return abs(coarse.energy - true.energy) <= _FAITHFUL * abs(true.energy)
