"""MPS files, free or in fixed columns, with a linear or a quadratic objective.

HiGHS's reader names no line, and it minimises a model that PuLP wrote to be maximised.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from pauli_agp.errors import InputError
from pauli_agp.problems.programs import Program, Row, Variable
from pauli_agp.problems.readers.text import Line, Text, check_name, is_number, no_data, quote, warn

_TAKEN = "ROWS USERCUTS LAZYCONS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX ENDATA"
_REFUSED = ("SOS", "INDICATORS", "GENCONS", "PWLOBJ", "QCMATRIX", "CSECTION")
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_COLUMNS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_BOUNDS = ("UP", "LO", "FX", "LI", "UI", "BV", "FR", "MI", "PL")  # the first five have a value
_SETS = {"RHS": "right-hand sides", "RANGES": "ranges", "BOUNDS": "bounds"}


def read(data: bytes) -> Program:
    """Read a model. Its variables are in the order of COLUMNS."""
    text = Text(data, comment=r"^(?:\*|[#$]\s)|(?<=\S)\s+\$\s", words=True)
    _take_indented_comments(text)
    text.skip_titles(_heading)
    try:
        return _Reader(text).read(lambda line: line.fields)
    except InputError:
        with suppress(InputError):  # a name in fixed columns may hold spaces
            return _Reader(text).read(_fixed_fields)
        raise


def _take_indented_comments(text: Text) -> None:
    """Past the first column, `*` starts a name. Where it cannot, it still starts a comment."""
    marked = {x.number: x for x in text.lines if x.text[0] == "*" or x.fields[0] in ("#", "$")}
    if not marked:
        return
    names = {word for line in text.lines if line.number not in marked for word in line.fields[1:]}
    names |= {line.fields[0] for line in marked.values() if len(line.fields[0]) > 1}
    for number, line in list(marked.items()):
        *others, last = line.fields
        is_entry = is_number(last) and not names.isdisjoint(others[1:])
        if is_entry or "'MARKER'" in others:
            del marked[number]
        else:
            text.comments.append(line._replace(text=line.text[1:].strip()))
    if not (lines := [line for line in text.lines if line.number not in marked]):
        raise no_data()
    text.lines = lines


class _Reader:
    """Fills a program, with a method for the lines of each section."""

    def __init__(self, text: Text) -> None:
        self.text, self.program = text, Program()
        self.rows: dict[str, Row] = {}
        self.kinds: dict[str, str] = {}
        self.values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.products: set[tuple[str, ...]] = set()
        self.unbounded: set[str] = set()  # marked as integers, and so far absent from BOUNDS
        self.sets: dict[str, dict[str, Line]] = {section: {} for section in _SETS}
        self.objective, self.integers = "", False

    def read(self, split: Callable[[Line], list[str]]) -> Program:
        for line in self.text.comments:
            if re.match(r"SENSE\s*:\s*MAX", line.text, re.I):  # PuLP states it nowhere else
                self.program.sense = "maximise"
        section = ""
        for line in self.text.lines:
            if section != "ENDATA" and (heading := _heading(line)):
                section = heading
                if section.startswith("OBJ") and line.fields[1:]:
                    self._line(section, line, line.fields[1:])
                if section == "QSECTION" and line.fields[1:] not in ([], [self.objective]):
                    section = "QCMATRIX"
            else:
                self._line(section, line, split(line))
        if section != "ENDATA":
            raise self.text.lines[-1].error(
                "The file stops without ENDATA. Check that it is whole."
            )
        return self._finished()

    def _line(self, section: str, line: Line, fields: list[str]) -> None:
        match section, fields:
            case "OBJSENSE" | "OBJSENS", [sense] if sense.upper()[:3] in ("MIN", "MAX"):
                self.program.sense = sense.lower()[:3] + "imise"
            case "OBJNAME", [name]:
                self.objective = name
            case "ROWS" | "USERCUTS" | "LAZYCONS", [kind, name] if kind.upper() in tuple("NLGE"):
                self._row(line, kind.upper(), name)
            case "COLUMNS", [*_, marker, switch] if marker.strip("'\"").upper() == "MARKER":
                self.integers = "INTORG" in switch.upper()
            case "COLUMNS", [name, *entries] if len(entries) in (2, 4):
                self._column(line, name, entries)
            case "RHS" | "RANGES", _ if 2 <= len(fields) <= 5:
                start = len(fields) % 2
                entries_of_rows = list(self._entries(line, fields[start:]))
                if self._is_in_first_set(section, line, fields[:start]):
                    for name, value in entries_of_rows:
                        _enter(self.values[section], line, name, value)
            case "BOUNDS", [kind, *rest] if kind.upper() in _BOUNDS and 1 <= len(rest) <= 3:
                self._bound(line, kind.upper(), rest)
            case "QUADOBJ" | "QMATRIX" | "QSECTION", [one, other, value]:
                self._product(line, one, other, self.text.number(line, value), section == "QMATRIX")
            case _ if section in _REFUSED or (section == "BOUNDS" and fields[:1] == ["SC"]):
                raise line.error(
                    f"{quote(line.text)} in {section} is no linear constraint or plain bound. "
                    "Restate it with binary variables and linear constraints."
                )
            case _:
                raise line.unexpected(f"a line of {section}" if section else "NAME or ROWS")

    def _row(self, line: Line, kind: str, name: str) -> None:
        if name in self.rows:
            raise line.error(f"There is a row {quote(name)} already. Rename one.")
        self.rows[name], self.kinds[name] = Row(check_name(line, name), place=line.place), kind
        if kind == "N":
            self.objective = self.objective or name

    def _column(self, line: Line, name: str, entries: list[str]) -> None:
        if check_name(line, name) not in self.program.variables:
            kind = "integer" if self.integers else "continuous"
            self.program.variables[name] = Variable(kind, place=line.place)
            self.unbounded.update([name] * self.integers)
        for row, value in self._entries(line, entries):
            _enter(self.rows[row].terms, line, name, value)

    def _entries(self, line: Line, fields: list[str]) -> Iterator[tuple[str, float]]:
        for name, value in zip(fields[::2], fields[1::2], strict=True):
            if name not in self.rows:
                raise line.error(f"There is no row {quote(name)}. Declare it under ROWS.")
            yield name, self.text.number(line, value)

    def _variable(self, line: Line, name: str) -> Variable:
        if name not in self.program.variables:
            raise line.error(f"There is no column {quote(name)}. Declare it under COLUMNS.")
        return self.program.variables[name]

    def _bound(self, line: Line, kind: str, fields: list[str]) -> None:
        """Take the name of a set of bounds, which may be missing, a column, and perhaps a value."""
        valued = kind in _BOUNDS[:5]
        variables, last = self.program.variables, fields[-1]
        has_value = valued or len(fields) == 3
        if not has_value and len(fields) == 2 and last not in variables:
            has_value = fields[0] in variables and is_number(last)
        if len(fields) == has_value:
            raise line.unexpected("a column and its bound")
        *own_set, name = fields[: len(fields) - has_value]
        value = -math.inf if last.startswith("-") else math.inf
        if has_value and not re.fullmatch("[+-]?inf(?:inity)?", last, re.I):
            value = self.text.number(line, last)
        if not self._is_in_first_set("BOUNDS", line, own_set):
            return
        # A writer may leave a column that has no entries out of COLUMNS.
        variable = variables.setdefault(check_name(line, name), Variable())
        if kind in ("LO", "FX", "LI", "FR", "MI"):
            variable.low = value if valued else -math.inf
        if kind in ("UP", "FX", "UI", "FR", "PL"):
            variable.high = value if valued else math.inf
        variable.kind = {"BV": "binary", "LI": "integer", "UI": "integer"}.get(kind, variable.kind)
        variable.place = line.place
        self.unbounded.discard(name)

    def _is_in_first_set(self, section: str, line: Line, named: list[str]) -> bool:
        """Whether a line counts. Further sets are alternatives, of which solvers take none."""
        if not named:
            return True
        self.sets[section].setdefault(named[0], line)
        return named[0] == next(iter(self.sets[section]))

    def _product(self, line: Line, one: str, other: str, value: float, full: bool) -> None:
        """Take an entry of Q in ½xᵀQx, which is given in `full` or as one triangle."""
        for name in (one, other):
            self._variable(line, name)
        key = (one, other) if full else tuple(sorted((one, other)))
        if key in self.products:
            raise line.error(
                "This product has an entry already. QUADOBJ takes one triangle, and QMATRIX both."
            )
        self.products.add(key)
        self.program.objective.append(((one, other), value / 2 if full or one == other else value))

    def _finished(self) -> Program:
        program, (sides, ranges) = self.program, self.values.values()
        for name in self.unbounded:  # as CPLEX, Gurobi, HiGHS and SCIP have it
            program.variables[name].high = 1
        if self.objective and self.kinds.get(self.objective) != "N":
            raise InputError(f"OBJNAME {quote(self.objective)} is no N row. Declare it under ROWS.")
        for name, row in self.rows.items():
            kind, side = self.kinds[name], sides.get(name, 0.0)
            if name == self.objective:
                program.objective += [((), -side), *(((v,), w) for v, w in row.terms.items())]
            elif kind != "N":
                width = ranges.get(name, 0.0 if kind == "E" else math.inf)
                other = side + {"L": -abs(width), "G": abs(width), "E": width}[kind]
                row.low, row.high = sorted((side, other))
                program.rows.append(row)
        for section, sets in self.sets.items():
            for k, (name, line) in enumerate(list(sets.items())[1:]):
                warn(
                    line,
                    f"Only {quote(next(iter(sets)))} holds, and {'a later' if k else 'the second'} "
                    f"set of {_SETS[section]} is left out. To use {quote(name)}, put it first.",
                )
        return program


def _heading(line: Line) -> str | None:
    word = line.fields[0].upper()
    if len(line.fields) == 1:
        return word if word in (*_TAKEN.split(), *_REFUSED, *_WITH_ARGUMENT) else None
    is_column = line.indent and len(line.fields) > 2  # one may be called "name"
    return word if word in _WITH_ARGUMENT and not is_column else None


def _fixed_fields(line: Line) -> list[str]:
    card = " " * line.indent + line.text
    fields = [field for start, stop in _COLUMNS if (field := card[start:stop].strip())]
    return fields if " ".join(fields).split() == line.fields else []


def _enter(values: dict, line: Line, name: str, value: float) -> None:
    if name in values:
        raise line.error(f"This is a second value for {quote(name)}. Give it one.")
    values[name] = value
