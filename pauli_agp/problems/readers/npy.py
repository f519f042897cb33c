"""A square matrix, as `numpy.save` writes it."""

from pauli_agp.files import parse_npy
from pauli_agp.problems.matrices import Entries


def read(data: bytes) -> Entries:
    """Read the matrix, which is a QUBO unless the user says otherwise."""
    return Entries.of_matrix(parse_npy(data))
