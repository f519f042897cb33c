"""A table of Pauli labels and their coefficients, or the real and imaginary parts of those."""

import re
from collections.abc import Sequence

from pauli_agp.problems.matrices import is_index_column, is_weight_column, named_ends
from pauli_agp.problems.readers.pauli_terms import LABEL, Term, labelled, read_coefficient
from pauli_agp.problems.readers.text import Line, Lines

_HEADING = re.compile(r"pauli(?:s|[ _]?(?:string|term|label|word|op\w*))?|imag(?:inary)?", re.I)
_IMAGINARY = re.compile(r"(?:^|[\W_])im(?:ag\w*)?(?:$|[\W_])", re.I)
_NUMERIC = re.compile(r"(?:np\.\w+)?[-+(− ]*[\d.]")


def is_pauli_table(lines: Sequence[Line]) -> bool:
    """Whether a column holds Pauli labels, and not names of variables such as x and y."""
    header, rows = _split(lines)
    names, last = header.fields if header else [], rows[-1].fields
    if any(map(_HEADING.fullmatch, names)):
        return True
    if named_ends(names):
        return False
    columns = _label_columns(rows)
    if len(columns) != 1 or names[-len(rows) :] == [line.fields[0] for line in rows]:
        return False
    indexed = bool(names) and is_index_column(names[0]) and columns != [0]
    numbers = sum(bool(_NUMERIC.match(field)) for field in last[indexed:])
    if len(last) - indexed != numbers + 1 and not names:
        return False
    if len(last[columns[0]]) == 1 and numbers == len(rows):  # a square of numbers, with names
        return any(map(is_weight_column, names))
    real = all(not line.fields[-1].strip("+-−0.,") for line in rows)
    return numbers == 1 or (numbers == 2 and (real or any(map(_IMAGINARY.search, names))))


def table_terms(text: Lines) -> list[Term]:
    """Read the rows of a table for which `is_pauli_table` holds."""
    header, rows = _split(text.lines)
    width, (column, *_) = len(rows[-1].fields), _label_columns(rows) or [0]
    parts = [k for k in range(width) if k != column and _NUMERIC.match(rows[-1].fields[k])]
    if header is not None:
        if len(header.fields) != width:
            raise header.unexpected(f"the names of {width} columns")
        parts = _coefficient_columns(header, parts)
    terms = []
    for line in rows:
        if len(line.fields) != width or not LABEL.fullmatch(line.fields[column]):
            raise line.unexpected(f"{width} cells, one of them a Pauli label")
        values = [_value(text, line, line.fields[k]) for k in parts]
        terms.append(labelled(line, line.fields[column], values[0] + 1j * sum(values[1:])))
    return terms


def _value(text: Lines, line: Line, cell: str) -> complex:
    """Read a cell. Only a complex number has brackets, which to a spreadsheet mean a minus."""
    is_plain = "j" not in cell.lower() and not cell.startswith("np.")
    return text.number(line, cell) if is_plain else read_coefficient(text, line, cell)


def _coefficient_columns(header: Line, columns: list[int]) -> list[int]:
    """The column of the coefficient or its real part, and that of any imaginary part."""
    names = header.fields
    imaginary = [k for k in columns if _IMAGINARY.search(names[k])]
    real = [k for k in columns if k not in imaginary and not is_index_column(names[k])]
    real = [k for k in real if is_weight_column(names[k])] or real
    if len(real) != 1 or len(imaginary) > 1:
        raise header.error("No one column holds the coefficients. Name theirs coefficient.")
    return real + imaginary


def _split(lines: Sequence[Line]) -> tuple[Line | None, Sequence[Line]]:
    names = lines[0].fields
    counted = [name for name in names if name] == ["0", "1"]  # as by pandas
    named = len(lines) > 1 and (counted or not any(map(_NUMERIC.match, names)))
    return (lines[0], lines[1:]) if named else (None, lines)


def _label_columns(rows: Sequence[Line]) -> list[int]:
    """The columns in which most cells are labels."""
    width = len(rows[-1].fields)
    whole = [line.fields for line in rows if len(line.fields) == width <= 8]
    columns = enumerate(zip(*whole, strict=True))
    return [k for k, cells in columns if 2 * sum(map(_is_label, cells)) > len(rows)]


def _is_label(cell: str) -> bool:
    return bool(LABEL.fullmatch(cell))
