"""A polynomial as JSON: `{"(0, 1, 2)": 3, "()": 1}`."""

import re

from pauli_agp.problems.model import Model
from pauli_agp.problems.polynomials import Polynomial
from pauli_agp.problems.readers.bqm import _parse
from pauli_agp.problems.readers.source import decode


def is_polynomial(data: bytes) -> bool:
    """Whether the first key is a tuple."""
    return bool(re.match(r'\s*\{\s*"\(', decode(data)))


def read_polynomial(data: bytes, domain: str | None) -> Model:
    """Read tuples of indices and their weights, which may be strings."""
    return Polynomial.of(_parse(decode(data))).to_model(domain)
