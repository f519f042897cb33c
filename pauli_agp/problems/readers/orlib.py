"""OR-Library's `bqp` files: several symmetric QUBOs, each to be maximised."""

from collections.abc import Callable
from functools import partial

from pauli_agp.problems.model import Model, check_size, qubo
from pauli_agp.problems.readers import counted
from pauli_agp.problems.readers.text import Line, Text


def read(data: bytes) -> list[Callable[[], Model]]:
    """Read a count of problems, and for each `n nnz` and then `i j q`, from 1."""
    text = Text(data)
    first, (count,) = counted.take_header(text, r"(\S+)", "with the number of problems")
    problems: list[Callable[[], Model]] = []
    start = 0
    while start < len(text.lines):
        header = text.lines[start]
        size, entries = counted.read_counts(text, header, r"(\S+) (\S+)", "'n nnz'")
        lines = text.lines[start + 1 : start + 1 + entries]
        counted.check_count(header, entries, len(lines), "entries")
        problems.append(partial(_problem, text, lines, size))
        start += 1 + entries
    counted.check_count(first, count, len(problems), "problems")
    return problems


def _problem(text: Text, lines: list[Line], size: int) -> Model:
    check_size(size, len(lines))
    names = range(1, size + 1)
    pairs, weights = counted.mirrored(*counted.read_entries(text, lines, names, "i j q"))
    return Model(qubo(size, pairs, -weights), "maximise", names)
