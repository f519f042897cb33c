"""The `.qubo` files of qbsolv, bqpjson and QUBOTools."""

from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.counted import check_count, read_entries, scaled_qubo, take_header
from pauli_agp.problems.readers.text import DIMACS_COMMENT, Text


def read(data: bytes) -> Model:
    """Read `p qubo 0 maxNodes nNodes nCouplers` and then `i j w`, from 0."""
    text = Text(data, DIMACS_COMMENT)
    layout = "'p qubo 0 maxNodes nNodes nCouplers'"
    header, (size, nodes, couplers) = take_header(text, r"p qubo \S+ (\S+) (\S+) (\S+)", layout)
    check_size(size, nodes + couplers)
    pairs, weights = read_entries(text, text.lines, range(size), "i j w")
    diagonal = int((pairs[:, 0] == pairs[:, 1]).sum())
    check_count(header, nodes, diagonal, "nodes")
    check_count(header, couplers, len(pairs) - diagonal, "couplers")
    return scaled_qubo(text, range(size), pairs, weights)
