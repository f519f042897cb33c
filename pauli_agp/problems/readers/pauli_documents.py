"""Pauli sums under the key "paulis" of a JSON object, which may have other keys."""

import re
import warnings
from typing import Any

from pauli_agp.errors import InputError
from pauli_agp.problems.readers.documents import is_json_number
from pauli_agp.problems.readers.pauli_lists import read_value
from pauli_agp.problems.readers.pauli_terms import LABEL, Term, labelled
from pauli_agp.problems.readers.text import Line, quote

_CONSTANT = re.compile("offset|constant|shift", re.I)


def read_terms(document: dict[str, Any]) -> list[Term]:
    """Read pairs as in qopt-best-practices, labels beside "coeffs", or Qiskit Aqua's objects."""
    entries, values = document.get("paulis"), document.get("coeffs", document.get("coefficients"))
    if not isinstance(entries, list) or not entries:
        raise InputError('"paulis" holds no terms. Give it a list such as [["IZZ", 0.5]].')
    if isinstance(values, list) and isinstance(entries[0], str):
        if len(values) != len(entries):
            raise InputError(
                f"There are {len(entries)} labels and {len(values)} coefficients. Save it again."
            )
        entries = list(zip(entries, values, strict=True))
    for key, value in document.items():
        if _CONSTANT.search(key) and is_json_number(value) and value:
            warnings.warn(
                f"Left out {quote(key)}. If it belongs to the sum, list it as an identity term.",
                stacklevel=2,
            )
    return [_term(entry) for entry in entries]


def _term(entry: Any) -> Term:
    line = Line(1, str(entry), [])
    match entry:
        case [str(label), value] | {"label": str(label), "coeff": value} if LABEL.fullmatch(label):
            if isinstance(value, dict) and value.keys() <= {"real", "imag"}:
                value = [value.get("real", 0), value.get("imag", 0)]
            return labelled(line, label, read_value(line, str(value)))
    raise InputError(f'{quote(line.text)} is no Pauli term. Write one such as ["IZZ", 0.5].')
