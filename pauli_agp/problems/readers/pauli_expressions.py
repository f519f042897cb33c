"""Pauli sums as formulas: `1.0 * ZZI`, `0.5 Z0 Z1`, or PennyLane's `0.5 * (Z(0) @ Z(1))`."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import product

from pauli_agp.limits import MEMORY, TERMS
from pauli_agp.problems.readers.pauli_terms import Term, labelled, numbered, read_coefficient
from pauli_agp.problems.readers.text import MINUS_SIGNS, Line, Text, quote

_NUMBER = r"(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?j?"
_FACTOR = (
    r"(?:qml\.|qp\.)?(?:Pauli)?[XYZ](?:_?[0-9]+|\((?:wires=)?\[?[0-9]+\]?\))"
    r"|I(?:dentity)?(?:_?[0-9]+|\((?:wires=)?[\[\]0-9, ]*\))"
)
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<factor>{_FACTOR})|(?P<label>[IXYZ]+(?![\w(]))|\(\)|\w+|\S", re.I
)
_MARK = re.compile(r"[XYZ]\((?:[\d'\"]|wires)|\* ?[IXYZ]|<SparseObservable", re.I)
_OBSERVABLE = re.compile(r"<SparseObservable with \d+ terms? on (\d+) qubits?:(.*)>")
_WEIGHT_LAST = re.compile(rf"((?:[IXYZ][0-9]+ ?)+) ([+-]?{_NUMBER})", re.I)
_DEEPEST, _BYTES_PER_FACTOR = 50, 100


def is_expression(lines: Sequence[Line]) -> bool:
    """Whether the text has products, or numbered factors outside OpenFermion's brackets."""
    content = "\n".join(line.text for line in lines)
    return bool(
        _MARK.search(content) or ("[" not in content and re.search(r"(?i)[XYZ]_?\d", content))
    )


def read_terms(text: Text) -> list[Term]:
    """Multiply out the formula. A line that starts with no operator starts a term."""
    parser = _Parser(text)
    terms = parser.sum(0)
    if parser.kind:
        raise parser.unexpected()
    return terms


class _Parser:
    """Recursive descent, with one token in view."""

    def __init__(self, text: Text) -> None:
        self.text, self.line = text, text.lines[0]
        self.tokens = ((line, found) for line in text.lines for found in _tokens(text, line))
        self.kind = self.word = ""
        self.advance()

    def advance(self) -> str:
        """Move on, and return the word that was in view."""
        word, self.before = self.word, self.line
        self.line, found = next(self.tokens, (self.line, None))
        self.kind, self.word = (found.lastgroup or found[0], found[0]) if found else ("", "")
        return word

    def unexpected(self) -> Exception:
        return self.line.error(
            f"Expected a term such as '0.5 * ZZI' or '0.5 Z0 Z1', with numbered qubits, but found "
            f"{quote(self.word) if self.kind else 'the end'} in {quote(self.line.text)}. Mend it."
        )

    def sum(self, depth: int) -> list[Term]:
        terms = self.product(depth)
        while self.kind in ("+", "-") or (self.line is not self.before and self.kind != ")"):
            terms += self.product(depth)
        return terms

    def product(self, depth: int) -> list[Term]:
        factors, weighted = [self.factor(depth)], False
        while True:
            weighted |= any(not (t.factors or t.width) or t.coefficient != 1 for t in factors[-1])
            if self.kind in ("*", "@"):
                self.advance()
            elif self.line is not self.before or self.kind in ("", "+", "-", ")"):
                return _multiplied(factors)
            elif self.kind == "number" and weighted:  # two numbers in a row are no product
                raise self.unexpected()
            factors.append(self.factor(depth))

    def factor(self, depth: int) -> list[Term]:
        sign = 1
        while self.kind in ("+", "-"):
            sign = -sign if self.advance() == "-" else sign
        line, kind = self.line, self.kind
        if kind not in ("number", "factor", "label", "(", "()") or depth > _DEEPEST:
            raise self.unexpected()
        word = self.advance()
        if kind == "(":
            terms = self.sum(depth + 1)
            if self.kind != ")":
                raise self.unexpected()
            self.advance()
            if not any(term.factors or term.width for term in terms):  # a complex number
                terms = [Term(line, sum(term.coefficient for term in terms), {})]
            return [term._replace(coefficient=sign * term.coefficient) for term in terms]
        if kind == "number":
            return [Term(line, sign * read_coefficient(self.text, line, word), {})]
        if kind == "label" and word.upper() != "I":
            return [labelled(line, word, sign)]
        letter = re.search("[XYZ](?=[_(0-9])", word.upper()) if word[0] not in "Ii" else None
        qubits = [self.text.whole(line, q, "A qubit", 0) for q in re.findall("[0-9]+", word)]
        return [numbered(line, [(qubit, letter[0] if letter else "I") for qubit in qubits], sign)]


def _multiplied(factors: list[list[Term]]) -> list[Term]:
    """Multiply out a product of sums."""
    count = min(math.prod(map(len, factors)), 2**64)
    if count > 1:
        size = count * sum(1 + max(len(term.factors) for term in terms) for terms in factors)
        for limit, needed in ((TERMS, count), (MEMORY, _BYTES_PER_FACTOR * size)):
            limit.check(needed, "Multiplying out the brackets", "Use fewer terms")
    terms = []
    for parts in product(*factors):
        line, width = parts[0].line, max(part.width for part in parts)
        if width and sum(bool(part.width or part.factors) for part in parts) > 1:
            raise line.error("A label is multiplied by another string. Write them as one.")
        letters = (letter for part in parts for letter in part.factors.items())
        weight = math.prod(part.coefficient for part in parts)
        terms.append(numbered(line, letters, weight)._replace(width=width))
    return terms


def _tokens(text: Text, line: Line) -> Iterator[re.Match[str]]:
    in_cells = text.delimiter is not None and "([" not in line.text and "wires" not in line.text
    content = " ".join(line.fields if in_cells else line.text.split()).translate(MINUS_SIGNS)
    if found := _OBSERVABLE.fullmatch(content):  # an identity on the last qubit keeps the width
        content = f"{found[2]} + 0 I{max(int(found[1][:18]) - 1, 0)}"
    elif found := _WEIGHT_LAST.fullmatch(content):  # in "Z0 Z1 -0.5" nothing is subtracted
        content = f"{found[2]} {found[1]}"
    return _TOKEN.finditer(re.sub(r"np\.(?:float|complex|int)\d+", "", content))
