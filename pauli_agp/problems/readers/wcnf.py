"""WCNF, which may have no header. A CNF file needs one, or its first literals pass for weights."""

from pauli_agp.problems.model import Model
from pauli_agp.problems.readers import cnf


def read(data: bytes) -> Model:
    """Read weighted clauses."""
    return cnf.read(data, needs_header=False)
