"""LP files, as CPLEX, Gurobi, HiGHS, SCIP, Pyomo, PuLP and dimod write them.

The parser that HiGHS and dimod share refuses Gurobi's `x[0]`, and names no line when it refuses a
file. So the grammar is here.
"""

import math
from collections.abc import Hashable, Iterator

from pauli_agp.errors import InputError
from pauli_agp.problems.programs import Program, Row, Variable
from pauli_agp.problems.readers.lp_sections import Token, read_sections
from pauli_agp.problems.readers.text import check_name, quote

_Term = tuple[tuple[Hashable, ...], float]

_TERM = "a term such as '+ 2 x' or '+ [ 4 x * y ] / 2'"
_ROW = "a constraint such as 'name: 2 x + y <= 3'"
_BOUND = "a bound such as '0 <= x <= 1'"
_INFINITY = ("inf", "infinity")


def read(data: bytes) -> Program:
    """Read a model. Its variables are in order of first appearance."""
    sense, sections = read_sections(data)
    program = Program(sense=sense)
    if tokens := _Tokens(sections["objective"], _TERM, program):
        tokens.label()
        program.objective = list(tokens.terms())
        if tokens:
            raise tokens.unexpected()
    tokens = _Tokens(sections["rows"], _ROW, program)
    while tokens:
        program.rows.append(_row(tokens, f"R{len(program.rows) + 1}"))
    tokens = _Tokens(sections["bounds"], _BOUND, program)
    while tokens:
        _bound(tokens)
    for kind in ("binary", "integer"):
        tokens = _Tokens(sections[kind], "the name of a variable", program)
        while tokens:
            variable = program.variables[tokens.variable()]
            variable.kind = "binary" if variable.kind == "binary" else kind
    return program


class _Tokens:
    """What is left of a section, which is a run of `layout`. It enters variables in `program`."""

    def __init__(self, tokens: list[Token], layout: str, program: Program) -> None:
        self.tokens, self.position, self.layout, self.program = tokens, 0, layout, program

    def __bool__(self) -> bool:
        return self.position < len(self.tokens)

    def peek(self, ahead: int = 0) -> Token:
        k = self.position + ahead
        return self.tokens[k] if k < len(self.tokens) else Token("", "", self.tokens[-1].line)

    def accept(self, kind: str) -> str:
        """Take the next token if it is of this kind, and return its text, or else nothing."""
        token = self.peek()
        self.position += token.kind == kind
        return token.text if token.kind == kind else ""

    def expect(self, kind: str, text: str | None = None) -> str:
        if self.peek().kind != kind or text not in (None, self.peek().text):
            raise self.unexpected()
        return self.accept(kind)

    def unexpected(self) -> InputError:
        return self.peek().line.unexpected(self.layout)

    def label(self) -> str:
        """Take `name:`, if it is there. Some writers number their rows."""
        if self.peek(1).kind != ":":
            return ""
        self.position += 2
        return check_name(self.peek(-2).line, self.peek(-2).text)

    def variable(self) -> str:
        line = self.peek().line
        name = check_name(line, self.expect("name"))
        if name not in self.program.variables:
            self.program.variables[name] = Variable(place=line.place)
        return name

    def sign(self) -> int:
        sign = 1
        while written := self.accept("sign"):
            sign = -sign if written == "-" else sign
        return sign

    def limit(self) -> float:
        sign = self.sign()
        infinite = self.peek().text.lower() in _INFINITY
        return sign * float(self.expect("name" if infinite else "number"))

    def starts_with_limit(self) -> bool:
        ahead = int(self.peek().kind == "sign")
        token = self.peek(ahead)
        is_limit = token.kind == "number" or token.text.lower() in _INFINITY
        return is_limit and self.peek(ahead + 1).kind == "relation"

    def terms(self) -> Iterator[_Term]:
        """Take a sum, which may be empty."""
        more = self and self.peek().kind != "relation"
        while more:
            sign = self.sign()
            if self.accept("["):
                yield from self._products(sign / 2)
            else:
                number = self.accept("number")
                constant = number and not self.accept("*") and self.peek().kind != "name"
                yield () if constant else (self.variable(),), sign * float(number or 1)
            more = self.peek().kind == "sign"

    def _products(self, factor: float) -> Iterator[_Term]:
        if self.layout != _TERM:
            raise self.peek(-1).line.error(
                "This constraint is quadratic, and only linear ones are taken. Give each product "
                "a variable of its own, tied to its factors by linear constraints."
            )
        while not self.accept("]"):
            weight = factor * self.sign() * float(self.accept("number") or 1)
            first = self.variable()
            if self.accept("*"):
                yield (first, self.variable()), weight
            else:
                self.expect("^")
                self.expect("number", "2")
                yield (first, first), weight
            if self.peek().kind not in ("sign", "]"):
                raise self.unexpected()
        self.expect("/")
        self.expect("number", "2")


def _row(tokens: _Tokens, default_name: str) -> Row:
    """Take `name: terms <= 3`, `3 >= terms` or `1 <= terms <= 3`."""
    place = tokens.peek().line.place
    row = Row(tokens.label() or default_name, place=place)
    left = _left_limit(tokens)
    terms = list(tokens.terms())
    _set_limits(tokens, row, left)
    for names, weight in terms:
        if names:
            row.terms[names[0]] = row.terms.get(names[0], 0) + weight
        else:
            row.low, row.high = row.low - weight, row.high - weight
    if tokens.peek().kind == "->":
        raise tokens.peek().line.error(
            f"The constraint {quote(str(row.name))} is an indicator, and only linear ones are "
            "taken. Restate it with a large coefficient on its binary variable."
        )
    if tokens and tokens.peek().line is tokens.peek(-1).line and tokens.peek(1).kind != ":":
        raise tokens.peek().line.unexpected(f"{_ROW}, with only a number on the right")
    return row


def _bound(tokens: _Tokens) -> None:
    """Take `x <= 3`, `3 >= x`, `1 <= x <= 3` or `x free`."""
    left = _left_limit(tokens)
    place, variable = tokens.peek().line.place, tokens.program.variables[tokens.variable()]
    variable.place = place
    if not left and tokens.peek().text.lower() == "free":
        tokens.accept("name")
        variable.low, variable.high = -math.inf, math.inf
    else:
        _set_limits(tokens, variable, left)


def _left_limit(tokens: _Tokens) -> list[tuple[str, float]]:
    """Take any `3 <=`, as the relation and the limit that would say the same on the right."""
    if not tokens.starts_with_limit():
        return []
    limit = tokens.limit()
    return [({"<": ">", ">": "<", "": ""}[tokens.accept("relation").strip("=")], limit)]


def _set_limits(tokens: _Tokens, bounded: Row | Variable, limits: list[tuple[str, float]]) -> None:
    if not limits or tokens.peek().kind == "relation":
        relation = tokens.peek().text.strip("=")
        if limits and {relation, limits[0][0]} != {"<", ">"}:
            raise tokens.unexpected()
        tokens.expect("relation")
        limits = [*limits, (relation, tokens.limit())]
    for relation, limit in limits:
        if relation != "<":
            bounded.low = limit
        if relation != ">":
            bounded.high = limit
