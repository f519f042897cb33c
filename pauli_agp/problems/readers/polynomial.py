"""A polynomial as JSON: `{"(0, 1, 2)": 3, "()": 1}`."""

from pauli_agp.problems.polynomials import Polynomial
from pauli_agp.problems.readers.documents import parse_object


def read(data: bytes) -> Polynomial:
    """Read tuples of variables and their weights, which may be strings."""
    return Polynomial.of(parse_object(data))
