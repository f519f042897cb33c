"""The formats that are a line of counts and then a line for each entry."""

import re

import numpy as np

from pauli_agp.problems.generators import least_squares
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import Model, check_size, qubo
from pauli_agp.problems.readers.text import DIMACS_COMMENT, Line, Text, is_number


def read_qbsolv(data: bytes) -> Model:
    """Read `p qubo 0 maxNodes nNodes nCouplers` and then `i j w`, from 0."""
    text = Text(data, DIMACS_COMMENT)
    layout = "'p qubo 0 maxNodes nNodes nCouplers'"
    header, (size, nodes, couplers) = _header(text, r"p qubo \S+ (\S+) (\S+) (\S+)", layout)
    check_size(size, nodes + couplers)
    pairs, weights = _entries(text, range(size), "i j w")
    diagonal = int((pairs[:, 0] == pairs[:, 1]).sum())
    _check_count(header, nodes, diagonal, "nodes")
    _check_count(header, couplers, len(pairs) - diagonal, "couplers")
    return Model(qubo(size, pairs, weights))


def read_qs(data: bytes) -> Model:
    """Read `n nnz` and then `i j q`, from 1. An entry off the diagonal counts twice."""
    text = Text(data, DIMACS_COMMENT)
    header, (size, count) = _header(text, r"(\S+) (\S+)", "'n nnz'")
    check_size(size, count // 2)
    names = range(1, size + 1)
    pairs, weights = _entries(text, names, "i j q")
    _check_count(header, count, len(pairs), "entries")
    mirrored = pairs[:, 0] != pairs[:, 1]
    pairs, weights = np.vstack([pairs, pairs[mirrored]]), np.append(weights, weights[mirrored])
    return Model(qubo(size, pairs, weights, _objective_offset(text)), variables=names)


def read_edges(data: bytes) -> Graph:
    """Read `n m` and then `i j w`, from 1. Where no line has a weight, each edge has 1."""
    text = Text(data, DIMACS_COMMENT)
    header, (size, count) = _header(text, r"(\S+) (\S+)", "'n m'")
    check_size(size, count)
    names = range(1, size + 1)
    weighted = any(len(line.fields) > 2 for line in text.lines)
    edges, weights = _entries(text, names, "i j w" if weighted else "i j")
    _check_count(header, count, len(edges), "edges")
    return Graph(names, edges, weights)


def read_dimacs(data: bytes) -> Graph:
    """Read `p edge n m` and then `e u v`, from 1. An edge that is listed again counts once."""
    text = Text(data, DIMACS_COMMENT)
    header, (size, count) = _header(text, r"p (?:edges?|col) (\S+) (\S+)", "'p edge n m'")
    check_size(size, count // 2)
    names = range(1, size + 1)
    edges, _ = _entries(text, names, "e u v")
    _check_count(header, count, len(edges), "edges")
    edges = np.unique(np.sort(edges, axis=1), axis=0)
    return Graph(names, edges, np.ones(len(edges)))


def read_market_split(data: bytes) -> Model:
    """Read `m n` and then m rows, each of n coefficients and a target."""
    text = Text(data, DIMACS_COMMENT)
    header, (count, size) = _header(text, r"(\S+) (\S+)", "'m n'")
    check_size(size, size * (size + 1) // 2)
    for line in text.lines:
        if len(line.fields) != size + 1:
            raise line.unexpected(f"{size} coefficients and a target")
    _check_count(header, count, len(text.lines), "rows")
    rows = np.array([[text.number(line, field) for field in line.fields] for line in text.lines])
    return least_squares(rows[:, :-1], rows[:, -1])


def _header(text: Text, pattern: str, layout: str) -> tuple[Line, list[int]]:
    """Take the line of counts, and any titles around it. The first count is at least 1."""
    text.skip_titles(lambda line: line.fields[0].lower() == "p" or is_number(line.fields[0]))
    line = text.lines.pop(0)
    found = re.fullmatch(pattern, " ".join(line.fields), re.I)
    if not found or not all(map(is_number, found.groups())):
        raise line.unexpected(f"the header {layout}")
    text.skip_titles(lambda line: any(map(is_number, line.fields)))  # the names of the columns
    counts = enumerate(found.groups())
    return line, [text.whole(line, field, "A count", least=int(k == 0)) for k, field in counts]


def _entries(text: Text, indices: range, layout: str) -> tuple[np.ndarray, np.ndarray]:
    """Read lines of two indices, after an `e` or before a weight where `layout` has one."""
    width, start = len(layout.split()), int(layout.startswith("e"))
    pairs, weights = np.empty((len(text.lines), 2), dtype=np.intp), np.ones(len(text.lines))
    for k, line in enumerate(text.lines):
        fields = line.fields
        if len(fields) != width or (start and fields[0].lower() != "e"):
            raise line.unexpected(repr(layout))
        ends = fields[start : start + 2]
        pairs[k] = [text.whole(line, end, "An index", indices[0], indices[-1]) for end in ends]
        if width > start + 2:
            weights[k] = text.number(line, fields[-1])
    return pairs - indices[0], weights


def _check_count(header: Line, promised: int, found: int, what: str) -> None:
    if promised != found:
        raise header.error(
            f"The header promises {promised} {what}, but the file has {found}. "
            "Check that the file is whole, and correct the count."
        )


def _objective_offset(text: Text) -> float:
    """The constant of a `.qs` file, which stands in a comment."""
    offsets: list[float] = []
    for line in text.comments:
        if found := re.match(r"\W*objective[\s_]*offset[\s:=,;]*(.*)", line.text, re.I):
            if offsets:
                raise line.error("This is a second ObjectiveOffset. Keep one.")
            offsets.append(text.number(line, found[1].strip(',;" \t')))
    return sum(offsets)
