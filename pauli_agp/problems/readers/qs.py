"""One triangle of a symmetric QUBO, as in QOBLIB and MQLib."""

from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers import counted
from pauli_agp.problems.readers.text import DIMACS_COMMENT, Text


def read(data: bytes) -> Model:
    """Read `n nnz` and then `i j q`, from 1. An entry off the diagonal counts twice."""
    text = Text(data, DIMACS_COMMENT)
    header, (size, count) = counted.take_header(text, r"(\S+) (\S+)", "'n nnz'")
    check_size(size, count // 2)
    names = range(1, size + 1)
    pairs, weights = counted.read_entries(text, text.lines, names, "i j q")
    counted.check_count(header, count, len(pairs), "entries")
    constant = counted.stated_number(text, "ObjectiveOffset") or 0.0
    return counted.scaled_qubo(text, names, *counted.mirrored(pairs, weights), constant)
