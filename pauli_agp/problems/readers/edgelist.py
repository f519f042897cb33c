"""Lists of edges, or of a QUBO's entries: `u v`, `u v 5` or networkx's `u v {'weight': 5}`."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.matrices import (
    Entries,
    edge_columns,
    is_index_column,
    is_weight_column,
    weight_name,
)
from pauli_agp.problems.model import check_size
from pauli_agp.problems.polynomials import in_order
from pauli_agp.problems.readers.source import decode
from pauli_agp.problems.readers.table import Table
from pauli_agp.problems.readers.text import Line, check_name, is_number, quote, warn

_ATTRIBUTES = re.compile(r"""(?<=[\s,;|"])\{ ?(?:['"].{0,9999})?\}(?=[ \t,;"]*(?:#.*)?$)""", re.M)
_NUMERIC = re.compile(r"""['"](\w+)['"]\s*:\s*(?:np\.\w+\()?['"]?([^,}'")]*)""")
# A tuple as Python prints it, with up to two more levels inside it.
_ITEM = r"""[-+\w.]++(?:\([^()\n]*+\))?|'[^'\n]*+'|"[^"\n]*+\""""
for _ in range(3):
    _TUPLE = re.compile(rf"\((?:(?:{_ITEM}), )++(?:{_ITEM})\)")
    _ITEM += f"|{_TUPLE.pattern}"
_BROKEN = re.compile(
    r"""|nan|NaN|-?inf|[nN]/[aA]|NULL|null|#(?:[A-Z/0]+[!?]|N/A)|\{['"].*|.*['"\d]: .*\}"""
)
_WHOLE = re.compile(r"[0-9]{1,18}(?:\.0*)?|[0-9](?:\.[0-9]{1,18})?[eE]\+?[01][0-9]?")
_COMMA, _SPACE = "\x01", "\x02"  # which stand for those of a tuple while its row is split


def read(data: bytes) -> Entries:
    """Read a list, under the names of its columns if it has them."""
    text = _table(data)
    text.skip_titles(lambda line: _is_in_list(line, text.lines))
    first = text.lines[0]
    if first.fields[1:] == [str(len(text.lines) - 1)] and may_have_counts(data):
        warn(first, f"Took {quote(first.text)} for an edge. If it has counts, make it a comment.")
    return read_list(text)


def may_have_counts(data: bytes) -> bool:
    """Whether the first edge of a list could instead be the counts of its vertices and edges."""
    first, *rest = (line.fields for line in _table(data).lines)
    if len(first) != 2 or not all(
        _WHOLE.fullmatch(field) for row in (first, *rest) for field in row
    ):
        return False
    largest = max((float(field) for row in rest for field in row), default=0)
    return float(first[0]) >= largest and float(first[1]) >= len(rest)


def read_list(text: Table) -> Entries:
    """Read the lines of `text`, each with two names and perhaps a weight."""
    first, *rest = text.lines
    if rest and _is_header(first, rest):
        if len(rest[0].fields) == len(first.fields) + 1 and (
            first.indent or rest[0].text[0] == '"'
        ):
            first = first._replace(fields=["", *first.fields])  # as R writes an index
        lines, (ends, weight) = rest, _columns(first, rest)
    elif len(first.fields) in (2, 3):
        lines, ends, weight = text.lines, (0, 1), 2 if len(first.fields) == 3 else None
    else:
        raise _misfit(text, first, "two vertices and perhaps a weight, or the names of the columns")
    needed = max(*ends, weight or 0) + 1
    for line in lines:
        if not needed <= len(line.fields) <= len(first.fields):
            raise _misfit(text, line, f"{len(first.fields)} fields, as in line {first.number}")
    vertex = _vertices(lines, ends)
    variables = in_order(vertex.values())
    check_size(len(variables), len(lines) // 2)
    position = {name: k for k, name in enumerate(variables)}
    places = [position[vertex[line.fields[end]]] for line in lines for end in ends]
    weights = [1.0 if weight is None else text.number(line, line.fields[weight]) for line in lines]
    return Entries(variables, np.reshape(places, (-1, 2)), np.array(weights), listed=True)


def _table(data: bytes) -> Table:
    """The file with each dictionary replaced by its weight, and each tuple made one word."""
    content = decode(data)
    dictionaries = {
        found: dict(_NUMERIC.findall(re.sub(r"\{[^{}]*\}", "", found[1:])))
        for found in set(_ATTRIBUTES.findall(content))
    }
    values = (item for entries in dictionaries.values() for item in entries.items())
    key = weight_name(sorted({k for k, v in values if k == "weight" or is_number(v.strip())}))
    if dictionaries:
        content = _ATTRIBUTES.sub(
            lambda found: dictionaries[found[0]].get(key, "1") or "?", content
        )
    content, tuples = _TUPLE.subn(
        lambda found: found[0].replace(",", _COMMA).replace(" ", _SPACE), content
    )
    table = Table(content, escaped=False)
    if tuples:
        name = cache(_tuple_name)
        table.lines = [
            Line(number, _restored(text), list(map(name, cells)), indent)
            for number, text, cells, indent in table.lines
        ]
    return table


def _restored(text: str) -> str:
    return text.replace(_COMMA, ",").replace(_SPACE, " ")


def _tuple_name(cell: str) -> str:
    if _COMMA not in cell:
        return cell
    cell = _restored(cell)
    return cell.replace(", ", "_") if _TUPLE.fullmatch(cell) else cell


def _is_in_list(line: Line, lines: Sequence[Line]) -> bool:
    """Whether a line is a row or a header, even one with too many fields, and so no title."""
    fields, last = line.fields, lines[-1].fields
    if len(fields) == len(last) or is_number(fields[0]) or edge_columns(fields):
        return True
    if len(fields) < len(last) or (last[2:] and not is_number(fields[-1])):
        return False
    names = {name for row in lines if len(row.fields) == len(last) for name in row.fields[:2]}
    outer = fields[0], fields[-2 if last[2:] else -1]
    return any(name in names and not is_number(name) for name in outer)


def _misfit(text: Table, line: Line, layout: str) -> InputError:
    if len(line.fields) < 3 or all(map(is_number, line.fields)):
        return line.unexpected(layout)
    return line.error(
        f"Expected {layout}, but found {quote(line.text)}. If a name holds the separator, "
        f"{quote(text.delimiter) if text.delimiter else 'a space'}, quote it or use another. "
        "Further columns need a header, such as source,target,weight,colour."
    )


def _is_header(first: Line, rest: Sequence[Line]) -> bool:
    names = [name for name in first.fields if name] or [""]
    if names == ["0", "1", "2"][: max(len(names), 2)]:  # as pandas numbers columns without names
        ends = slice(start := len(first.fields) - len(names), start + 2)
        return not any(is_number(name) for line in rest for name in line.fields[ends])
    if any(map(is_number, first.fields)):
        return False
    named = edge_columns(first.fields)
    numeric = all(any(map(is_number, line.fields[1:])) for line in rest)
    if len(rest[0].fields) > 2 and (numeric or any(map(is_weight_column, names))):
        return numeric or bool(named)
    others = {name for line in rest for name in line.fields[:2]}
    recurs, stem = not others.isdisjoint(names), names[0][:-1]  # as of Site 1 and Site 2
    alike = len(stem) > 1 and [name[:-1] for name in names[1:2]] == [stem]
    alike = alike and any(name.startswith(stem) for name in others)
    if named and recurs != alike:
        warn(first, f"Took {quote(first.text)} for an edge. If it is a header, delete it.")
    return not (recurs or alike) and (numeric or bool(named))


def _columns(header: Line, lines: Sequence[Line]) -> tuple[tuple[int, int], int | None]:
    """The columns of the two ends, and of the weight."""
    named = [k for k, name in enumerate(header.fields) if not is_index_column(name)]
    ends = edge_columns(header.fields)
    if ends is None:
        if len(named) not in (2, 3):
            raise header.error("No columns are known as the ends. Name two source and target.")
        names = check_name(header, header.text)
        warn(header, f"Took {quote(names)} for the names of two ends, and of any weight.")
        return (named[0], named[1]), named[2] if named[2:] else None
    others = {header.fields[k]: k for k in named if k not in ends}
    numeric = [
        name for name, k in others.items() if any(map(is_number, lines[0].fields[k : k + 1]))
    ]
    try:
        return ends, others.get(weight_name(list(others), numeric))
    except InputError as error:
        raise header.error(str(error)) from None


def _vertices(lines: Sequence[Line], ends: tuple[int, int]) -> dict[str, Hashable]:
    """The vertex of each distinct cell: a whole number, or else the text as it stands."""
    first_line: dict[str, Line] = {}
    for line in lines:
        for end in ends:
            first_line.setdefault(line.fields[end], line)
    vertex = {cell: _vertex(line, cell) for cell, line in first_line.items()}
    words = [cell for cell, name in vertex.items() if isinstance(name, str)]
    # Codes such as 007 and 1E5 are numbers only among numbers, and if that merges none.
    codes = {cell for cell in vertex if re.fullmatch("0[0-9]+|[0-9][eE][0-9]+", cell)}
    numbers = [vertex[cell] for cell in codes]
    others = {name for cell, name in vertex.items() if cell not in codes}
    if words or len(set(numbers) - others) < len(numbers):
        vertex |= {cell: cell for cell in codes}
    if words and any(isinstance(name, int) for name in vertex.values()):
        warn(
            first_line[words[0]],
            f"Took {quote(words[0])} for the name of a vertex, though others are numbers.",
        )
    spellings: dict[str, str] = {}
    for word in [] if all(map(str.isascii, words)) else words:
        if (twin := spellings.setdefault(unicodedata.normalize("NFKC", word), word)) != word:
            warn(
                first_line[word],
                f"Took {word[:60]!a} and {twin[:60]!a} for two vertices. If they are one, spell "
                "them alike.",
            )
    return vertex


def _vertex(line: Line, field: str) -> Hashable:
    if _WHOLE.fullmatch(field) and float(field).is_integer():
        return int(field) if field.isdigit() else int(float(field))
    if _BROKEN.fullmatch(field) or (is_number(field) and not field.isdigit()):
        raise line.error(
            f"{quote(field)} is no vertex. Give a name, or a whole number that is not negative."
        )
    return check_name(line, field)
