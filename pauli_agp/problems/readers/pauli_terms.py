"""Pauli terms and their coefficients: what every way of writing a sum is read into."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError
from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.text import MINUS_SIGNS, Line, Lines, is_number

LABEL = re.compile("[IXYZ]+", re.I)


class Term(NamedTuple):
    """A letter for some qubits. `width` is that of its label, or 0 if its qubits are numbered."""

    line: Line
    coefficient: complex
    factors: dict[int, str]
    width: int = 0


def labelled(line: Line, label: str, coefficient: complex) -> Term:
    """The term of a label, in which qubit 0 is rightmost."""
    factors = {found.start(): found[0] for found in re.finditer("[XYZ]", label.upper()[::-1])}
    return Term(line, coefficient, factors, len(label))


def numbered(line: Line, factors: Iterable[tuple[int, str]], coefficient: complex) -> Term:
    """The term of pairs of a qubit and a letter."""
    letters: dict[int, str] = {}
    for qubit, letter in factors:
        if qubit in letters:
            raise line.error(f"Qubit {qubit} occurs twice in a term. Multiply it out.")
        letters[qubit] = letter.upper()
    return Term(line, coefficient, letters)


def read_coefficient(text: Lines, line: Line, written: str) -> complex:
    """Read `0.5`, `- 0.5`, `(0.5+0j)` or nothing, which is 1, after a plus that joins terms."""
    if is_number(body := written.strip()):
        return text.number(line, body)
    body = written.translate(MINUS_SIGNS).strip().removeprefix("+").lstrip()
    sign = 1
    if re.match(r"-(?![0-9.,])", body):  # a minus that is no part of the number
        sign, body = -1, body[1:].lstrip()
    if not body:
        return sign
    if found := re.fullmatch(r"(?:np\.\w+)?\((.*)\)", body):
        body = re.sub(" ?([+-]) ?", r"\1", " ".join(found[1].split()))
    if not body.endswith(("j", "J")):
        return sign * text.number(line, body)
    *real, imaginary = re.split(r"(?<=[0-9.])(?=[+-])", body[:-1], maxsplit=1)
    return sign * complex(text.number(line, real[0]) if real else 0, text.number(line, imaginary))


def pauli_model(terms: Sequence[Term], least_width: int = 1) -> Model:
    """Add up terms. Those with numbered qubits are padded to at least `least_width`."""
    width = next((term.width for term in terms if term.width), 0)
    for term in terms:
        if width and term.width != width and (term.width or term.factors):
            raise term.line.unexpected(f"a label of {width} letters, like the first")
    width = width or max(least_width, *(max(term.factors, default=0) + 1 for term in terms))
    check_size(width, len(terms))
    values = np.array([term.coefficient for term in terms], dtype=complex)
    if not np.isfinite(values).all():
        raise InputError("A coefficient is NaN, or more than a double holds. Give finite ones.")
    try:
        operator = SparseOperator.from_list(width, ((t.factors, t.coefficient) for t in terms))
        return Model(as_sparse(operator, "The sum"))
    except InputError as error:
        if not values.imag.any():
            raise
        raise terms[np.abs(values.imag).argmax()].line.error(str(error)) from None
