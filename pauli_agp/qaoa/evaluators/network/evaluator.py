"""The tensor network as an evaluator."""

import math
from dataclasses import dataclass

import numpy as np

from pauli_agp.errors import check_cap
from pauli_agp.limits import MEMORY
from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.evaluators.network.clusters import SIZES
from pauli_agp.qaoa.evaluators.network.estimate import by_clusters, by_loops
from pauli_agp.qaoa.evaluators.network.graph import strip_order, too_dense
from pauli_agp.qaoa.evaluators.network.program import NetworkProgram, Rotations
from pauli_agp.qaoa.evaluators.network.simple_update import SimpleUpdate
from pauli_agp.qaoa.evaluators.network.work import greatest_sizes
from pauli_agp.qaoa.evaluators.protocol import Estimate, UnsupportedAnsatzError
from pauli_agp.qaoa.evaluators.statevector.register import statevector_fits

_BONDS = (16, 12, 8, 6, 5, 4, 3)
_STRIP_BOND = 12  # at which a search takes about as long as on the strip's own graph
_MOST_IN_A_TENSOR = 8192  # a bond of 16 at degree 3, 8 at degree 4, and 3 at degree 7
_MOST_IN_A_FINE_TENSOR = 2**18
_COARSE_CUTOFF, _CUTOFF, _FINE_CUTOFF = 2e-2, 5e-3, 5e-4
_LEAST_COARSE_BOND = 4


@dataclass(frozen=True)
class NetworkEvaluator:
    """Energies and gradients on sparse graphs of any size, from a tensor network on the graph.

    Attributes:
        max_bond: The greatest bond dimension in a search. The default is 16 where no qubit has more
            than three neighbours, and less for more. On a narrow strip it is 12.
    """

    max_bond: int | None = None

    def __post_init__(self) -> None:
        check_cap("max_bond", self.max_bond)

    def prepare(self, ansatz: Ansatz) -> "NetworkEnergy":
        """Return the energy function of an ansatz."""
        rotations = Rotations.of(ansatz)
        program = NetworkProgram(rotations, strip_order(tuple(rotations.terms), ansatz.num_qubits))
        if not isinstance(ansatz, LayeredAnsatz) and any(f.exact for f in ansatz.factors):
            raise UnsupportedAnsatzError(
                'A tensor network cannot apply exact exponentials. Use exponential="product".'
            )
        bond = self.max_bond or (_STRIP_BOND if program.order else _affordable_bond(program))
        simulation = _simulation(program, bond, _CUTOFF, effort.NETWORK_UNCUT_ENERGY)
        MEMORY.check(
            simulation.memory + simulation.greatest.tape,
            f"A tensor network with bonds of {bond}",
            "Use fewer layers, or NetworkEvaluator(max_bond=...) with a lower bond",
        )
        return NetworkEnergy(simulation, simulation)


class NetworkEnergy:
    """The energy of one ansatz at one level of truncation, raised by a penalty for what is cut."""

    def __init__(self, simulation: SimpleUpdate, finest: SimpleUpdate) -> None:
        self._simulation, self._finest = simulation, finest

    @property
    def work(self) -> float:
        """The nominal seconds of one energy, counted from the bonds that the latest one needed."""
        return self._simulation.work

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters."""
        return np.array([self._simulation.energy(point) for point in points])

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy and its derivative by each parameter."""
        return self._simulation.energy_and_gradient(parameters)

    def coarse(self) -> "NetworkEnergy | None":
        """Return the same function with half the bond and a higher cutoff, if that saves work."""
        own = self._simulation
        if own is not self._finest or not own.cutoff or own.bond // 2 < _LEAST_COARSE_BOND:
            return None
        return NetworkEnergy(SimpleUpdate(own.program, own.bond // 2, _COARSE_CUTOFF), own)

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the energy, corrected for loops and truncation, with its error."""
        rough, program = self._finest, self._finest.program
        if program.order is not None:
            finer = _finer(rough)
            found = by_loops(finer, _finer(finer), parameters)  # a line has none
            if math.isfinite(found.error):
                return found._replace(source="a matrix product state")
            program = NetworkProgram(program.rotations)
            rough = SimpleUpdate(program, _affordable_bond(program), _CUTOFF)
        if program.graph.has_crowded_loops and statevector_fits(SIZES[-1]):
            return by_clusters(rough, parameters)
        return by_loops(rough, _finer(rough), parameters)


def _finer(rough: SimpleUpdate) -> SimpleUpdate:
    """Return a network of up to twice the bond."""
    program, least, bond = rough.program, rough.bond + 1, 2 * rough.bond
    while bond > least and greatest_sizes(program, bond).largest > _MOST_IN_A_FINE_TENSOR:
        bond = max(least, bond * 3 // 4)
    fine = _simulation(program, bond, _FINE_CUTOFF, effort.NETWORK_UNCUT_ESTIMATE)
    MEMORY.check(fine.memory, f"A tensor network with bonds of {bond}", "Use a lower max_bond")
    return fine


def _simulation(program: NetworkProgram, bond: int, cutoff: float, quick: float) -> SimpleUpdate:
    simulation = SimpleUpdate(program, bond, cutoff)
    return simulation if simulation.greatest.seconds.sum() > quick else SimpleUpdate(program, bond)


def _affordable_bond(program: NetworkProgram) -> int:
    # Gathering a long string doubles some bonds, but only for a moment.
    room = _MOST_IN_A_TENSOR * (4 if any(step.wide for step in program.steps) else 1)
    for bond in _BONDS:
        if greatest_sizes(program, bond).largest <= room:
            return bond
    raise too_dense(max(map(len, program.graph.neighbours)))
