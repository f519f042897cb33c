"""Market Split instances, as in QOBLIB."""

import numpy as np

from pauli_agp.problems.generators import least_squares
from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.counted import check_count, take_header
from pauli_agp.problems.readers.text import DIMACS_COMMENT, Text


def read(data: bytes) -> Model:
    """Read `m n` and then m rows, each of n coefficients and a target."""
    text = Text(data, DIMACS_COMMENT)
    header, (count, size) = take_header(text, r"(\S+) (\S+)", "'m n'")
    check_size(size, size * (size + 1) // 2)
    for line in text.lines:
        if len(line.fields) != size + 1:
            raise line.unexpected(f"{size} coefficients and a target")
    check_count(header, count, len(text.lines), "rows")
    rows = np.array([[text.number(line, field) for field in line.fields] for line in text.lines])
    return least_squares(rows[:, :-1], rows[:, -1])
