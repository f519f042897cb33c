"""What the user sees: results on standard output; progress and messages on standard error."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from pauli_agp.digits import outwards

Advance = Callable[[str, int, int | None, str], None]

_LOG_SECONDS = 10  # between two lines of progress where there is no terminal to draw on


class Screen:
    """The two streams. No text is read as markup.

    Attributes:
        leads: Whether this process reports and writes files. Under MPI only one does.
        interrupted: Whether Ctrl-C has been pressed.
    """

    def __init__(self, *, as_json: bool, quiet: bool) -> None:
        self.leads, self.interrupted = True, False
        self._as_json, self._quiet = as_json, quiet
        self._out = Console(markup=False, emoji=False, highlight=False)
        self._err = Console(markup=False, emoji=False, highlight=False, stderr=True)
        if not self._out.is_terminal:
            self._out.width = 200  # a file or a pipe has no edge at which to fold a table

    def report(self, document: dict[str, Any], parts: Iterable[RenderableType]) -> None:
        """Print a result: `document` as JSON, or else `parts`."""
        from pauli_agp.files import strict_json

        if self.leads and self._as_json:
            print(strict_json(document), flush=True)
        elif self.leads:
            for part in parts:
                is_text = isinstance(part, str)
                self._out.print(printable(part) if is_text else part, soft_wrap=is_text)

    def say(self, message: str) -> None:
        """Print one line on standard error."""
        self._err.print(printable(message), soft_wrap=True)

    @contextmanager
    def progress(self, first_stage: str) -> Iterator[Advance]:
        """Provide `advance(stage, done, total, note)`, which draws a bar for the current stage."""
        shown = self.leads and not self._quiet
        drawn = shown and self._err.is_interactive
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[note]}", markup=False),
            TimeElapsedColumn(),
        )
        bars = Progress(*columns, console=self._err, transient=True, disable=not drawn)
        task, current, logged = bars.add_task("", visible=False), "", 0.0

        def advance(stage: str, done: int, total: int | None, note: str) -> None:
            nonlocal task, current, logged
            if stage != current:
                bars.remove_task(task)
                task = bars.add_task(stage, total=total, note="")
            note = f"{done}/{total} {note}" if total else note
            bars.update(task, completed=done, total=total, note=note)
            due = stage != current or time.monotonic() > logged + _LOG_SECONDS
            if shown and not drawn and due:
                self.say(f"{stage} {note}".strip())
                logged = time.monotonic()
            current = stage

        with bars if drawn else nullcontext():
            advance(first_stage, 0, None, "")
            yield advance


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """Return a table whose first column names its rows."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, title in enumerate(header):
        grid.add_column(Text(title), justify="right" if column else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(cell(value)) for value in row))
    return grid


def cell(value: object) -> str:
    """Write a value for people."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else printable(value)


def printable(text: object) -> str:
    """Escape the characters of a user's text that a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))


def figure(value: float, uncertainty: float = 0.0, digits: int = 4) -> str:
    """Write at most `digits` digits, and none past the first one that is uncertain.

    >>> figure(0.5401234), figure(-12.3456, uncertainty=0.2), figure(123456.7), figure(3e-12)
    ('0.5401', '-12.3', '123457', '3e-12')
    """
    if not value or not math.isfinite(value):
        return f"{value:g}"
    leading = math.floor(math.log10(abs(value)))
    if 0 < uncertainty < math.inf:
        digits = max(min(digits, leading - math.floor(math.log10(uncertainty)) + 1), 1)
    if -4 <= leading < 9:
        return f"{value:.{max(digits - 1 - leading, 0)}f}"
    return f"{value:.{digits}g}"


def bound(value: float, scale: float = 1.0, *, lower: bool = False) -> str:
    """Write value/scale to two digits, rounded outwards, so that it is still a bound.

    >>> bound(0.1234), bound(0.1294, lower=True), bound(35.0, scale=2.0), bound(1.0, scale=0.0)
    ('0.13', '0.12', '18', '-')
    """
    return outwards(value / scale, lower=lower) if scale else "-"


def relative_error(result: Any) -> str:
    """Write the bound on a result's error ‖A − A*‖ as a multiple of ‖A‖."""
    return bound(result.certificate.error_bound, result.operator.norm())
