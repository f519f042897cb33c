"""What a fit and a drive need of a way to hold states."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError
from tt_agp.driving.columns import Columns

LIFT_IT = "Add a small field that singles out one state"


class GroundSpace(NamedTuple):
    """The states of least energy.

    Attributes:
        state: One of them.
        degeneracy: How many were found.
        weight: Gives the probability of finding a state among them.
    """

    state: Any
    degeneracy: int
    weight: Callable[[Any], float]


class Simulator(Protocol):
    """States on a fixed number of qubits. No method changes a state that it is given.

    Attributes:
        name: "statevector" or "matrix_product_state".
        lost: The weight that truncation has cost its careful evolutions and its last ground space.
    """

    name: str
    lost: float

    def ground_space(self, h: SparseOperator, near: Any = None, *, most: int) -> GroundSpace:
        """Find the ground states of a traceless h. The search may end once it has `most`."""

    def follow(self, h: SparseOperator, near: Any) -> Any:
        """Return the ground state of a traceless h that continues `near`."""

    def generator(self, h: SparseOperator, potential: Any = None) -> Any:
        """Prepare h, plus a Pauli sum or a train, for `evolve`."""

    def evolve(self, state: Any, generator: Any, span: float, *, rough: bool = False) -> Any:
        """Apply exp(−i·span·generator), up to a phase. A `rough` step is coarser in every way."""

    def fidelity(self, a: Any, b: Any) -> float:
        """Return |⟨a|b⟩|²."""

    def covariance(self, state: Any, columns: Columns) -> np.ndarray:
        """Return Re⟨XY⟩ − ⟨X⟩⟨Y⟩ for each pair of operators."""


def unique_ground_state(simulator: Simulator, h: SparseOperator, name: str, remedy: str) -> Any:
    """Return the ground state of h, or raise InputError if it has several."""
    idle = np.setdiff1d(np.arange(h.num_qubits), h.qubits)
    if not idle.size and (space := simulator.ground_space(h, most=2)).degeneracy == 1:
        return space.state
    cause = f", since no term acts on qubit {idle[0]}" if idle.size else ""
    raise InputError(f"The ground state of {name} is degenerate{cause}. {remedy}.")
