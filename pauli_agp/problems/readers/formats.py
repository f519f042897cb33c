"""The table of formats, and how a file's ending or content chooses among them."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pauli_agp.errors import InputError, check_choice
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.model import Model
from pauli_agp.problems.readers import bqm, lp, matrix, pauli, tables
from pauli_agp.problems.readers.source import decode


class Format(NamedTuple):
    """A reader, the endings of its files, and a pattern for a line that only it has."""

    read: Callable[[bytes], Model | Graph]
    endings: tuple[str, ...]
    signature: str | None = None


FORMATS = {
    "qbsolv": Format(tables.read_qbsolv, ("qubo",), r"p\s+qubo\s"),
    "dimacs": Format(tables.read_dimacs, ("gph", "col", "clq"), r"p\s+(?:edges?|col)\s"),
    "qs": Format(tables.read_qs, ("qs",), r"#\s*ObjectiveOffset\b"),
    "lp": Format(
        lambda data: lp.read(data).to_model(), ("lp",), r"m(?:in|ax)(?:imi[sz]e|imum)?\s*$"
    ),
    "bqm": Format(bqm.read_bqm, ("json",), r'\{\s*"'),
    "pauli": Format(pauli.read_pauli, ("pauli",), r"\S*\s*\[[XYZ]\d|[IXYZ]{2,}[ \t]+\S+\s*$"),
    "market-split": Format(tables.read_market_split, ("dat",)),
    "maxcut": Format(tables.read_edges, ("mc",)),
    "csv": Format(matrix.read_csv, ("csv", "tsv")),
    "npy": Format(matrix.read_npy, ("npy",)),
}
_BY_ENDING = {ending: name for name, entry in FORMATS.items() for ending in entry.endings}


def named_format(name: str) -> str:
    """Return the format that a user means by its name or by one of its endings."""
    key = str(name).lower().lstrip(".")
    return check_choice("format", _BY_ENDING.get(key, key), FORMATS)


def detect_format(path: Path, data: bytes) -> str:
    """Return the format that the ending settles, or else the content."""
    ending = re.sub(r"\.(gz|xz|bz2)$", "", path.name.lower()).rpartition(".")[2]
    if ending in _BY_ENDING:
        return _BY_ENDING[ending]
    if data.startswith(matrix.NPY_MAGIC):
        return "npy"
    # One space for each run of them keeps the search linear.
    start = re.sub(r"\s+", lambda gap: "\n" if "\n" in gap[0] else " ", decode(data[: 1 << 16]))
    for name, entry in FORMATS.items():
        if entry.signature and re.search(rf"^ ?(?:{entry.signature})", start, re.I | re.M):
            return name
    raise InputError(
        "Neither the ending nor the content settles the format, and lists of numbers mean "
        f"different things in each. Name it with --format, or format=: {', '.join(FORMATS)}."
    )
