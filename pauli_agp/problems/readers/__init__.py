"""Reading problems from files.

`source` turns a path into text, and `text` turns that into lines, fields and numbers. Each format
of `pauli_agp.formats` has a module of its name, whose `read` adds only what that format means.
`detection` chooses the reader, and `options` applies the user's choices to what it has read.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError
from pauli_agp.files import AnyPath
from pauli_agp.formats import named
from pauli_agp.problems.problem import Problem
from pauli_agp.problems.readers.source import read_bytes


def read_problem(
    path: AnyPath,
    *,
    format: str | None = None,
    objective: str | None = None,
    sense: str | None = None,
    mixer: Any = None,
    domain: str | None = None,
    penalty: float | None = None,
    instance: int | None = None,
) -> Problem:
    r"""Read a problem from a file, which may be compressed with gzip, xz or bzip2.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "path.mc").write_text("3 2\n1 2 5\n2 3 -1\n")
    ...     read_problem(f"{folder}/path.mc").objective([1, 0, 0])
    5.0

    Args:
        path: The file.
        format: The name or an ending of one of `pauli_agp.formats.FORMATS`, such as "lp". Needed
            where neither the file's ending nor its content settles it.
        objective: For a graph, "maxcut" or "independent-set". For a matrix or a list of its
            entries, one of those or "qubo".
        sense: "minimise" or "maximise", in place of the format's own.
        mixer: An operator, or the path of a Pauli text file, in place of −ΣX.
        domain: For a polynomial, "spin" or "binary".
        penalty: The weight of the constraints, in place of a default that enforces them.
        instance: Which problem to take from a file of several, counting from 1.

    Raises:
        InputError: If the file is missing, malformed or ambiguous. The message names the line.
        LimitError: If it is beyond a stated limit.
    """
    from pauli_agp.problems.readers.detection import read_content
    from pauli_agp.problems.readers.options import chosen_instance, to_problem

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give a path, not this {type(path).__name__}. Problem() takes objects.")
    formats = None if format is None else named(format)
    with _naming(path):
        name = Path(path).name
        format, content = read_content(read_bytes(path), name, formats, objective)
        content = chosen_instance(content, instance)
        problem = to_problem(
            content, format, objective, penalty, sense=sense, domain=domain, name=name
        )
    if isinstance(mixer, str | os.PathLike):
        mixer = read_mixer(mixer, problem.num_qubits)
    return problem if mixer is None else problem.with_mixer(mixer)


def read_mixer(path: AnyPath, num_qubits: int) -> SparseOperator:
    """Read Pauli text, in which terms with numbered qubits need not reach the last one."""
    from pauli_agp.problems.readers.pauli import read

    with _naming(path):
        return read(read_bytes(path), num_qubits).cost


@contextmanager
def _naming(path: AnyPath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise type(error)(f"{os.fspath(path)}{joint} {error}") from None
