"""DIMACS CNF and WCNF, as MaxSAT: minimise the weight of the unsatisfied clauses."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

from pauli_agp.problems.model import Constraints, Model, Violation, check_size
from pauli_agp.problems.polynomials import Indicator, indicators
from pauli_agp.problems.readers.counted import check_count, take_header
from pauli_agp.problems.readers.text import DIMACS_COMMENT, Line, Text, is_number

_HEADER = "'p cnf variables clauses' or 'p wcnf variables clauses top'"


def read(data: bytes, *, needs_header: bool = True) -> Model:
    """Read clauses that end in 0. A hard one starts with `h`, or with a weight of `top` or more."""
    text = Text(data, DIMACS_COMMENT)
    header, size, count, top = _header(text, needs_header)
    weighted = header is None or header.fields[1].lower() == "wcnf"
    soft: list[Indicator] = []
    hard: list[Indicator] = []
    clauses, largest = list(_clauses(text, weighted, size or 10**17)), 1
    for line, weight, literals in clauses:
        # A clause fails where Z is +1 for each plain literal, and −1 for each negated one.
        signs = {abs(literal) - 1: 1 if literal > 0 else -1 for literal in literals}
        largest = max(largest, max(signs, default=0) + 1)
        if len(signs) < len(literals):
            continue  # it holds both x and not x
        if weight < top:
            soft.append((float(weight), signs))
        elif signs:
            hard.append((1, signs))
        else:
            raise line.error("Nothing can satisfy an empty hard clause. Check its literals.")
    if header is not None:
        check_count(header, count, len(clauses), "clauses")
    check_size(size := size or largest, 1)
    model = Model(indicators(size, soft), variables=range(1, size + 1))
    weights = [weight for weight, _ in soft if weight]
    if weights and sum(weights) > 2**53 * min(weights):
        warnings.warn(
            "The weights of the soft clauses span more than the 16 digits of a double, so the "
            "lightest are lost in rounding. Make the heaviest clauses hard.",
            stacklevel=2,
        )
    if not hard:
        return model
    violation = indicators(size, hard)
    rows = Constraints.of(size, [_row(dict(signs)) for _, signs in hard])
    return replace(model, constraints=rows, violation=Violation(violation, rows), floor=0)


def _header(text: Text, needed: bool) -> tuple[Line | None, int, int, float]:
    """The header, the counts of variables and clauses, and the least weight that is hard."""
    text.skip_titles(lambda line: line.fields[0].lower() in ("p", "h") or is_number(line.fields[0]))
    if not needed and text.lines[0].fields[0].lower() != "p":
        return None, 0, 0, math.inf
    header, (size, count) = take_header(text, r"p w?cnf (\S+) (\S+)(?: \S+)?", _HEADER)
    has_top = header.fields[1].lower() == "wcnf" and len(header.fields) == 5
    check_size(size, 1)
    # SATLIB's files end with a line of % and a line of 0.
    if text.lines and text.lines[-1].fields == ["0"] and len(text.lines) > count:
        ended = len(text.lines) == 1 or text.lines[-2].fields[-1] == "0"
        if ended and any(not c.text and c.number > header.number for c in text.comments[-1:]):
            text.lines.pop()
    return header, size, count, text.exact(header, header.fields[4]) if has_top else math.inf


def _clauses(text: Text, weighted: bool, size: int) -> Iterator[tuple[Line, float, set[int]]]:
    """Each clause's last line, weight and literals. A clause may span lines, or share one."""
    weight, literals = None if weighted else 1.0, set[int]()
    for line in text.lines:
        for field in line.fields:
            if weight is None:
                weight = math.inf if field.lower() == "h" else text.exact(line, field)
                if weight < 0:
                    raise line.error(
                        "A clause starts with a negative weight. If the clauses have no weights, "
                        "start the file with 'p cnf variables clauses'."
                    )
            elif literal := text.whole(line, field, "A literal", -size, size):
                literals.add(literal)
            else:
                yield line, weight, literals
                weight, literals = None if weighted else 1.0, set()
    if literals or (weighted and weight is not None):
        raise text.lines[-1].error("The last clause has no closing 0. Check that it is whole.")


def _row(signs: dict[int, int]) -> tuple[list[int], list[int], int, int]:
    """The clause as an inequality: at least one of its literals holds."""
    negated = sum(sign < 0 for sign in signs.values())
    return list(signs), list(signs.values()), 1 - negated, len(signs) - negated
