"""What the benchmarks share: their command line, their cases, and a clock."""

import argparse
import sys
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from tt_agp import Problem, blend, builtin_problem, read_problem

Options = argparse.Namespace

ETA = 1e-3
CASES = Path(__file__).parents[1] / "cases"


def main(**sections: Callable[[Options], None]) -> None:
    """Run the sections that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    add = parser.add_argument
    add("sections", nargs="*", help=f"any of {', '.join(sections)} (default: all)")
    add("--cases", type=Path, default=CASES, metavar="DIR", help="another folder of cases")
    add("--market-split", type=Path, metavar="FILE", help="a 50-variable Market Split instance")
    add("--only", nargs="+", metavar="CASE", help="leave out the other cases")
    add("--quick", action="store_true", help="use tiny instances, to see that it all works")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown section {unknown.pop()!r}; choose from {', '.join(sections)}")
    if not options.cases.is_dir():
        parser.error(f"There is no folder {options.cases}.")
    for name in options.sections or sections:
        sections[name](options)


def chosen(options: Options, *names: str) -> list[str]:
    """Return those of these cases that were asked for."""
    return [name for name in names if not options.only or name in options.only]


def load_case(name: str, options: Options) -> Problem:
    """Read a case such as `blend20` from the folder of cases, or else generate one like it."""
    if not options.quick:
        if (file := options.cases / f"{name}.pauli").exists():
            return read_problem(file)
        print(f"There is no {file.name}, so a generated instance of its family stands in.")
    family = name.rstrip("0123456789")
    problem = builtin_problem(f"{family}:{6 if options.quick else name.removeprefix(family)}")
    return blend(problem, share=0.1) if family == "split" else problem


def load_path(name: str, options: Options) -> tuple[SparsePauliOp, SparsePauliOp]:
    """Return H(0.5) and its derivative for a case."""
    return load_case(name, options).path(0.5)


def best_time(task: Callable[[], Any], options: Options, seconds: float = 2.0) -> float:
    """Return the least time of the runs that fit in `seconds`, of which there are at least two."""
    times = timeit.repeat(task, number=1, repeat=1 if options.quick else 2)
    while sum(times) < seconds and not options.quick:
        times.append(timeit.timeit(task, number=1))
    return min(times)
