"""The work of `compare`."""

from pathlib import Path
from typing import Any

from pauli_agp.errors import InputError, Interrupted
from pauli_agp.files import write_text
from pauli_agp.parallel import process_pool
from pauli_agp.problems import Problem
from tt_agp.cli.screen import Screen
from tt_agp.compare import Comparison, compare_backends


def budgets(text: str | None) -> list[int] | None:
    """Read a list such as `2,4,8`."""
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{text!r} is no list of budgets. Write one as 2,4,8.") from None


def compare(
    screen: Screen, problem: Problem, csv: Path | None, plot: Path | None, jobs: int, **options: Any
) -> None:
    """Sweep both backends, and deliver whatever is finished."""
    try:
        with screen.progress("starting") as advance, process_pool(jobs) as pool:
            comparison = compare_backends(
                problem, executor=pool, callback=lambda now: advance(*now, ""), **options
            )
    except Interrupted as stop:
        if stop.partial.rows:
            _deliver(screen, stop.partial, csv, plot)
        raise
    _deliver(screen, comparison, csv, plot)


def _deliver(screen: Screen, comparison: Comparison, csv: Path | None, plot: Path | None) -> None:
    try:
        if csv is not None:
            write_text(csv, comparison.to_csv())
        if plot is not None:
            comparison.plot(plot)
    finally:
        screen.report(comparison.to_dict(), str(comparison).split("\n"))
