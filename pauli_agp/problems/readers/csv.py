"""Tables from a spreadsheet or pandas, which hold a matrix, a list of edges, or Pauli terms."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.matrices import Entries, edge_columns, is_index_column
from pauli_agp.problems.model import Model
from pauli_agp.problems.readers.edgelist import read_list
from pauli_agp.problems.readers.matrix import read_matrix
from pauli_agp.problems.readers.pauli_table import is_pauli_table, table_terms
from pauli_agp.problems.readers.pauli_terms import pauli_model
from pauli_agp.problems.readers.source import decode
from pauli_agp.problems.readers.table import Table
from pauli_agp.problems.readers.text import is_number


def read(data: bytes, separator: str | None = None) -> Model | Entries:
    """Read a table. Its header says what it is, or else its shape does."""
    text = Table(decode(data), escaped=True, separator=separator)
    rows = (line for line in reversed(text.lines) if any(map(is_number, line.fields)))
    last = next(rows, text.lines[-1])
    text.skip_titles(lambda line: _is_in_table(line.fields, last.fields))
    if is_pauli_table(text.lines):
        return pauli_model(table_terms(text))
    first, *rest = text.lines
    # Where the header repeats the labels of the rows, it names variables, whatever they are called.
    labels = sorted(line.fields[0] for line in rest)
    if len(rest) > 1 and sorted(first.fields[1:]) == labels and not is_number(first.fields[0]):
        return read_matrix(text) if any(map(is_number, last.fields)) else read_list(text)
    if not rest or not edge_columns(first.fields):
        return _matrix_or_list(text, len(last.fields))
    try:
        return read_list(text)
    except InputError:
        if all(is_number(cell) for line in rest for cell in line.fields):
            with suppress(InputError):  # u, v and w may name the variables of a matrix
                return read_matrix(text)
        raise


def _is_in_table(fields: list[str], last_row: list[str]) -> bool:
    """Whether a line is a row or a header, and so no title."""
    extra = len(fields) - len(last_row)
    if edge_columns(fields) or (extra > 0 and is_index_column(fields[0])):
        return True  # even if the last cells of the last row are blank
    no_corner = extra == -1 and len(last_row) > 2 and not is_number(last_row[0])
    return extra == 0 or no_corner or any(map(is_number, fields))


def _matrix_or_list(text: Table, width: int) -> Entries:
    """Read a table that no header explains."""
    try:
        matrix = read_matrix(text)
    except InputError as error:
        try:
            listed = read_list(text)
        except InputError:
            raise error from None
        words = np.array([isinstance(name, str) for name in listed.variables])
        # A word among numbers is a broken cell, and a column of words beside them has labels.
        if not words.any() or (words.mean() > 0.5 and words[listed.pairs].any(axis=0).all()):
            return listed
        raise type(error)(
            f"{error} If these are edges, head their ends source and target."
        ) from None
    if len(matrix.variables) in (width, 1):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            return replace(matrix, as_list=read_list(text))
    return matrix
