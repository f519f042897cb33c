"""Pauli text: OpenFermion's `0.5 [X0 Z3] +`, or a label and a coefficient on each line."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from pauli_agp.core.equation import as_hermitian
from pauli_agp.errors import InputError
from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.text import MINUS_SIGNS, Line, Text, is_number, quote, warn

LABEL = re.compile("[IXYZ]+", re.I)
_PREFIX = re.compile(r"QubitOperator\s*:\s*", re.I)
_BRACKETED = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")
_FACTOR = re.compile("([IXYZ])([0-9]{1,18})", re.I)


class _Term(NamedTuple):
    line: Line
    coefficient: complex
    factors: dict[int, str]
    width: int


def read_pauli(data: bytes, least_width: int = 1) -> Model:
    """Read a sum of Pauli strings. Terms in brackets are padded to at least `least_width`."""
    text = Text(data)
    if _PREFIX.fullmatch(text.lines[0].text) and len(text.lines) > 1:
        del text.lines[0]
    text.skip_titles(_may_be_term)
    if any("[" in line.text for line in text.lines):
        terms = [term for line in text.lines for term in _bracketed_terms(text, line)]
        width = max(least_width, *(term.width for term in terms))
        if text.lines[-1].text.endswith("+"):
            warn(text.lines[-1], "The sum ends with '+'. Check that the file is whole.")
    else:
        terms = [_labelled_term(text, line) for line in text.lines]
        width = terms[0].width
        for term in terms:
            if term.width != width:
                raise term.line.unexpected(f"a label of {width} letters, like the first")
    return Model(_operator(terms, width))


def _may_be_term(line: Line) -> bool:
    """Whether a line is a term, even a mistyped one, which must not pass for a title."""
    first = line.fields[0]
    return (
        bool(re.search(r"\[\s*(?:[a-z]\d|\])|[XYZ]\d+\s*\]", line.text, re.I))
        or is_number(first)
        or 2 * len("".join(LABEL.findall(first))) > len(first)
        or (len(line.fields) == 2 and is_number(line.fields[1]))
    )


def _bracketed_terms(text: Text, line: Line) -> Iterator[_Term]:
    content, position = _PREFIX.sub("", line.text, count=1), 0
    while found := _BRACKETED.match(content, position):
        factors = {}
        for word in found[2].split():
            factor = _FACTOR.fullmatch(word)
            if not factor:
                raise line.error(f"{quote(word)} is no Pauli factor. Write one such as X0 or Z12.")
            if int(factor[2]) in factors:
                raise line.error(f"Qubit {factor[2]} occurs twice in a term. Multiply it out.")
            factors[int(factor[2])] = factor[1].upper()
        yield _Term(line, _coefficient(text, line, found[1]), factors, max(factors, default=0) + 1)
        position = found.end()
    if not position or content[position:].strip() not in ("", "+"):
        raise line.unexpected("a term such as '0.5 [X0 Z3] +'")


def _labelled_term(text: Text, line: Line) -> _Term:
    fields = line.fields if LABEL.fullmatch(line.fields[0]) else line.fields[::-1]
    if len(fields) > 2 or not LABEL.fullmatch(fields[0]):
        raise line.unexpected("a term such as 'XIZ 0.5' or '0.5 [X2 Z0] +'")
    label = fields[0].upper()[::-1]  # qubit 0 is rightmost
    factors = {found.start(): found[0] for found in re.finditer("[XYZ]", label)}
    return _Term(line, _coefficient(text, line, "".join(fields[1:])), factors, len(label))


def _coefficient(text: Text, line: Line, written: str) -> complex:
    """Read `0.5`, `- 0.5`, `(0.5+0j)` or nothing, which is 1, after a plus that joins terms."""
    body = written.translate(MINUS_SIGNS).strip().removeprefix("+").lstrip()
    sign = 1
    if re.match(r"-(?![0-9.,])", body):  # a minus that is no part of the number
        sign, body = -1, body[1:].lstrip()
    if not body:
        return sign
    if body.startswith("(") and body.endswith(")"):
        body = re.sub(" ?([+-]) ?", r"\1", " ".join(body[1:-1].split()))
    if not body.endswith(("j", "J")):
        return sign * text.number(line, body)
    *real, imaginary = re.split(r"(?<=[0-9.])(?=[+-])", body[:-1], maxsplit=1)
    return sign * complex(text.number(line, real[0]) if real else 0, text.number(line, imaginary))


def _operator(terms: list[_Term], width: int) -> SparsePauliOp:
    check_size(width, len(terms))
    z, x = np.zeros((2, len(terms), width), dtype=bool)
    for row, term in enumerate(terms):
        for qubit, letter in term.factors.items():
            z[row, qubit], x[row, qubit] = letter in "YZ", letter in "XY"
    values = np.array([term.coefficient for term in terms], dtype=complex)
    try:
        return as_hermitian(SparsePauliOp(PauliList.from_symplectic(z, x), values), "The sum")
    except InputError as error:
        if not values.imag.any():
            raise
        raise terms[np.abs(values.imag).argmax()].line.error(str(error)) from None
