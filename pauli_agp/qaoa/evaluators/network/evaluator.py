"""The tensor network as an evaluator."""

import math
from dataclasses import dataclass

import numpy as np

from pauli_agp.errors import check_cap
from pauli_agp.limits import MEMORY
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.evaluators.network.graph import REMEDY
from pauli_agp.qaoa.evaluators.network.program import Program
from pauli_agp.qaoa.evaluators.network.simulation import Simulation
from pauli_agp.qaoa.evaluators.protocol import Estimate, UnsupportedAnsatzError

_SEARCH_BONDS = (12, 8, 6, 4, 3)
_SEARCH_TENSOR = 8192  # the most numbers in one tensor
_SEARCH_STEP = 1.2e-4  # the most nominal seconds for a mean step, unless the bond is the least


@dataclass(frozen=True)
class NetworkEvaluator:
    """Energies and gradients on sparse graphs of any size, by simple update.

    Attributes:
        max_bond: The bond dimension of a search. By default it depends on the graph's degrees.
    """

    max_bond: int | None = None

    def __post_init__(self) -> None:
        check_cap("max_bond", self.max_bond)

    def prepare(self, ansatz: Ansatz) -> "NetworkEnergy":
        """Return the energy function of an ansatz."""
        program = Program(ansatz)
        if not isinstance(ansatz, LayeredAnsatz) and any(f.exact for f in ansatz.factors):
            raise UnsupportedAnsatzError(
                'A tensor network cannot apply exact exponentials. Use exponential="product".'
            )
        simulation = Simulation(program, self.max_bond) if self.max_bond else _affordable(program)
        what = f"A tensor network with bonds of {simulation.bond}"
        MEMORY.check(simulation.memory + simulation.tape, what, "Use fewer layers or a lower bond")
        return NetworkEnergy(simulation)


class NetworkEnergy:
    """The energy of one ansatz at one bond dimension."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.bond, self.work = simulation.bond, simulation.work

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        return np.array([self._simulation.energy(point) for point in points])

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy and its derivative by each parameter."""
        return self._simulation.energy_and_gradient(parameters)

    def coarse(self) -> "NetworkEnergy | None":
        """Return the same function at half the bond, if that is much cheaper."""
        if self.bond < 8:
            return None
        half = Simulation(self._simulation.program, self.bond // 2)
        return NetworkEnergy(half) if half.work < self.work / 1.5 else None

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the energy at a larger bond. Loops are not counted, so its error is unknown."""
        fine = Simulation(self._simulation.program, self.bond * 4 // 3)
        return Estimate(fine.energy(parameters), math.inf, "a tensor network")


def _affordable(program: Program) -> Simulation:
    for bond in _SEARCH_BONDS:
        simulation = Simulation(program, bond)
        quick = simulation.work <= _SEARCH_STEP * len(program.steps) or bond == _SEARCH_BONDS[-1]
        if quick and simulation.largest <= _SEARCH_TENSOR:
            return simulation
    degree = max(map(len, program.graph.neighbours))
    raise UnsupportedAnsatzError(
        f"A qubit is coupled to {degree} others, which is too many for a tensor network. {REMEDY}"
    )
