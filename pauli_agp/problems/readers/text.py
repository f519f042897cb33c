"""Numbered lines, fields and numbers: all that the text formats have in common."""

import csv
import math
import re
import warnings
from collections.abc import Callable
from functools import cached_property
from statistics import mode
from typing import NamedTuple

from pauli_agp.errors import InputError
from pauli_agp.problems.readers.source import UNDECODABLE, decode

# A spreadsheet's #DIV/0! or #N/A is a broken cell, not a comment.
_HASH = r"#(?!(?:div/0|num|ref|value|null)!|name\?|n/a)"
LEADING_COMMENT = re.compile(rf'^\s*"?(?:{_HASH}|%|//)', re.I)
TRAILING_COMMENT = re.compile(rf"(?<=\s)(?:{_HASH}|//)", re.I)
COMMENT = f"{LEADING_COMMENT.pattern}|{TRAILING_COMMENT.pattern}"
DIMACS_COMMENT = rf"^\s*c(?![a-z])|{COMMENT}"
MINUS_SIGNS = str.maketrans("−–‐‑﹣－", "------")

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[ed][+-]?[0-9]+)?", re.I)
_PLAIN = re.compile(r"[+-]?[0-9]{1,99}(?:\.[0-9]*)?")  # most are, and need no more checks
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
MOST_TITLES = 4


class Line(NamedTuple):
    """A line without its comment. `number` counts from 1, as an editor does."""

    number: int
    text: str
    fields: list[str]
    indent: int = 0

    @property
    def place(self) -> str:
        """The start of a message about this line."""
        return f"line {self.number}: "

    def error(self, message: str) -> InputError:
        """Return an error that names this line."""
        return InputError(self.place + message)

    def unexpected(self, layout: str) -> InputError:
        """Return the error for a line that does not have `layout`."""
        return self.error(
            f"Expected {layout}, but found {quote(self.text)}. Mend the line, or make it a comment."
        )


class Lines:
    """Lines of fields, and the numbers in them.

    Attributes:
        lines: The lines that hold data.
        delimiter: What parts their fields, or None for white space.
    """

    lines: list[Line]
    delimiter: str | None

    def skip_titles(self, is_data: Callable[[Line], object]) -> list[Line]:
        """Take out the few lines before the first that `is_data`, and warn of each."""
        starts = (k for k, line in enumerate(self.lines[: MOST_TITLES + 1]) if is_data(line))
        count = next(starts, 0)
        titles, self.lines = self.lines[:count], self.lines[count:]
        for line in titles:
            warn(line, f"Took {quote(line.text)} for a title. Make it a comment to confirm that.")
        return titles

    def number(self, line: Line, field: str) -> float:
        """Read a finite number."""
        if _PLAIN.fullmatch(field) and self._decimal_mark == ".":
            return float(field)
        plain = field if field.isascii() else field.translate(MINUS_SIGNS)
        if not _NUMBER.fullmatch(plain):
            found = quote(field) if field else "an empty cell"
            raise line.error(
                f"Expected a number, but found {found}. "
                "Write one such as 0 or -1.5e3, with no thousands separators."
            )
        if (other := "." if self._decimal_mark == "," else ",") in plain:
            raise line.error(
                f"The {other!r} in {quote(field)} could mark decimals or thousands. "
                "Use one decimal mark throughout, and no thousands separators."
            )
        value = float(plain.replace(",", ".").lower().replace("d", "e"))
        if math.isinf(value):
            raise line.error(f"{quote(field)} is too large for a double. Rescale the problem.")
        return value

    def exact(self, line: Line, field: str) -> float:
        """Read a number. A whole one keeps all its digits, of which a double holds only 16."""
        digits = field[1:] if field.startswith(("-", "+")) else field
        is_whole = digits.isascii() and digits.isdigit() and len(digits) < 300
        return int(field) if is_whole else self.number(line, field)

    def whole(self, line: Line, field: str, what: str, least: int, most: int = 10**18) -> int:
        """Read a whole number from `least` to `most`, which may be written as 3.0 or 3e0."""
        value = self.exact(line, field)
        if value % 1 or not least <= value <= most:
            span = f"from {least} to {most}" if most < 10**18 else f"from {least} up"
            raise line.error(f"{what} must be a whole number {span}, not {quote(field)}.")
        return int(value)

    @cached_property
    def _decimal_mark(self) -> str:
        """The comma if no number shows a decimal point, and semicolons or some number call for it.

        A number such as 1,234 or 1.234 shows nothing.
        """
        sign = '"' if self.delimiter == "," else ","  # that some cell may hold a comma
        if self.delimiter != ";" and not any(sign in line.text for line in self.lines):
            return "."
        fields = (field.translate(MINUS_SIGNS) for line in self.lines for field in line.fields)
        clear = "".join(f for f in fields if is_number(f) and not _MAYBE_THOUSANDS.fullmatch(f))
        return "," if "." not in clear and ("," in clear or self.delimiter == ";") else "."


