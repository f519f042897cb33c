"""An ansatz's energy under search: ranking points, descending from them, and keeping the best.

A search is as thorough as the cost of one energy allows. That cost is counted, not timed, so a
search always takes the same path.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from pauli_agp.errors import Interrupted
from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import energy_unit
from pauli_agp.qaoa.evaluators.protocol import Coarsenable, Differentiable, EnergyFunction
from pauli_agp.threads import one_blas_thread

_SAME_BASIN = 0.03
_SAME_ENERGY = 1e-7


class Optimum(NamedTuple):
    """The lowest `energy` that a search found, its `parameters`, and the `evaluations` it took."""

    parameters: np.ndarray
    energy: float
    evaluations: int


class Point(NamedTuple):
    """An energy, less the cost's identity term, and the parameters that give it."""

    energy: float
    parameters: np.ndarray


class Landscape:
    """An ansatz's energy under search. It remembers the best point that was evaluated.

    Args:
        ansatz: Its parameters are what is searched for.
        function: Its energy, from an evaluator.
        callback: Called with the landscape after each evaluation.
    """

    def __init__(
        self,
        ansatz: Ansatz,
        function: EnergyFunction,
        callback: Callable[["Landscape"], object] | None = None,
    ) -> None:
        self.ansatz, self.function, self._callback = ansatz, function, callback
        self.units = ansatz.units
        self.best = Point(math.inf, self.units)
        self.evaluations = 0
        self._energy_unit = energy_unit(ansatz.cost)
        self._minima: list[np.ndarray] = []

    @property
    def has_gradients(self) -> bool:
        """Whether a descent through many parameters is affordable."""
        return isinstance(self.function, Differentiable)

    @property
    def step_work(self) -> float:
        """The work of one step of a descent."""
        return effort.ENERGIES_A_GRADIENT * self.function.work

    def steps_in(self, seconds: float, least: int, most: int) -> int:
        """Return how many steps of a descent so much work buys."""
        return int(np.clip(seconds / self.step_work, least, most))

    def affordable(self, seconds: float, least: int, most: int) -> int:
        """Return how many energies so much work buys. Without gradients there is none to spare."""
        return int(np.clip(seconds / self.function.work, least, most)) if self.has_gradients else 0

    def coarse(self) -> EnergyFunction | None:
        """Return the evaluator's cheaper approximation of this energy, if it has one."""
        return self.function.coarse() if isinstance(self.function, Coarsenable) else None

    def rank(self, points: np.ndarray) -> list[Point]:
        """Return the points, moved into the box, from the lowest energy to the highest."""
        points = points.clip(-self.ansatz.reach, self.ansatz.reach)
        # What is paid for goes in one job. Otherwise Ctrl-C and progress need not wait for all.
        batches = [points] if math.isinf(self.function.work) else points[:, None]
        found = []
        for batch in batches:
            energies = self.function.energies(batch)
            found += [self._record(p, e) for p, e in zip(batch, energies, strict=True)]
        return sorted(found, key=lambda point: point.energy)

    @one_blas_thread()  # idle BLAS threads spin after each step, on cores that evaluators need
    def descend(
        self,
        start: np.ndarray,
        tolerance: float = 1e-8,
        most: int = 100,
        directions: np.ndarray | None = None,
        most_energies: float = math.inf,
    ) -> Point:
        """Go down to a local minimum, or until the way leads to one that is already known.

        This ends after about `most` gradients, or once a step's relative gain is below `tolerance`.
        Without gradients it gives a rough answer.

        Args:
            start: The parameters to start from.
            tolerance: The least relative gain of a step.
            most: The most gradients.
            directions: Columns that span the moves allowed, each a natural step. By default every
                parameter moves on its own, within the ansatz's reach.
            most_energies: The most energies, where there are no gradients.
        """
        reach = self.ansatz.reach
        start = start.clip(-reach, reach)
        box = None
        if directions is None:
            directions = np.diag(self.units)
            box = Bounds((-reach - start) / self.units, (reach - start) / self.units)
        visited: list[Point] = []

        def value(x: np.ndarray) -> float:
            visited.extend(self.rank((start + directions @ x)[None]))
            return visited[-1].energy / self._energy_unit

        def value_and_slope(x: np.ndarray) -> tuple[float, np.ndarray]:
            assert isinstance(self.function, Differentiable)
            parameters = start + directions @ x
            energy, gradient = self.function.energy_and_gradient(parameters)
            visited.append(self._record(parameters, energy))
            return energy / self._energy_unit, gradient @ directions / self._energy_unit

        def stop_if_known(x: np.ndarray) -> None:
            here = start + directions @ x
            if box and any(self._distance(here, known) < _SAME_BASIN for known in self._minima):
                raise StopIteration

        origin = np.zeros(directions.shape[1])
        how: dict[str, Any]
        if self.has_gradients:
            options = {"ftol": tolerance, "gtol": 10 * tolerance, "maxfun": most, "maxcor": 30}
            how = {"fun": value_and_slope, "jac": True, "method": "L-BFGS-B"}
        else:
            radii = {"initial_tr_radius": 0.15, "final_tr_radius": 5e-3}
            options = radii | {"maxfev": min(15 * len(origin), most_energies)}
            how = {"fun": value, "method": "COBYQA"}
        minimize(x0=origin, bounds=box, callback=stop_if_known, options=options, **how)
        lowest = min(visited, key=lambda point: point.energy)
        if box and (len(visited) < most or not self.has_gradients):
            self._minima.append(lowest.parameters)
        return lowest

    def optimum(self) -> Optimum:
        """Return the best point so far."""
        energy, parameters = self.best
        return Optimum(parameters, energy + self.ansatz.offset, self.evaluations)

    @contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        """Turn Ctrl-C into `Interrupted`, with the best point so far."""
        try:
            yield
        except KeyboardInterrupt:
            raise Interrupted(self.optimum() if self.evaluations else None) from None

    def _distance(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(np.abs((first - second) / self.units).max(initial=0))

    def _record(self, parameters: np.ndarray, energy: float) -> Point:
        point = Point(float(energy), parameters.clip(-self.ansatz.reach, self.ansatz.reach))
        # A landscape has mirror images. Of equal minima the first stays, which is the gentle one.
        elsewhere = self._distance(parameters, self.best.parameters) > 1
        if energy < self.best.energy - elsewhere * _SAME_ENERGY * self._energy_unit:
            self.best = point
        self.evaluations += 1
        if self._callback is not None:
            self._callback(self)
        return point
