"""OPB, the format of the pseudo-Boolean competition, and as SCIP, Gurobi and GLPK extend it."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.polynomials import Indicator, indicators
from pauli_agp.problems.programs import Program, Row, Variable
from pauli_agp.problems.readers.counted import check_count, stated_number
from pauli_agp.problems.readers.text import MINUS_SIGNS, Line, Text, check_name, quote, warn

# A coefficient, and for each literal its variable and whether it is negated.
_Term = tuple[float, list[tuple[str, bool]]]

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_NAME = r"[^\W\d][^\s~*+\-<>=!:;]*"
_TERM = re.compile(rf"\s*([+-]?)\s*({_NUMBER})?((?:\s*(?:\*\s*)?~?{_NAME})*)", re.I)
_LITERAL = re.compile(rf"(~?)({_NAME})")
_OBJECTIVE = re.compile(r"(min|max)(?:imi[sz]e)?\s*:(.*)", re.I)
_CONSTRAINT = re.compile(rf"([^<>=!]*)([<>]?=)\s*([+-]?)\s*({_NUMBER})", re.I)
_COUNTS = re.compile(r"#variable=\s*(\d{1,18})\s+#constraint=\s*(\d{1,18})", re.I)
_SYMBOLS = MINUS_SIGNS | str.maketrans({"≥": ">=", "≤": "<="})


def read(data: bytes) -> Model:
    """Read `min: +2 x1 -3 x1 ~x2 ;`, if it is there, and rows such as `+1 x1 +1 ~x2 >= 1 ;`."""
    text = Text(data, comment=r"^\s*(?:\*|#\s)", words=True, padding="")
    text.skip_titles(lambda line: re.search(r"[;~=]|^m(?:in|ax)\w*\s*:|^[-+\d]", line.text, re.I))
    program, objective = Program(), list[_Term]()
    places: dict[str, str] = {}
    for k, line in enumerate(_statements(text)):
        if not k and (found := _OBJECTIVE.fullmatch(line.text)):
            program.sense = found[1].lower() + "imise"
            terms = objective = _terms(line, found[2])
        elif found := _CONSTRAINT.fullmatch(line.text):
            terms, side = _terms(line, found[1]), _number(line, found[3] + found[4])
            program.rows.append(_row(line, f"R{len(program.rows) + 1}", terms, found[2], side))
        elif line.text.lower().startswith("soft"):
            raise line.error(
                "Soft constraints, as in WBO, are not taken. Give each a variable that relaxes "
                "it, and put its cost in the objective."
            )
        else:
            raise line.unexpected("one objective first, then rows such as '+2 x1 -1 ~x2 >= 1 ;'")
        for name in (name for _, literals in terms for name, _ in literals):
            places.setdefault(check_name(line, name), line.place)
    for name in _in_order(text, list(places), len(program.rows)):
        program.variables[name] = Variable("binary", place=places.get(name, ""))
    return _model(text, program, objective)


def _statements(text: Text) -> Iterator[Line]:
    """What stands between the semicolons, as if it were all on its first line."""
    parts: list[Line] = []
    for line in text.lines:
        for k, part in enumerate(line.text.translate(_SYMBOLS).split(";")):
            if k and parts:
                yield parts[0]._replace(text=" ".join(earlier.text for earlier in parts))
                parts = []
            if part.strip(", \t"):
                parts.append(line._replace(text=" ".join(part.split())))
    if parts:
        raise parts[-1].error("The last statement has no closing ';'. Check that it is whole.")


def _terms(line: Line, written: str) -> list[_Term]:
    terms: list[_Term] = []
    position, written = 0, written.strip()
    while position < len(written):
        found = _TERM.match(written, position)
        if not found or not (found[3] or (found[2] and (found[1] or not terms))):
            raise line.unexpected("terms such as '+2 x1' or '-3 x1 ~x2'")
        literals = [(name, bool(tilde)) for tilde, name in _LITERAL.findall(found[3])]
        terms.append((_number(line, found[1] + (found[2] or "1")), literals))
        position = found.end()
    return terms


def _number(line: Line, written: str) -> float:
    if math.isinf(value := float(written)):
        raise line.error(f"{quote(written)} is too large for a double. Rescale the problem.")
    if abs(value) >= 2**53 and written[1:].isdigit() and Decimal(written) != value:
        warn(line, f"Rounded {quote(written)} to the 16 digits of a double.")
    return value


def _row(line: Line, name: str, terms: list[_Term], relation: str, side: float) -> Row:
    row = Row(name, place=line.place)
    for weight, literals in terms:
        if len(set(literals)) > 1:
            raise line.error(
                "This constraint has a product, and only linear ones are taken. Give each product "
                "a variable of its own, tied to its factors by linear constraints."
            )
        for variable, negated in literals[:1]:
            row.terms[variable] = row.terms.get(variable, 0) + (-weight if negated else weight)
        if not literals or literals[0][1]:  # ~x is 1 − x
            side -= weight
    row.low = -math.inf if relation == "<=" else side
    row.high = math.inf if relation == ">=" else side
    return row


def _in_order(text: Text, names: list[str], num_rows: int) -> list[str]:
    """The variables: x1, x2 and so on up to the header's count, or else as they first appear."""
    count = 0
    for line in text.comments:
        if found := _COUNTS.match(line.text):
            check_count(line, int(found[2]), num_rows, "constraints")
            check_size(count := int(found[1]), 1)
            break
    if not all(re.fullmatch("[xX](?:0|[1-9][0-9]{0,17})", name) for name in names):
        return names
    counted = [f"x{k + 1}" for k in range(count)]
    return counted if set(names) <= set(counted) else sorted(names, key=lambda name: int(name[1:]))


def _model(text: Text, program: Program, objective: list[_Term]) -> Model:
    """SCIP minimises whole numbers, and says in comments that it means scale·(offset + the sum)."""
    scale, offset = (stated_number(text, name, strict=False) for name in ("ObjScale", "ObjOffset"))
    scale, sign = scale or 1.0, -1 if program.sense == "maximise" else 1
    model = replace(program, sense="minimise" if sign * scale > 0 else "maximise").to_model()
    qubit = {name: k for k, name in enumerate(program.variables)}
    products: list[Indicator] = []
    for weight, literals in [*objective, (offset or 0.0, [])]:
        signs = {qubit[name]: 1 if negated else -1 for name, negated in literals}
        if len(signs) == len(set(literals)):  # or it holds both x and ~x
            products.append((sign * abs(scale) * weight, signs))
    return replace(model, cost=indicators(model.cost.num_qubits, products))
