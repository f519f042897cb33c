"""From options to a problem and a backend, and the checks that precede the work."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pauli_agp.core.protocol import Backend
from pauli_agp.errors import InputError
from pauli_agp.files import AnyPath, check_writable
from pauli_agp.problems import Problem, blend, builtin_problem, read_problem
from pauli_agp.problems.families import FAMILIES
from pauli_agp.problems.readers import read_mixer
from tt_agp.cli.screen import Screen
from tt_agp.cli.source import Source
from tt_agp.factory import make_backend


def problem(source: Source) -> Problem:
    """Read or build the problem. A file wins over a family of the same name."""
    name = source.source
    names_family = name in FAMILIES or re.fullmatch(r"[a-zA-Z-]{2,}:[^/\\]*", name)
    if os.path.exists(name) or not names_family:
        chosen = read_problem(name, **source.reading)
    elif source.reading:
        flags = " and ".join(f"--{option}" for option in source.reading)
        raise InputError(f"Options of reading are for files, and {name} is none. Drop {flags}.")
    else:
        chosen = builtin_problem(name)
    if source.mixer is not None:
        chosen = chosen.with_mixer(read_mixer(source.mixer, chosen.num_qubits))
    return chosen if source.blend is None else blend(chosen, source.blend)


def describe(problem: Problem) -> dict[str, Any]:
    """The problem's entry in a JSON report."""
    return {
        "name": problem.name,
        "num_qubits": problem.num_qubits,
        "num_terms": len(problem.sparse_cost),
        "sense": problem.sense,
    }


def headline(problem: Problem) -> str:
    """The problem's line in a printed report."""
    return "{name}: {num_qubits} qubits, {num_terms} terms, {sense}".format(**describe(problem))


def backend(
    name: str,
    max_rank: str | None,
    max_terms: str | None,
    max_weight: int | None,
    seed: int,
    jobs: int = 1,
    *,
    targeted: bool = False,
) -> Backend:
    """Make the backend, refusing a budget that belongs to another one.

    A solve that is `targeted` at an error has no cap unless one is given.
    """
    if name == "pauli-mpi" and jobs > 1:
        raise InputError("--jobs and --backend pauli-mpi do not combine. Choose one.")
    if name == "tt" and max_terms is not None:
        raise InputError("A train has no working terms. Use --max-rank, or --backend pauli.")
    if name.startswith("pauli") and max_rank is not None:
        raise InputError("A Pauli sum has no rank. Use --max-terms, or --backend tt.")
    options: dict[str, Any] = {"seed": seed} if name == "tt" else {"max_weight": max_weight}
    if targeted:
        options["max_rank" if name == "tt" else "max_terms"] = None
    for option, text in (("max_rank", max_rank), ("max_terms", max_terms)):
        if text is not None:
            options[option] = cap(text)
    return make_backend(name, **options)


def cap(text: str) -> int | None:
    """Read a positive whole number, or `none`."""
    if text.lower() == "none":
        return None
    if not re.fullmatch("[1-9][0-9]{0,17}", text):
        raise InputError(f"{text!r} is no budget. Give a positive whole number, or none.")
    return int(text)


def enough_terms(max_terms: int) -> str:
    """The default budget of a Pauli solve, raised if `max_terms` are to be extracted from it."""
    from pauli_agp.sparse import PauliBackend

    return str(max(max_terms, PauliBackend().max_terms or 0))


def check_outputs(
    screen: Screen,
    outputs: Iterable[Path | None],
    *,
    inputs: Iterable[AnyPath | None],
    plot: Path | None = None,
) -> None:
    """Refuse now what could not be written later, or would overwrite an input or another output."""
    if plot is not None and screen.leads:
        from tt_agp.compare.figures import check_figure_path

        check_figure_path(plot)
    taken = {os.path.realpath(path) for path in inputs if path is not None}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is named twice, and would be overwritten. Choose another.")
        taken.add(os.path.realpath(path))
        if screen.leads:
            check_writable(path)
