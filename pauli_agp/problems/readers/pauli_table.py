"""A table of Pauli labels and their coefficients, or the real and imaginary parts of those."""

import re
from collections.abc import Sequence

from pauli_agp.problems.matrices import is_index_column, is_weight_column
from pauli_agp.problems.readers.pauli_terms import LABEL, Term, labelled, read_coefficient
from pauli_agp.problems.readers.text import Line, Text

_HEADING = re.compile(r"pauli|term|string|operator|coef|^re(?:al)?$|^im(?:ag\w*)?$", re.I)
_IMAGINARY = re.compile(r"(?:^|[\W_])im(?:ag\w*)?(?:$|[\W_])", re.I)


def is_pauli_table(lines: Sequence[Line]) -> bool:
    """Whether a column holds Pauli labels, and not names for a matrix's rows such as x and y."""
    header, rows = _split(lines)
    column, last = _label_column(rows[-1]), rows[-1].fields
    if column is None or not 2 <= len(last) <= 4:
        return False
    labels = [line.fields[column] if column < len(line.fields) else "" for line in rows]
    if (
        sum(len(label) == len(last[column]) and _is_label(label) for label in labels)
        <= len(rows) / 2
    ):
        return False
    if header and any(map(_HEADING.search, header.fields)):
        return True
    if header and header.fields[-len(labels) :] == labels:
        return False
    if len(last) > 2 and _is_label(last[1 - column if column < 2 else 0]):
        return False  # an edge between two such names
    indexed = header is not None and is_index_column(header.fields[0]) and column == 1
    real = len(last) == 2 + indexed or (
        len(last) == 3 and all(_is_zero(x.fields[-1]) for x in rows)
    )
    square = len(last) == len(rows) + 1 and not indexed
    return real and not (square and len(last[column]) == 1) and not _is_label(last[column - 1])


def table_terms(text: Text) -> list[Term]:
    """Read the rows of a table for which `is_pauli_table` holds."""
    header, rows = _split(text.lines)
    column, width = _label_column(rows[-1]) or 0, len(rows[-1].fields)
    parts = [k for k in range(width) if k != column]
    if header is not None:
        if len(header.fields) != width:
            raise header.unexpected(f"the names of {width} columns")
        parts = _coefficient_columns(header, parts)
    terms = []
    for line in rows:
        if len(line.fields) != width or not LABEL.fullmatch(line.fields[column]):
            raise line.unexpected(f"{width} cells, one of them a Pauli label")
        values = [read_coefficient(text, line, line.fields[k] or "?") for k in parts]
        terms.append(labelled(line, line.fields[column], values[0] + 1j * sum(values[1:])))
    return terms


def _coefficient_columns(header: Line, columns: list[int]) -> list[int]:
    """The column of the coefficient or its real part, and that of any imaginary part."""
    names = header.fields
    imaginary = [k for k in columns if _IMAGINARY.search(names[k])]
    real = [k for k in columns if k not in imaginary and not is_index_column(names[k])]
    real = [k for k in real if is_weight_column(names[k])] or real
    if len(real) != 1 or len(imaginary) > 1:
        raise header.error("The coefficients are in no clear column. Name theirs coefficient.")
    return real + imaginary


def _split(lines: Sequence[Line]) -> tuple[Line | None, Sequence[Line]]:
    names = lines[0].fields
    counted = [name for name in names if name] in (["0", "1"], ["0", "1", "2"])  # as by pandas
    named = len(lines) > 1 and (counted or not any(re.match(r"[-+(−]*[\d.]", x) for x in names))
    return (lines[0], lines[1:]) if named else (None, lines)


def _label_column(line: Line) -> int | None:
    return next((k for k, field in enumerate(line.fields) if _is_label(field)), None)


def _is_label(field: str) -> bool:
    return bool(LABEL.fullmatch(field))


def _is_zero(field: str) -> bool:
    return not field.strip("+-−0.,")
