"""Reading problems from files.

`source` turns a path into text, `text` turns that into lines, fields and numbers, and each reader
adds only what its format means. `formats` chooses the reader.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from pauli_agp.errors import InputError, check_choice
from pauli_agp.files import AnyPath
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import Model
from pauli_agp.problems.problem import Problem
from pauli_agp.problems.readers.formats import FORMATS, detect_format, named_format
from pauli_agp.problems.readers.pauli import read_pauli
from pauli_agp.problems.readers.polynomial import is_polynomial, read_polynomial
from pauli_agp.problems.readers.source import read_bytes

_OBJECTIVES: dict[str, Callable[[Graph], Model]] = {
    "maxcut": Graph.maxcut,
    "independent-set": Graph.independent_set,
}


def read_problem(
    path: AnyPath,
    *,
    format: str | None = None,
    objective: str | None = None,
    sense: str | None = None,
    mixer: Any = None,
    domain: str | None = None,
    penalty: float | None = None,
) -> Problem:
    r"""Read a problem from a file, which may be compressed with gzip, xz or bzip2.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "path.mc").write_text("3 2\n1 2 5\n2 3 -1\n")
    ...     read_problem(f"{folder}/path.mc").objective([1, 0, 0])
    5.0

    Args:
        path: The file.
        format: "pauli", "qbsolv", "qs", "market-split", "maxcut", "dimacs", "lp", "csv", "npy" or
            "bqm", or a format's ending. Needed where neither the ending nor the content settles it.
        objective: For a graph, "maxcut" or "independent-set". A DIMACS file needs one.
        sense: "minimise" or "maximise", in place of the format's own.
        mixer: An operator, or the path of a Pauli text file, in place of −ΣX.
        domain: For a polynomial, "spin" or "binary".
        penalty: The weight of any constraints, in place of the default.

    Raises:
        InputError: If the file is missing, malformed or ambiguous. The message names the line.
        LimitError: If it is beyond a stated limit.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give a path, not this {type(path).__name__}. Problem() takes objects.")
    name = None if format is None else named_format(format)
    with _naming(path):
        data = read_bytes(path)
        name = name or detect_format(Path(path), data)
        if name == "bqm" and is_polynomial(data):
            model = read_polynomial(data, domain)
        else:
            model = _with_objective(FORMATS[name].read(data), name, objective)
        problem = Problem(model, sense=sense, name=Path(path).name, penalty=penalty)
    if isinstance(mixer, str | os.PathLike):
        mixer = read_mixer(mixer, problem.num_qubits)
    return problem if mixer is None else problem.with_mixer(mixer)


def read_mixer(path: AnyPath, num_qubits: int) -> SparsePauliOp:
    """Read Pauli text, in which terms in brackets need not reach the last qubit."""
    with _naming(path):
        return read_pauli(read_bytes(path), num_qubits).cost


def _with_objective(content: Model | Graph, format: str, objective: str | None) -> Model:
    if isinstance(content, Model):
        if objective is not None:
            raise InputError(f"A {format} file has its own objective. Name one only for a graph.")
        return content
    if objective is None and format != "maxcut":
        raise InputError(
            "A graph holds no objective. Name one with --objective, or objective=: "
            f"{', '.join(_OBJECTIVES)}."
        )
    chosen = str(objective or format).lower().replace("_", "-")
    return _OBJECTIVES[check_choice("objective", chosen, _OBJECTIVES)](content)


@contextmanager
def _naming(path: AnyPath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise type(error)(f"{os.fspath(path)}{joint} {error}") from None
