"""A square QUBO matrix, as a spreadsheet or NumPy saves it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from pauli_agp.files import parse_npy
from pauli_agp.problems.convert import as_model
from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.text import Line, Text, check_name, is_number, quote

NPY_MAGIC = b"\x93NUMPY"


def read_npy(data: bytes) -> Model:
    """Read what `numpy.save` writes."""
    return as_model(parse_npy(data))


def read_csv(data: bytes) -> Model:
    """Read rows of numbers. A header row, or a first column of labels, names the variables."""
    text = Text(data, cells=True)
    last = next(filter(_is_row, reversed(text.lines)), text.lines[-1])
    width = len(last.fields)
    labelled = width > 1 and not is_number(last.fields[0])
    text.skip_titles(lambda line: _is_row(line) or _is_header(line, width, labelled))
    header = text.lines.pop(0) if _has_header(text.lines, width, labelled) else None
    labelled |= header is not None and width > 1 and not header.fields[0]  # the empty corner
    rows, size = text.lines, width - labelled
    check_size(size, size)
    for line in rows:
        if len(line.fields) != len(rows[0].fields):
            raise line.unexpected(f"{len(rows[0].fields)} cells, as in line {rows[0].number}")
    matrix = np.array([[text.number(line, f) for f in line.fields[labelled:]] for line in rows])
    if len(rows) != size:
        raise rows[-1].error(
            f"The matrix ends after {len(rows)} rows of {size} numbers. Give a square matrix."
        )
    return replace(as_model(matrix), variables=_names(header, rows, labelled))


def _is_row(line: Line) -> bool:
    return any(map(is_number, line.fields))


def _is_header(line: Line, width: int, labelled: bool) -> bool:
    return width - labelled <= len(line.fields) <= width


def _has_header(lines: list[Line], width: int, labelled: bool) -> bool:
    first = lines[0]
    if len(lines) == 1 or not _is_header(first, width, labelled):
        return False
    # Numbers are names only as pandas writes them: from 0, or the same as the rows' labels.
    numbered = len(lines) == width + 1 and first.fields == [str(k) for k in range(width)]
    transposed = first.fields == ["", *(line.fields[0] for line in lines[1:])]
    return numbered or transposed or not _is_row(first)


def _names(header: Line | None, rows: list[Line], labelled: bool) -> Sequence[Hashable] | None:
    labelled &= any(line.fields[0] for line in rows)  # or the table starts in the second column
    labels = [check_name(line, line.fields[0]) for line in rows] if labelled else None
    if header is None:
        names = labels
    else:
        names = [check_name(header, name) for name in header.fields[-len(rows) :]]
    if names is not None and len(set(names)) < len(names):
        raise (header or rows[0]).error("Two variables have the same name. Rename one.")
    if names and labels and set(names) == set(labels):
        for line, name, label in zip(rows, names, labels, strict=True):
            if name != label:
                raise line.error(
                    f"Row {quote(label)} stands where the header has {quote(name)}. "
                    "Put the rows in the order of the columns."
                )
    return names
