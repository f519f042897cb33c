"""Tables, whose cells may hold names, and so spaces, separators and the marks of comments."""

import re
from collections import Counter
from functools import cached_property

from pauli_agp.problems.matrices import edge_columns, is_weight_column
from pauli_agp.problems.readers.separators import NAMES, SPACE, best_reading, split, trimmed
from pauli_agp.problems.readers.text import (
    LEADING_COMMENT,
    TRAILING_COMMENT,
    Line,
    Lines,
    is_number,
    no_data,
    quote,
    warn,
)

_EMPTY = re.compile(r'(?:""|[\s,])*+|(?:""|[\s;])*+')
_QUOTED = r'"(?:[^"]|"")*+"'
_QUOTED_CELL = re.compile(rf"(?<![^\n\t;|, ]){_QUOTED}(?![^\n\t;|, ])")
_QUOTED_ROW = re.compile(rf"\s*({_QUOTED})[,;\s]*")
_DECLARATION = re.compile(r'\s*"?sep=(tab|space|.?)"?[,;\s]*', re.I)
_COMPLEX = re.compile(r"\(?[-+\d.e]+j\)?", re.I)
_MARK = re.compile(r"(?:[#%]+|//)(\s*)")
_AFTER_CORNER = re.compile(r'\t"?(?:[#%]|//)\S.*\t')  # a header, and no indented comment
_TAG = re.compile(r"(?:[#%]|//)\w+")


class Table(Lines):
    """The rows of a table, without its comments.

    Args:
        content: The decoded text.
        escaped: Whether it is CSV, whose writers quote what needs it and write no comments, and
            not a list as networkx has it, which quotes nothing.
        separator: What parts the cells, if the rows hold it and the file declares no other.
    """

    def __init__(self, content: str, *, escaped: bool, separator: str | None = None) -> None:
        declared, rows = _rows(content, escaped)
        marked = {number for number, row in rows.items() if LEADING_COMMENT.match(row)}
        marked -= {number for number in marked if escaped and _AFTER_CORNER.match(rows[number])}
        self._reading = best_reading(_likely(rows, marked), declared or separator, escaped=escaped)
        self._escaped, self._width = escaped, self._reading.width
        self.delimiter = None if self._reading.separator == SPACE else self._reading.separator
        # Runs of tabs may only align the columns.
        filled = {len(cells) - cells.count("") for cells in self._reading.cells}
        aligned = not escaped or (len(filled) == 1 and self._reading.cells[0][0] != "")
        self._aligned = self.delimiter == "\t" and aligned

        self.lines = [self._line(number, row) for number, row in rows.items()]
        self._sure = [line for line in self.lines if line.number not in marked]
        if "#" in content or "//" in content:
            self.lines = [self._without_comment(line, rows[line.number]) for line in self.lines]
            self._sure = [line for line in self.lines if line.number not in marked]
        if marked:
            self._doubtful = {
                x.number: x for x in self.lines if x.number in marked and self._fits(x)
            }
            self.lines = [x for x in self.lines if x.number not in marked or self._is_row(x)]
        if not self.lines:
            raise no_data()

    def _line(self, number: int, row: str) -> Line:
        cells = trimmed(split(row, self._reading.separator, escaped=self._escaped))
        if self._aligned and "" in cells:
            cells = [cell for cell in cells if cell] or [""]
        return Line(number, row.strip(), cells, len(row) - len(row.lstrip()))

    @cached_property
    def _names(self) -> Counter[str]:
        """How often each cell occurs where names are, in the rows that cannot be comments."""
        top = (cell for line in self._sure[:1] for cell in line.fields[3:])
        return Counter([*top, *(cell for line in self._sure for cell in line.fields[:3])])

    @cached_property
    def _numeric(self) -> list[bool]:
        """Whether each of the first columns holds numbers."""
        return [self._reading.has_numbers(k) for k in range(min(self._width, 4))]

    def _without_comment(self, line: Line, row: str) -> Line:
        """A comment follows a whole row. Before that, or in a name, its mark is text."""
        is_top = bool(self._sure) and line.number == self._sure[0].number
        if self.delimiter is None and len(line.fields) in (self._width, self._width - is_top):
            return line
        for found in TRAILING_COMMENT.finditer(row):
            head = row[: found.start()]
            if not head.strip() or (head.count('"') % 2 and '"' in row[found.end() :]):
                continue
            cut, spaced = self._line(line.number, head), not row[found.end() :][:1].strip()
            padded = len(split(head, self._reading.separator, escaped=self._escaped))
            if padded > self._width or (spaced and all(map(is_number, cut.fields))):
                return cut
            if len(cut.fields) < self._width:
                continue
            last, name = cut.fields[-1], line.fields[self._width - 1]
            is_value = (self._numeric[-1] and is_number(last)) or _COMPLEX.fullmatch(last)
            is_heading = is_top and (is_weight_column(last) or edge_columns(cut.fields))
            if self.delimiter is None or is_value or is_heading:
                return cut
            if spaced and self._names[name] <= 1:
                if self._names[last]:
                    warn(line, f"Took the end of {quote(name)} for a comment. If not, quote it.")
                    return cut
                warn(line, f"Took all of {quote(name)} for a name. Quote it to confirm that.")
                break
        return line

    def _fits(self, line: Line) -> bool:
        """Whether a line that starts like a comment has the shape of a row, or of its header."""
        cells = line.fields
        if self._sure and line.number < self._sure[0].number:
            if edge_columns(top := self._sure[0].fields) and not is_number(top[-1]):
                return False
            if all(self._numeric) and len(cells) == self._width == len(self._sure):
                return not any(map(is_number, cells))  # names above a square of numbers
        if len(cells) != self._width:  # which a row of a triangle need not have
            return len(cells) > 1 and cells[0] in self._names
        pairs = zip(cells[2:], self._numeric[2:], strict=False)
        return all(is_number(cell) or not cell for cell, numeric in pairs if numeric)

    @cached_property
    def _marked_names(self) -> set[str]:
        """The names that start like a comment, in cells where they cannot be one."""
        later = (cell for line in self._doubtful.values() for cell in line.fields[1:])
        return {x for x in self._names if _MARK.match(x)} | set(filter(_is_tagged, later))

    def _is_row(self, line: Line) -> bool:
        """Whether a line that starts like a comment is data, going by the other rows."""
        if line.number not in self._doubtful:
            return line.fields[0] in self._names and len(line.fields) > 1
        first, other = (*line.fields, "")[:2]
        stem, tagged = _MARK.sub("", first, count=1), _is_tagged(first)
        if first in self._marked_names or (line.text.startswith('"') and len(line.fields) > 1):
            return True
        if edge_columns([stem, *line.fields[1:]]) and not any(map(is_number, line.fields)):
            return False
        weighted, known = self._width > 2 and self._numeric[-1], other in self._names
        if self._sure and all(self._numeric) and (not tagged or is_number(stem)):
            return False  # a row of numbers that was commented out
        if tagged and stem not in self._names and self._marked_names:
            return True
        is_prose = self.delimiter is None or f"{self.delimiter} " in line.text
        if is_prose and not (weighted or known or (tagged and not all(self._numeric))):
            return False
        is_header = not any(map(is_number, line.fields)) and all(self._numeric)
        if self._escaped and tagged and stem not in self._names and not is_header:
            warn(line, f"Took {quote(line.text)} for a row. If it is a comment, delete it.")
            return True
        warn(line, f"Took {quote(line.text)} for a comment. If it is a row, quote its first name.")
        return False


