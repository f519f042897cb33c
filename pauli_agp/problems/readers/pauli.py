"""Pauli text: OpenFermion's `0.5 [X0 Z3] +`, a label and a coefficient a line, or a printout."""

import re
from collections.abc import Iterator

from pauli_agp.problems.model import Model
from pauli_agp.problems.readers import pauli_documents, pauli_expressions, pauli_lists
from pauli_agp.problems.readers.documents import parse_object
from pauli_agp.problems.readers.pauli_table import is_pauli_table, table_terms
from pauli_agp.problems.readers.pauli_terms import (
    LABEL,
    Term,
    labelled,
    numbered,
    pauli_model,
    read_coefficient,
)
from pauli_agp.problems.readers.source import decode
from pauli_agp.problems.readers.text import Line, Text, is_number, quote, warn

_PREFIX = re.compile(r"QubitOperator\s*:\s*", re.I)
_BRACKETED = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")
_FACTOR = re.compile("([IXYZ])([0-9]{1,18})", re.I)
_ELLIPSIS = re.compile(r"\.\.\.|…")


def read(data: bytes, least_width: int = 1) -> Model:
    """Read a sum of Pauli strings. Those with numbered qubits are padded to `least_width`."""
    content = decode(data)
    if re.search(r'"paulis"\s*:', content):
        return pauli_model(pauli_documents.read_terms(parse_object(data)))
    text = Text(content)
    if _PREFIX.fullmatch(text.lines[0].text) and len(text.lines) > 1:
        del text.lines[0]
    if len(text.lines[-1].fields) > 2 and is_pauli_table(text.lines):
        return pauli_model(table_terms(text))
    text.skip_titles(_may_be_term)
    for line in text.lines:
        if _ELLIPSIS.search(line.text):
            raise line.error(
                "The printout was cut short with '...', so terms are missing. Save them all, as "
                "with print(operator.to_list())."
            )
    if pauli_lists.is_list(text.lines):
        terms = pauli_lists.read_terms(text, data)
    elif pauli_expressions.is_expression(text.lines):
        terms = pauli_expressions.read_terms(text)
    elif any("[" in line.text for line in text.lines):
        terms = [term for line in text.lines for term in _bracketed_terms(text, line)]
        if text.lines[-1].text.endswith("+"):
            warn(text.lines[-1], "The sum ends with '+'. Check that the file is whole.")
    else:
        terms = [_labelled_term(text, line) for line in text.lines]
    return pauli_model(terms, least_width)


def _may_be_term(line: Line) -> bool:
    """Whether a line is a term, even a mistyped one, which must not pass for a title."""
    first = line.fields[0]
    return (
        bool(re.search(r"\[\s*(?:[a-z]\d|\])|[XYZ]\d+\s*\]", line.text, re.I))
        or bool(
            re.search(r"^[-+\[({<]\s*(?:$|[\[(\d.'\"IXYZ])|Sparse[PO]|[*@] ?\(?[IXYZP]", line.text)
        )
        or bool(re.match(r"(?:Pauli)?[IXYZ][_(]?[\dw]|[.\d]+ ?[*IXYZ]", line.text))
        or is_number(first)
        or 2 * len("".join(LABEL.findall(first))) > len(first)
        or (len(line.fields) == 2 and is_number(line.fields[1]))
    )


def _bracketed_terms(text: Text, line: Line) -> Iterator[Term]:
    content, position = _PREFIX.sub("", line.text, count=1), 0
    while found := _BRACKETED.match(content, position):
        factors = []
        for word in found[2].split():
            factor = _FACTOR.fullmatch(word)
            if not factor:
                raise line.error(f"{quote(word)} is no Pauli factor. Write one such as X0 or Z12.")
            factors.append((int(factor[2]), factor[1]))
        yield numbered(line, factors, read_coefficient(text, line, found[1]))
        position = found.end()
    if not position or content[position:].strip() not in ("", "+"):
        raise line.unexpected("a term such as '0.5 [X0 Z3] +'")


def _labelled_term(text: Text, line: Line) -> Term:
    fields = line.fields if LABEL.fullmatch(line.fields[0]) else line.fields[::-1]
    if len(fields) > 2 or not LABEL.fullmatch(fields[0]):
        raise line.unexpected("a term such as 'XIZ 0.5' or '0.5 [X2 Z0] +'")
    return labelled(line, fields[0], read_coefficient(text, line, "".join(fields[1:])))
