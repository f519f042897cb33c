"""What parts the cells of a table, whose names may hold any of the separators.

Each separator that could part the rows gives a reading of them. The readings are compared on one
piece of evidence after another, and where that leaves two, the user is asked.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from pauli_agp.errors import InputError
from pauli_agp.problems.matrices import edge_columns, is_index_column
from pauli_agp.problems.readers.text import MOST_TITLES, TRAILING_COMMENT, is_number

SPACE = " "  # which stands for any run of white space
NAMES = {"\t": "tab", ";": ";", "|": "|", ",": ",", SPACE: "space"}

_SAMPLE, _COLUMNS = 60, 12  # the rows and the columns that usually settle it
_BLANK = ("", "nan", "na")


class SeparatorError(InputError):
    """A table can be read with more than one separator."""


def split(row: str, separator: str, *, escaped: bool) -> list[str]:
    """The cells of a row. Unless the writer has `escaped` them, stray quotes are part of names."""
    if '"' in row:
        with suppress(csv.Error):
            return _unquoted(row, separator, strict=not escaped or separator == SPACE)
    return row.split() if separator == SPACE else [cell.strip() for cell in row.split(separator)]


def trimmed(cells: list[str]) -> list[str]:
    """A row's cells without the empty ones, or the other separators, that pad it."""
    while len(cells) > 1 and not cells[-1]:
        cells = cells[:-1]
    if cells[-1].endswith((",", ";")) and is_number(last := cells[-1].rstrip(",;")):
        return [*cells[:-1], last]
    return cells


