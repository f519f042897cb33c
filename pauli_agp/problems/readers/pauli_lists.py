"""Pauli sums as Qiskit prints them: `SparsePauliOp([...], coeffs=[...])`, or a list of pairs.

They look like Python, but patterns take them apart, and nothing is evaluated.
"""

import re
from collections.abc import Sequence

from pauli_agp.errors import InputError
from pauli_agp.problems.readers.pauli_terms import Term, labelled, numbered
from pauli_agp.problems.readers.source import decode
from pauli_agp.problems.readers.text import MINUS_SIGNS, Line, Text, quote

_LABEL = r"""['"](?P<label>[IXYZ]*)['"]"""
_VALUE = r"""(?P<value>[\w.]*\([^()]*\)|\[[^\[\]]*\]|"[^"]*"|'[^']*'|[^()\[\]{},]+)"""
_PAIR = re.compile(rf"[(\[]{_LABEL},(?:[(\[](?P<qubits>[0-9,]*)[)\]],)?{_VALUE}[)\]],?", re.I)
_ENTRY = re.compile(rf"{_LABEL}:{_VALUE},?", re.I)
_OPERATOR = re.compile(
    r"SparsePauliOp\(\[([^\[\]]*)\],(?:coeffs=)?(?:(?:np\.)?array\()?\[([^\[\]]*)\]\)?,?\)", re.I
)
_FROM_LIST = re.compile(r"SparsePauliOp\.from_list\((.*)\)", re.I)


def is_list(lines: Sequence[Line]) -> bool:
    """Whether the text is an operator's printout, or starts as a list of labels in quotes."""
    start = "".join(line.text[:200] for line in lines[:4])
    return bool(re.search(r"""SparsePauliOp[(.]|^[\[({][\[(\s]*['"]""", start, re.I))


def read_terms(text: Text, data: bytes) -> list[Term]:
    """Read the terms, whose qubit 0 is rightmost unless they list their qubits."""
    first, whole = text.lines[0], decode(data).split("\n")
    # `text` has taken the commas that end lines for a spreadsheet's padding.
    lines = (x.text + "," * whole[x.number - 1].rstrip().endswith(",") for x in text.lines)
    content = " ".join(" ".join(lines).translate(MINUS_SIGNS).split())
    content = re.sub(r" ?([^\w. ]) ?", r"\1", content)
    if caption := re.match(r"[\w :=]*?(?=SparsePauliOp)", content, re.I):
        content = content[caption.end() :]  # as from print("cost:", operator)
    if found := _OPERATOR.fullmatch(content):
        return _operator_terms(first, *(part.rstrip(",").split(",") for part in found.groups()))
    found = _FROM_LIST.fullmatch(content)
    return _listed_terms(first, found[1] if found else content)


def _operator_terms(first: Line, labels: list[str], values: list[str]) -> list[Term]:
    terms = []
    if len(labels) != len(values):
        raise first.error(
            f"There are {len(labels)} labels and {len(values)} coefficients. Print it again."
        )
    for label, value in zip(labels, values, strict=True):
        if not re.fullmatch(_LABEL, label, re.I) or len(label) < 3:
            raise first.error(f"{quote(label)} is no Pauli label. Write one such as 'XIZ'.")
        terms.append(labelled(first, label[1:-1], read_value(first, value)))
    return terms


def _listed_terms(first: Line, content: str) -> list[Term]:
    terms, position = [], 0
    item = _ENTRY if content.startswith("{") else _PAIR
    if content[:1] + content[-1:] in ("[]", "{}") and item.match(content, 1):
        content = content[1:-1]
    while found := item.match(content, position):
        label, value, position = found["label"], read_value(first, found["value"]), found.end()
        if (listed := found.groupdict().get("qubits")) is None:
            terms.append(labelled(first, label or "I", value))
            continue
        qubits = [int(q[:18]) for q in listed.split(",") if q]
        if len(qubits) != len(label):
            raise first.error(f"{quote(found[0])} needs a qubit for each letter. Mend it.")
        terms.append(numbered(first, zip(qubits, label, strict=True), value))
    if position < len(content) or not terms:
        raise InputError(
            "Expected a closed list of terms such as ('XIZ', 0.5), but found "
            f"{quote(content[position:])}. Check that the list is whole."
        )
    return terms


def read_value(line: Line, written: str) -> complex:
    """Read a number, which JSON may hold as text, or as its real and imaginary parts."""
    parts = re.sub(r"^np\.\w+", "", written).strip("[]'\"").split(",", 1)
    try:
        values = [complex(part) for part in parts]
    except ValueError:
        raise line.error(f"The coefficient {quote(written)} is no number. Give it one.") from None
    return values[0] + 1j * sum(values[1:])
