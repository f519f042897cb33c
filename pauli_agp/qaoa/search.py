"""The search for a ramp's parameters, in the paper's box from −π to π.

A scan picks the basins, and descents find their floors. Both are as thorough as the cost of one
energy allows. That cost is counted, not timed, so a search always takes the same path.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from scipy.optimize import Bounds, minimize

from pauli_agp.errors import Interrupted
from pauli_agp.qaoa.ansatz import Ansatz
from pauli_agp.qaoa.product import local_field
from pauli_agp.threads import one_blas_thread

# Ramps that are nearly adiabatic, in the ansatz's units: β by γ, and β, γ by α.
_GENTLE_PLAIN = tuple(product((0.3, 0.55, 0.8), (0.4, 0.8, 1.3)))
_GENTLE_COUNTERDIABATIC = tuple(
    (*ramp, alpha) for ramp in ((0.25, 0.4), (0.5, 0.75), (0.72, 1.05)) for alpha in (0.3, 0.7, 1.3)
)
_WIDEST_GAMMA = 4.5  # in those units; beyond it the cost layers only scramble the state

_STAGE_WORK = 1e10  # in amplitudes visited: a few seconds
_CALL_WORK = 1e6  # what each layer of an energy costs in Python, in the same unit
_SAME_BASIN = 0.03
_SAME_ENERGY = 1e-7


class Optimum(NamedTuple):
    """The lowest `energy` that a search found, its `parameters`, and the `evaluations` it took."""

    parameters: np.ndarray
    energy: float
    evaluations: int


class Landscape:
    """An ansatz's energy under search. It remembers the best point that was evaluated.

    Args:
        ansatz: Its parameters are what is searched for.
        estimate: Gives a circuit's energy, less the offset, in place of the engine.
        callback: Called after each evaluation with their number and the lowest energy so far.
    """

    def __init__(
        self,
        ansatz: Ansatz,
        estimate: Callable[[QuantumCircuit], float] | None = None,
        callback: Callable[[int, float], object] | None = None,
    ) -> None:
        self.ansatz, self._estimate, self._callback = ansatz, estimate, callback
        self.units, self._reach = ansatz.units, ansatz.reach
        self._energy_unit = local_field(ansatz.cost) * ansatz.problem.num_qubits / 2
        self._best, self._lowest, self._evaluations = self.units, math.inf, 0
        self._floors: list[np.ndarray] = []

    def affordable(self, least: int, most: int) -> int:
        """Return how many evaluations a stage may take. On an estimator that is none to spare."""
        if self._estimate is not None:
            return 0
        work = self.ansatz.engine.work + _CALL_WORK * self.ansatz.reps
        return int(np.clip(_STAGE_WORK / work, least, most))

    def energy(self, parameters: np.ndarray) -> float:
        """Return the energy, less the offset."""
        if self._estimate is None:
            return self._record(parameters, self.ansatz.engine.energy(parameters))
        return self._record(parameters, self._estimate(self.ansatz.circuit(parameters)))

    def rank(self, points: np.ndarray) -> np.ndarray:
        """Return the points, moved into the box, from the lowest energy to the highest."""
        points = points.clip(-self._reach, self._reach)
        return points[np.argsort([self.energy(point) for point in points], kind="stable")]

    @one_blas_thread()  # idle BLAS threads spin after each step, on the cores that the engine needs
    def descend(self, start: np.ndarray, tolerance: float = 1e-8, most: int = 100) -> None:
        """Go down to a local minimum, or until the way leads to one that is already known.

        On the engine, this ends after about `most` gradients, or once a step's relative gain is
        below `tolerance`. An estimator gives no gradients, so it gets a rough answer.
        """
        box = Bounds(-self._reach / self.units, self._reach / self.units)
        first = np.clip(start / self.units, box.lb, box.ub)

        def known(x: np.ndarray) -> bool:
            return any(np.abs(x - floor).max() < _SAME_BASIN for floor in self._floors)

        def stop_if_known(x: np.ndarray) -> None:
            if known(x):
                raise StopIteration

        how: dict[str, Any]
        if self._estimate is None:
            options = {"ftol": tolerance, "gtol": 10 * tolerance, "maxfun": most, "maxcor": 30}
            how = {"fun": self._scaled_with_gradient, "jac": True, "method": "L-BFGS-B"}
        else:
            options = {
                "initial_tr_radius": 0.15,
                "final_tr_radius": 5e-3,
                "maxfev": 15 * len(first),
            }
            how = {"fun": lambda x: self.energy(x * self.units), "method": "COBYQA"}
        end = minimize(x0=first, bounds=box, callback=stop_if_known, options=options, **how)
        self._floors.append(end.x)

    def optimum(self) -> Optimum:
        """Return the best point so far."""
        return Optimum(self._best, self._lowest + self.ansatz.offset, self._evaluations)

    @contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        """Turn Ctrl-C into `Interrupted`, with the best point so far."""
        try:
            yield
        except KeyboardInterrupt:
            raise Interrupted(self.optimum() if self._evaluations else None) from None

    def _scaled_with_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = self.ansatz.engine.energy_and_gradient(x * self.units)
        self._record(x * self.units, energy)
        return energy / self._energy_unit, gradient * self.units / self._energy_unit

    def _record(self, parameters: np.ndarray, energy: float) -> float:
        # A landscape has mirror images. Of equal minima the first stays, which is the gentle one.
        elsewhere = np.abs((parameters - self._best) / self.units).max() > 1
        if energy < self._lowest - elsewhere * _SAME_ENERGY * self._energy_unit:
            self._best, self._lowest = parameters.clip(-self._reach, self._reach), energy
        self._evaluations += 1
        if self._callback is not None:
            self._callback(self._evaluations, self._lowest + self.ansatz.offset)
        return energy


def search_plain(landscape: Landscape) -> None:
    """Descend from the best gentle ramp, and from the best points of a scan of the box."""
    landscape.descend(landscape.rank(landscape.units * _GENTLE_PLAIN)[0])
    _explore(landscape, landscape.affordable(48, 400))


def search_counterdiabatic(landscape: Landscape, plain: Optimum) -> None:
    """Descend from the best gentle ramps, and from the plain optimum as the paper does."""
    gentle = landscape.rank(landscape.units * _GENTLE_COUNTERDIABATIC)
    count = landscape.affordable(0, 200)
    for start in gentle[: 1 + count // 50]:
        landscape.descend(start)
    landscape.descend(np.append(plain.parameters, 0.0))
    _explore(landscape, count if count >= 100 else 0)


def _explore(landscape: Landscape, count: int) -> None:
    if count:
        reach = np.full(len(landscape.units), math.pi)
        reach[1] = min(math.pi, _WIDEST_GAMMA * landscape.units[1])
        points = _spread(count, len(reach)) * reach
        # With real Hamiltonians, (−β, −γ) gives the complex conjugate of the state.
        if _is_real(landscape.ansatz):
            points[:, 1] = np.abs(points[:, 1])
        for start in landscape.rank(points)[: 1 + count // 40]:
            landscape.descend(start)


def _spread(count: int, dimension: int) -> np.ndarray:
    """Return points that fill the cube from −1 to 1 evenly: a Kronecker sequence."""
    ratio = np.abs(np.roots([1, *[0] * (dimension - 1), -1, -1])).max()  # xᵈ⁺¹ = x + 1
    steps = ratio ** -np.arange(1.0, dimension + 1)
    return 2 * (np.arange(1, count + 1)[:, None] * steps % 1) - 1


def _is_real(ansatz: Ansatz) -> bool:
    paulis = ansatz.cost.paulis + ansatz.mixer.paulis
    return ansatz.initial_state is None and not ((paulis.x & paulis.z).sum(axis=1) % 2).any()