class Text(Lines):
    """A file of keywords and numbers, or of names without spaces. `Table` is for any names.

    Args:
        data: The file's bytes, or its decoded text.
        comment: A pattern for the start of a comment, which runs to the end of its line.
        words: Whether only white space parts the fields, since names may hold commas or quotes.
        padding: What a spreadsheet may have added to the end of a line.
    """

    def __init__(
        self,
        data: bytes | str,
        comment: str = COMMENT,
        *,
        words: bool = False,
        padding: str = ",; \t",
    ) -> None:
        self.comments: list[Line] = []
        content, contents = data if isinstance(data, str) else decode(data), []
        find_comment = re.compile(comment, re.I).search
        for number, line in enumerate(content.split("\n"), 1):
            if found := find_comment(line):
                self.comments.append(Line(number, line[found.end() :].strip(), []))
                line = line[: found.start()]
            line = line.rstrip()
            if line.endswith((",", ";")) and not (words and _ends_with_name(line, content)):
                line = line.rstrip(padding)
            if line.strip().strip(padding + '"'):
                contents.append((number, line))
        if contents and re.fullmatch(r'"?sep=.?"?', contents[0][1], re.I):
            del contents[0]  # Excel's hint, which only repeats what the rows show
        if not contents:
            raise no_data()
        # The last rows are no titles, and two of them outvote a footer.
        self.delimiter = None if words else mode(_delimiter(x) for _, x in contents[:-4:-1])
        self.lines = [
            Line(
                number,
                line.strip(),
                line.split() if words else self._fields(number, line),
                len(line) - len(line.lstrip()),
            )
            for number, line in contents
        ]

    def _fields(self, number: int, text: str) -> list[str]:
        if self.delimiter is None:
            return [field.strip('"') for field in text.split()] if '"' in text else text.split()
        try:
            cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            raise Line(number, text.strip(), []).unexpected("a row of short cells") from None
        fields = [cell.strip() for cell in cells]
        while len(fields) > 1 and not fields[-1]:
            fields.pop()
        return fields


def no_data() -> InputError:
    """Return the error for a file of nothing but comments and blanks."""
    return InputError("The file holds no data. Check that it is the right one.")


def is_number(field: str) -> bool:
    """Whether a field is written as a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(field if field.isascii() else field.translate(MINUS_SIGNS)))


def check_name(line: Line, name: str) -> str:
    """Return a variable's name, unless it is in a code page that we would have to guess."""
    if UNDECODABLE in name:
        raise line.error(f"The name {quote(name)} is not in UTF-8. Save the file as UTF-8.")
    return name


def quote(text: str) -> str:
    """Show a user's text in a message, briefly and without control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def warn(line: Line, message: str) -> None:
    """Tell the user how a doubtful line was read."""
    warnings.warn(line.place + message, stacklevel=2)


def _ends_with_name(line: str, content: str) -> bool:
    """Whether a comma or semicolon at the end of a line is part of a name, and so no padding."""
    word = line.rsplit(maxsplit=1)[-1]
    return not is_number(word.rstrip(",;") or "0") and not content[-99:].rstrip().endswith(word[-1])


def _delimiter(row: str) -> str | None:
    """What parts a row that has no names, or None for white space."""
    row = re.sub(r'"[^"]*"', "0", row).strip()
    for delimiter in ";|":
        if delimiter in row:
            return delimiter
    words = row.split()
    # In "1 2 0,5" the comma is a decimal mark; in "1,2", "1, 2" and "1,2,3" it is a delimiter.
    if any(w.count(",") > 1 or w.endswith(",") or ("," in w and len(words) == 1) for w in words):
        return ","
    return None
