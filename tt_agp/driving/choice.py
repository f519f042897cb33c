"""Which simulator holds the states."""

from collections.abc import Sequence

from pauli_agp.errors import InputError, check_choice, check_count
from tt_agp.driving.mps import MatrixProductStates
from tt_agp.driving.simulator import Simulator
from tt_agp.driving.statevector import Statevectors

MAX_BOND = 32
_MOST_VECTOR_QUBITS = 16  # beyond which a chain is quicker as a matrix product state


def make_simulator(name: str, order: Sequence[int], max_bond: int) -> Simulator:
    """Return the simulator of this name, for qubits that would lie along a line in this order."""
    check_choice("simulator", name, ("auto", Statevectors.name, MatrixProductStates.name))
    max_bond, count = check_count("max_bond", max_bond, least=2), len(order)
    if name == Statevectors.name or (name == "auto" and count <= _MOST_VECTOR_QUBITS):
        return Statevectors(count)
    if count < 3:
        raise InputError("TeNPy's sweeps need three sites or more. Use simulator='statevector'.")
    return MatrixProductStates(order, max_bond)
