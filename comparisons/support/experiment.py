"""What the scripts share: options, progress, resumption, and the writing of data and figures.

A script plans its work as tasks. Each returns rows of plain values, which are kept as soon as it
ends, under a digest of its arguments and all its code. Only a match is ever reused.
"""

import argparse
import inspect
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from pauli_agp.core.equation import split_identity
from pauli_agp.files import write_csv, write_text
from pauli_agp.parallel import process_pool, run_tasks
from support import digest
from tt_agp import InputError, Problem, builtin_problem
from tt_agp.compare.figures import save_figure

Rows = list[dict[str, Any]]
Task = partial[Rows]
Options = argparse.Namespace

RESULTS = digest.COMPARISONS / "results"


class Experiment:
    """A plan of tasks, and the figures that are drawn from their rows, by name."""

    def __init__(
        self, plan: Callable[[Options], Iterable[Task]], **figures: Callable[[Rows], Figure]
    ) -> None:
        self.plan, self.figures = plan, figures
        self.script = Path(inspect.getfile(plan))

    def run(self, options: Options) -> None:
        """Do the tasks that are not yet done, then write the table and the figures."""
        tasks = {_label(task): task for task in self.plan(options)}
        store = options.output / "tasks"
        store.mkdir(parents=True, exist_ok=True)
        # Plans and drawings are left out, so that changing one costs no finished work.
        code = digest.of_script(self.script, leaving_out=(self.plan, *self.figures.values()))
        files = {name: store / f"{digest.of_task(task, code)}.json" for name, task in tasks.items()}
        pending = {label: task for label, task in tasks.items() if not _load(files[label])}
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        progress = Progress(*columns, console=Console(stderr=True))
        with progress, process_pool(options.jobs) as pool:
            done = len(tasks) - len(pending)
            bar = progress.add_task(self.script.stem, total=len(tasks), completed=done)

            def keep(label: str, rows: Rows) -> None:
                write_text(files[label], json.dumps(rows))
                progress.advance(bar)

            run_tasks(pending, pool, keep)
        self._write([row for file in files.values() for row in _load(file)], options)

    def _write(self, rows: Rows, options: Options) -> None:
        suffix = "-quick" if options.quick else ""
        table = options.output / f"{self.script.stem}{suffix}.csv"
        header = list({key: None for row in rows for key in row})
        write_csv(table, header, ([row.get(key) for key in header] for row in rows))
        print(table)
        for name, draw in self.figures.items():
            save_figure(draw(rows), path := options.output / f"{name}{suffix}.png")
            print(path)


def main(*experiments: Experiment, arguments: list[str] | None = None) -> None:
    """Run experiments as the command line asks."""
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="use tiny instances, to see that it all works")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes")
    add("--output", type=Path, default=RESULTS, metavar="DIR", help="where to write")
    add("--market-split", type=Path, metavar="FILE", help="the instance for paper_blends.py")
    options = parser.parse_args(arguments)
    if options.market_split and not options.market_split.is_file():
        parser.error(f"There is no file {options.market_split}.")
    try:
        for experiment in experiments:
            experiment.run(options)
    except (InputError, OSError) as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. The same command resumes from here.\n")


def instance(spec: str) -> Problem:
    """Return a built-in problem, normalised."""
    return normalised(builtin_problem(spec), spec)


def normalised(problem: Problem, name: str = "problem") -> Problem:
    """Return a problem without its offset, scaled to a largest coefficient of 1."""
    cost, _ = split_identity(problem.cost)
    return Problem(cost / float(np.abs(cost.coeffs).max()), name=name)


def groups(rows: Rows, key: str) -> Iterator[tuple[Any, Rows]]:
    """Yield each value of a column with its rows, in order of first appearance."""
    for value in dict.fromkeys(row[key] for row in rows):
        yield value, [row for row in rows if row[key] == value]


def line(axes: Axes, rows: Rows, x: str, y: str, label: str | None = None, **style: Any) -> None:
    """Draw one column against another, for the rows that have both."""
    points = [(row[x], row[y]) for row in rows if None not in (row.get(x), row.get(y))]
    if points:
        style.setdefault("markersize", 4)
        axes.plot(*zip(*points, strict=True), label=label, **style)


def _label(task: Task) -> str:
    values = [*map(repr, task.args), *(f"{k}={v!r}" for k, v in task.keywords.items())]
    return f"{task.func.__name__}({', '.join(values)})"


def _load(file: Path) -> Rows:
    try:
        return json.loads(file.read_bytes())
    except (FileNotFoundError, ValueError):
        return []
