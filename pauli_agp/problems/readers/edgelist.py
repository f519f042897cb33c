"""Lists of edges, or of a QUBO's entries: `u v`, `u v 5` or networkx's `u v {'weight': 5}`."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.matrices import Entries, edge_columns, is_index_column, weight_name
from pauli_agp.problems.model import check_size
from pauli_agp.problems.polynomials import in_order
from pauli_agp.problems.readers.source import decode
from pauli_agp.problems.readers.text import Line, Text, check_name, is_number, quote, warn

_ATTRIBUTES = re.compile(r"\{[^{}\n]*\}")
_NUMERIC = re.compile(r"""['"](\w+)['"]\s*:\s*(?:np\.\w+\()?['"]?([^,}'")]*)""")
_TUPLE = re.compile(r"\(\w+(?:, \w+)+\)")
_BROKEN = re.compile(r"|nan|NaN|-?inf|[nN]/[aA]|NULL|null|#[A-Z].*[!?A]|.*[{}].*")
_WHOLE = re.compile(r"[0-9]{1,18}(?:\.0*)?|[0-9](?:\.[0-9]{1,18})?[eE]\+?[01][0-9]?")


def read(data: bytes) -> Entries:
    """Read a list, under the names of its columns if it has them."""
    text = _text(data)
    width = len(text.lines[-1].fields)
    text.skip_titles(lambda line: len(line.fields) == width or is_number(line.fields[0]))
    first = text.lines[0]
    if first.fields[1:] == [str(len(text.lines) - 1)] and may_have_counts(data):
        warn(first, f"Took {quote(first.text)} for an edge. If it has counts, make it a comment.")
    return read_list(text)


def may_have_counts(data: bytes) -> bool:
    """Whether the first edge of a list could instead be the counts of its vertices and edges."""
    first, *rest = (line.fields for line in _text(data).lines)
    if len(first) != 2 or not all(
        _WHOLE.fullmatch(field) for row in (first, *rest) for field in row
    ):
        return False
    largest = max((float(field) for row in rest for field in row), default=0)
    return float(first[0]) >= largest and float(first[1]) >= len(rest)


def read_list(text: Text) -> Entries:
    """Read the lines of `text`, each with two names and perhaps a weight."""
    first, *rest = text.lines
    if rest and _is_header(first, rest):
        lines, (ends, weight) = rest, _columns(first, rest)
    elif len(first.fields) in (2, 3):
        lines, ends, weight = text.lines, (0, 1), 2 if len(first.fields) == 3 else None
    else:
        raise first.unexpected("two vertices and perhaps a weight, or the names of the columns")
    needed = max(*ends, weight or 0) + 1
    for line in lines:
        if not needed <= len(line.fields) <= len(first.fields):
            raise line.unexpected(f"{len(first.fields)} fields, as in line {first.number}")
    names = [[_vertex(line, line.fields[end]) for end in ends] for line in lines]
    variables = in_order(name for pair in names for name in pair)
    check_size(len(variables), len(lines) // 2)
    words = [name for name in variables if isinstance(name, str)]
    if 0 < len(words) < len(variables):
        line = next(line for line, pair in zip(lines, names, strict=True) if words[0] in pair)
        warn(line, f"Took {quote(words[0])} for the name of a vertex, though others are numbers.")
    position = {name: k for k, name in enumerate(variables)}
    pairs = np.array([[position[name] for name in pair] for pair in names], dtype=np.intp)
    weights = [1.0 if weight is None else text.number(line, line.fields[weight]) for line in lines]
    return Entries(variables, pairs, np.array(weights), listed=True)


def _text(data: bytes) -> Text:
    """The file with each dictionary replaced by its weight, and each tuple made one word."""
    content = decode(data)
    dictionaries = {found: dict(_NUMERIC.findall(found)) for found in _ATTRIBUTES.findall(content)}
    values = (item for entries in dictionaries.values() for item in entries.items())
    numeric = [key for key, value in values if key == "weight" or is_number(value.strip())]
    key = weight_name(list(dict.fromkeys(numeric)))
    content = _ATTRIBUTES.sub(lambda found: dictionaries[found[0]].get(key, "1") or "?", content)
    return Text(_TUPLE.sub(lambda found: found[0].replace(", ", "_"), content))


def _is_header(first: Line, rest: Sequence[Line]) -> bool:
    if any(map(is_number, first.fields)):
        return False
    named = edge_columns(first.fields)
    if named and not set(first.fields) & {field for line in rest for field in line.fields[:2]}:
        return True
    return all(any(map(is_number, line.fields[1:])) for line in rest)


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


def _vertex(line: Line, field: str) -> Hashable:
    if _WHOLE.fullmatch(field) and float(field).is_integer():
        return int(field) if field.isdigit() else int(float(field))
    if _BROKEN.fullmatch(field) or (is_number(field) and not field.isdigit()):
        raise line.error(
            f"{quote(field)} is no vertex. Give a name, or a whole number that is not negative."
        )
    return check_name(line, field)