def _is_tagged(cell: str) -> bool:
    """Whether it is like `#red`, and not like `# red` or `####`."""
    found = _MARK.match(cell)
    return found is not None and not found[1] and found.end() < len(cell)


def _likely(rows: dict[int, str], marked: set[int]) -> list[str]:
    """The rows that are no comments, and those whose start is found inside such a row."""
    sure = [row for number, row in rows.items() if number not in marked]
    if not (marked and sure):
        return sure or list(rows.values())
    starts = set(_TAG.findall("\n".join(sure)))
    return [
        row
        for number, row in rows.items()
        if number not in marked or not starts.isdisjoint(_TAG.findall(row)[:1])
    ]


def _rows(content: str, escaped: bool) -> tuple[str | None, dict[int, str]]:
    """The separator of a first line such as Excel's `sep=;`, and each row by its line."""
    broken = escaped and '"' in content
    if broken:  # a quoted cell may hold line feeds, and text holds no NUL
        content = _QUOTED_CELL.sub(lambda found: found[0].replace("\n", "\0"), content)
    rows, number = {}, 1
    for row in content.split("\n"):
        if not _EMPTY.fullmatch(row):
            rows[number] = row.replace("\0", "\n")
        number += 1 + row.count("\0")
    declared = None
    if rows and (found := _DECLARATION.fullmatch(rows[first := next(iter(rows))])):
        declared = {name: key for key, name in NAMES.items()}.get(found[1].lower(), found[1])
        del rows[first]
    if not rows:
        raise no_data()
    data = [row for row in rows.values() if not LEADING_COMMENT.match(row)]
    if data and all(map(_QUOTED_ROW.fullmatch, data)):  # a sheet with all of a row in one cell
        rows = {number: split(row, ",", escaped=True)[0] or row for number, row in rows.items()}
    elif len(data) > 1 and all(row.rstrip().endswith((",", ";")) for row in data):
        rows = {number: row.rstrip(",; \t") for number, row in rows.items()}
    return declared, rows
