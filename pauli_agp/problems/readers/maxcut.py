"""Weighted graphs as in Gset and Biq Mac."""

from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import check_size
from pauli_agp.problems.readers.counted import check_count, read_entries, take_header
from pauli_agp.problems.readers.text import DIMACS_COMMENT, Text


def read(data: bytes) -> Graph:
    """Read `n m` and then `i j w`, from 1. Where no line has a weight, each edge has 1."""
    text = Text(data, DIMACS_COMMENT)
    header, (size, count) = take_header(text, r"(\S+) (\S+)", "'n m'")
    check_size(size, count)
    names = range(1, size + 1)
    weighted = any(len(line.fields) > 2 for line in text.lines)
    edges, weights = read_entries(text, text.lines, names, "i j w" if weighted else "i j")
    check_count(header, count, len(edges), "edges")
    return Graph(names, edges, weights)
