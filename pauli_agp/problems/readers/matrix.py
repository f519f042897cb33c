"""A square matrix, as a spreadsheet or pandas saves it."""

from collections.abc import Hashable, Sequence

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.matrices import Entries, blanks_are_zeros, check_labels, is_index_column
from pauli_agp.problems.model import check_size
from pauli_agp.problems.readers.text import Line, Lines, check_name, is_number, quote

_BLANK = ("", "nan", "na")


def read_matrix(text: Lines) -> Entries:
    """Read rows of numbers. A header row, or a first column of labels, names the variables."""
    lines = _without_spare_indices(text.lines)
    header, labelled = _margins(lines)
    rows = lines[header is not None :]
    cells = [line.fields[labelled:] for line in rows]
    check_size(len(cells[0]), len(rows))
    if (triangle := _filled_triangle(cells)) is None:
        for line in rows:
            if len(line.fields) != len(rows[0].fields):
                raise line.unexpected(f"{len(rows[0].fields)} cells, as in line {rows[0].number}")
    pairs = zip(rows, triangle or cells, strict=True)
    matrix = np.array([[text.number(line, cell) for cell in row] for line, row in pairs])
    if len(rows) != (size := matrix.shape[1]):
        counts = size == len(rows) + 1 and (np.diff(matrix[:, 0]) == 1).all()
        hint = (
            " The first column may be an index. If so, save the table with its header, or with "
            "index=False."
        )
        raise rows[-1].error(
            f"The matrix ends after {len(rows)} rows of {size} numbers, and is not square."
            + (
                hint
                if counts
                else " Check that it is whole. A list of edges has columns named source and target."
            )
        )
    return Entries.of_matrix(matrix, _names(header, rows, labelled))


def _without_spare_indices(lines: list[Line]) -> list[Line]:
    """A table that pandas has loaded and saved again gains an index each time. Keep the last."""
    spare, names = 0, lines[0].fields
    while len(names) - spare > len(lines) and all(map(is_index_column, names[spare : spare + 2])):
        spare += 1
    spare = spare if any(names[: spare + 1]) and all(len(x.fields) > spare for x in lines) else 0
    return [line._replace(fields=line.fields[spare:]) for line in lines] if spare else lines


def _margins(lines: list[Line]) -> tuple[Line | None, bool]:
    """The header, if there is one, and whether the first column holds labels."""
    first, *rest = lines
    corner, names, labels = first.fields[0], first.fields[1:], [line.fields[0] for line in rest]
    numbers = [str(k) for k in range(len(rest))]
    words = not any(map(is_number, first.fields))
    # Numbers are names only as pandas writes them: from 0, or the same as the rows' labels.
    if rest and len(names) == len(rest) and not is_number(corner):
        named_rows = not any(map(is_number, labels))
        if list(map(_key, names)) == list(map(_key, labels)) or (words and is_index_column(corner)):
            return first, True
        if named_rows and (words or (names == numbers and any(labels))):
            return first, True
    header = first if rest and (words or first.fields == numbers) else None
    rows = rest if header else lines
    last = next((line for line in reversed(rows) if any(map(is_number, line.fields))), rows[-1])
    if len(last.fields) == 1 or is_number(last.fields[0]):
        return header, header is not None and len(names) > 0 and not corner
    # Blanks at the start are a triangle, unless the whole table starts in the second column.
    return header, last.fields[0].lower() not in _BLANK or not is_number(rows[0].fields[0])


def _key(name: str) -> str | float:
    """A name, such that 1 and 1.0 are the same."""
    try:
        return float(name)
    except ValueError:
        return name


def _filled_triangle(cells: list[list[str]]) -> list[list[str]] | None:
    """The cells with zeros for blanks, if one triangle is blank. A row's last blanks are absent."""
    size = len(cells)
    if not size - 1 <= max(map(len, cells)) <= size:
        return None
    check_size(size, size * size // 2)
    square = [[*row, *[""] * (size - len(row))] for row in cells]
    blank = np.array([[cell.lower() in _BLANK for cell in row] for row in square])
    if (size == 2 and blank.diagonal().any()) or not blanks_are_zeros(blank):
        return None
    return np.where(blank, "0", np.array(square, dtype=object)).tolist()


def _names(header: Line | None, rows: list[Line], labelled: bool) -> Sequence[Hashable] | None:
    labelled &= any(line.fields[0] for line in rows)  # or the table starts in the second column
    labels = [check_name(line, line.fields[0]) for line in rows] if labelled else None
    names = labels
    if header is not None:
        if not len(rows) <= len(header.fields) <= len(rows) + 1:
            raise header.unexpected(f"the names of {len(rows)} columns")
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
    elif header and names and labels:
        try:
            check_labels(labels, names)
        except InputError as error:
            raise header.error(str(error)) from None
    return names