@dataclass
class Reading:
    """Rows as one separator would part them.

    Attributes:
        rows: The rows, or a sample of them.
        separator: One of `NAMES`.
        escaped: Whether the file is CSV, whose writers quote a name that holds the separator.
    """

    rows: Sequence[str]
    separator: str
    escaped: bool

    @cached_property
    def padded(self) -> list[list[str]]:
        """The cells of each row, up to anything that is surely a comment."""
        return [self._cells(row) for row in self.rows]

    @cached_property
    def cells(self) -> list[list[str]]:
        """The same without padding."""
        return [trimmed(cells) for cells in self.padded]

    @cached_property
    def width(self) -> int:
        """The commonest number of cells. Titles come first, so later rows break a tie."""
        return Counter(map(len, reversed(self.cells))).most_common(1)[0][0]

    @cached_property
    def body(self) -> list[list[str]]:
        """The first cells of the rows of that width, below any header."""
        rows = [cells[:_COLUMNS] for cells in self.cells if len(cells) == self.width]
        has_header = any(map(is_number, rows[-1][2:])) and not any(map(is_number, rows[0][2:]))
        return rows[has_header or (len(rows) > 1 and bool(edge_columns(rows[0]))) :]

    def has_numbers(self, column: int) -> bool:
        """Whether a column holds mostly numbers, or the blanks of a triangle."""
        cells = [row[min(column, _COLUMNS - 1)] for row in self.body]
        return _most(is_number(cell) or cell.lower() in _BLANK for cell in cells)

    def parts_rows(self) -> bool:
        """Whether at least half of the rows hold the separator."""
        return 2 * sum(len(cells) > 1 for cells in self.padded) >= len(self.padded)

    def has_header(self) -> bool:
        """Whether a row at the top names the columns of a list, or the rows of a matrix."""
        labels = [cells[0] for cells in self.cells[: MOST_TITLES + 3]]
        return any(
            (len(cells) >= self.width and edge_columns(cells))
            or (len(cells) > 2 and cells[1:3] == labels[k + 1 : k + 3] and not is_number(cells[-1]))
            for k, cells in enumerate(self.cells[: MOST_TITLES + 1])
        )

    def agreement(self) -> int:
        """How many rows have one width."""
        return max(max(Counter(map(len, x)).values()) for x in (self.cells, self.padded))

    def fits(self) -> bool:
        """Whether the rows below any titles have one width, with numbers past the names."""
        wordy = (not any(map(is_number, cells[2:])) for cells in self.cells[:MOST_TITLES])
        spare = next((k for k, is_wordy in enumerate(wordy) if not is_wordy), 1)
        titles = min(spare, (len(self.rows) - 1) // 2)
        tails = (self.cells[titles:], self.padded[titles:])
        if self.width < 2 or all(len(set(map(len, tail))) > 1 for tail in tails):
            return False
        first = 2 + is_index_column(self.cells[0][0])
        if not all(map(self.has_numbers, range(first, min(self.width, _COLUMNS)))):
            return False
        if self.is_clean():
            return True
        # A comma that marks decimals in one column is not part of the names in another.
        decimals = self.width > 2 and _most("," in x[2] and "," in x[0] + x[1] for x in self.body)
        return self.has_like_ends() and not (decimals and self.separator == SPACE)

    def is_clean(self) -> bool:
        """Whether most rows leave no other separator in their names. Spaces are usual there."""
        names = ("".join(cell for cell in row if not is_number(cell)) for row in self.body)
        marks = set("\t;|,") - {self.separator}
        return not _most(not marks.isdisjoint(text) for text in names)

    def has_like_ends(self) -> bool:
        """Whether the first two columns are both of numbers or both of words."""
        ends = [{is_number(row[k]) for row in self.body} for k in range(min(self.width, 2))]
        return not ends[0].isdisjoint(ends[-1])

    def keeps_quotes(self) -> bool:
        """Whether every quoted cell ends where a cell does."""
        try:
            for row in self.rows:
                if self.escaped or not row.count('"') % 2:
                    _unquoted(row, self.separator, strict=True)
        except csv.Error:
            return False
        return True

    def keeps_brackets(self) -> bool:
        """Whether it leaves every pair of brackets in one cell."""
        cells = (cell for row in self.body for cell in row)
        return all(x.count("(") == x.count(")") and x.count("[") == x.count("]") for x in cells)

    def swallows_weights(self) -> bool:
        """Whether most rows end in a cell that is itself like a row, as `b,c,5` is."""
        ends = (re.search(r"([\t;|,]).*\1([^\t;|]*)$", row[-1][-200:]) for row in self.body)
        return _most(found and is_number(found[2]) for found in ends)

    def shared_names(self) -> set[str]:
        """The names at both ends of edges. A name that was cut in two never is."""
        pairs = [row for row in self.body if len(row) > 1]
        return {row[0] for row in pairs} & {row[1] for row in pairs}

    def shares_a_compound_name(self) -> bool:
        """Whether one of those holds what another reading would cut it at."""
        return self.fits() and any(re.search(r"[\s;|,]", name) for name in self.shared_names())

    def has_inner_space(self) -> bool:
        """Whether white space does more than pad the cells."""
        return any(len(cell.split()) > 1 for cells in self.cells for cell in cells)

    def _cells(self, row: str) -> list[str]:
        for found in TRAILING_COMMENT.finditer(row):
            head = row[: found.start()]
            cells = split(head, self.separator, escaped=self.escaped)
            if len(cells) < 2 or head.count('"') % 2:
                continue
            spaced = not row[found.end() :][:1].strip()
            if self.separator != SPACE:
                past_names = len(cells) > 2 or is_number(cells[0])
                ended = (spaced or past_names) and is_number(cells[-1])
                ended |= spaced and len(cells) > 2 and not cells[-1]
            else:  # the second name may follow an index
                ended = spaced or len(cells) > 2 or not is_number(row.split()[-1])
            if ended:
                return cells
        return split(row, self.separator, escaped=self.escaped)


def best_reading(rows: Sequence[str], declared: str | None, *, escaped: bool) -> Reading:
    """Choose the separator, on a sample of the rows or else on all of them."""
    sample = [*rows[:_SAMPLE], *rows[_SAMPLE :: len(rows) // _SAMPLE + 1]]
    rivals = _best_readings(sample, declared, escaped)
    if len(rivals) > 1 and len(sample) < len(rows):
        rivals = _best_readings(rows, declared, escaped)
    if len(rivals) > 1:
        choices = " or ".join(f"'sep={NAMES[reading.separator]}'" for reading in rivals)
        raise SeparatorError(
            "The rows make a table with more than one separator, since the names hold the "
            f"other. Say which parts the cells, with a first line of {choices}."
        )
    return rivals[0]


def _best_readings(rows: Sequence[str], declared: str | None, escaped: bool) -> list[Reading]:
    *marks, spaces = (Reading(rows, separator, escaped) for separator in NAMES)
    rivals = [reading for reading in marks if reading.parts_rows()]
    if any(x.separator != "\t" and x.width > 1 and not x.has_inner_space() for x in rivals):
        rivals = [x for x in rivals if x.separator != "\t"]  # tabs only pad its cells
    if not rivals or (spaces.parts_rows() and all(x.has_inner_space() for x in rivals)):
        rivals.append(spaces)
    # Spaces may part names such as 0,1 from each other: in CSV, only if that also finds weights.
    glued = _most(len(row) == 3 and "," in row[0] for row in spaces.body)
    may_hold_marks = (not escaped or (glued and spaces.fits())) and any(
        map(Reading.is_clean, rivals)
    )
    tabbed = marks[0] in rivals and not all(is_number(x) for row in spaces.body for x in row)

    def is_plain(x: Reading) -> bool:
        return x.is_clean() or (x is spaces and may_hold_marks)

    evidence: list[Callable[[Reading], int]] = [
        lambda x: x.separator == declared,
        Reading.has_header,
        Reading.shares_a_compound_name,
        lambda x: escaped and x.keeps_quotes(),
        # In CSV, a row that is broken must not hand the file to a separator that fits by chance.
        lambda x: escaped and x.width > 1 and is_plain(x) and not (x is spaces and tabbed),
        Reading.fits,
        Reading.agreement,
        Reading.keeps_quotes,
        Reading.keeps_brackets,
        lambda x: not x.swallows_weights(),
        Reading.has_like_ends,
        lambda x: bool(x.shared_names()),
        lambda x: x.separator == "\t" and x.is_clean(),
        is_plain,
        lambda x: x is spaces and x.is_clean(),  # its commas mark decimals
        lambda x: x.separator != "," or not _most(", " in row for row in rows) or spaces in rivals,
    ]
    for score in evidence:
        if len(rivals) > 1:
            scores = [score(reading) for reading in rivals]
            rivals = [x for x, own in zip(rivals, scores, strict=True) if own == max(scores)]
    return rivals if rivals[0].fits() else rivals[:1]


def _unquoted(row: str, separator: str, *, strict: bool) -> list[str]:
    if separator == SPACE:
        row = re.sub(r'("[^"]*")|\s', lambda found: found[1] or SPACE, row.strip())
    options = {"delimiter": separator, "skipinitialspace": True}
    try:
        cells = next(csv.reader([row], strict=True, **options))  # type: ignore[arg-type]
    except csv.Error:  # people leave spaces after a closing quote
        row = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', row)
        cells = next(csv.reader([row], strict=strict, **options))  # type: ignore[arg-type]
    return [cell.strip() for cell in cells]


def _most(truths: Iterable[object]) -> bool:
    counts = Counter(map(bool, truths))
    return counts[True] > counts[False]
