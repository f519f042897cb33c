"""DIMACS graphs, with or without weights."""

import numpy as np

from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import check_size
from pauli_agp.problems.readers.counted import check_count, read_entries, take_header
from pauli_agp.problems.readers.text import DIMACS_COMMENT, Line, Text


def read(data: bytes) -> Graph:
    """Read `p edge n m`, then `e u v` or `e u v w`, and any `n v w`. Vertices count from 1."""
    text = Text(data, DIMACS_COMMENT)
    header, (size, count) = take_header(text, r"p (?:edges?|col) (\S+) (\S+)", "'p edge n m'")
    check_size(size, count // 2)
    names, lines = range(1, size + 1), [line for line in text.lines if not _is_vertex(line)]
    layout = "e u v w" if lines and len(lines[0].fields) > 3 else "e u v"
    pairs, weights = read_entries(text, lines, names, layout)
    check_count(header, count, len(pairs), "edges")
    # Many files list each edge in both directions, and it counts once.
    edges, first, edge = np.unique(np.sort(pairs), axis=0, return_index=True, return_inverse=True)
    if (differs := weights != weights[first][edge.ravel()]).any():
        raise lines[differs.argmax()].error("This edge had another weight before. Give it one.")
    return Graph(names, edges, weights[first], _vertex_weights(text, size))


def _is_vertex(line: Line) -> bool:
    return line.fields[0].lower() in ("n", "v")


def _vertex_weights(text: Text, size: int) -> np.ndarray:
    weights = np.full(size, np.nan)
    for line in filter(_is_vertex, text.lines):
        if len(line.fields) != 3:
            raise line.unexpected("'n vertex weight'")
        vertex = text.whole(line, line.fields[1], "A vertex", 1, size) - 1
        if not np.isnan(weights[vertex]):
            raise line.error("This vertex has a weight already. Give it one.")
        weights[vertex] = text.number(line, line.fields[2])
    return np.nan_to_num(weights, nan=1)
