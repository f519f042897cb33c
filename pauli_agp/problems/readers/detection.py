"""Choosing a reader by the user's word, the ending or the content, and saying what else fits."""

import re
import warnings
from importlib import import_module

from pauli_agp.errors import InputError, LimitError
from pauli_agp.formats import FORMATS, with_ending
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.matrices import Entries
from pauli_agp.problems.readers.documents import parse_json
from pauli_agp.problems.readers.edgelist import may_have_counts
from pauli_agp.problems.readers.options import Content
from pauli_agp.problems.readers.separators import SeparatorError
from pauli_agp.problems.readers.source import decode

_MAGIC = {b"\x93NUMPY": "npy", b"DIMODBQM": "bqm"}
_BARE_NUMBERS = ("maxcut", "qs", "market-split", "orlib", "edgelist", "csv")

# Files that no reader takes: how they start, what they are, and what to do.
_FOREIGN_BYTES = {
    b"DIMOD": "one of dimod's other models. Load it with its class's from_file, for Problem()",
    b"PK\x03\x04": "a zip archive, such as a workbook or an .npz, and not a text file. Save a "
    "sheet as CSV, unpack the archive, or load the matrix in Python for Problem()",
    b"\x89HDF": "an HDF5 file, as in HamLib. Save one of its operators as text",
    b"\x80\x04\x95": "a pickle, which could run code. If you trust it, load it for Problem()",
    b"\x80\x05\x95": "a pickle, which could run code. If you trust it, load it for Problem()",
}
_FOREIGN_TEXT = {
    r"\Aversion https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
    r"\A<(?:!doctype )?html": "a web page. Download the raw file",
    r"^m(?:in|ax)\w*:[^;]{0,999};$|>= ?[-+]?\d+ ?;$": "OPB, or lp_solve's LP dialect. Convert the "
    "latter with lp_solve -wfmps. If every variable is a bit, use --format, or format=: opb (OPB)",
    r"^OPENQASM": "a circuit, not a problem. Give the cost that it was made for",
}


def read_content(
    data: bytes, file_name: str, formats: list[str] | None, objective: str | None
) -> tuple[str, Content]:
    """Return a file's format and its content. `formats` are those that the user may have meant."""
    ending = re.sub(r"\.(gz|xz|bz2)$", "", file_name.lower()).rpartition(".")[2]
    candidates = formats or with_ending(ending)
    marked = _marked_formats(data)
    is_json = len(candidates) > 1  # no other ending is shared
    if len(candidates) != 1:
        candidates = [name for name in marked if name in candidates] or marked
    if objective is None and candidates == ["node-link", "pauli"] and b'"paulis"' in data:
        del candidates[0]  # a graph beside its operator is of use only with an objective
    if not candidates:
        return _read_unmarked(data, objective, is_json)
    try:
        return candidates[0], _read(candidates[0], data)
    except LimitError:
        raise
    except InputError as error:
        others = _fitting(data, [name for name in marked if name != candidates[0]])
        if others and not formats:  # the content overrules an ending that does not fit
            return (name := next(iter(others))), _read(name, data)
        if candidates[0] != "opb":
            _refuse_foreign(data)
        if not marked:
            fitting = _fitting_numbers(data, objective).items()
            others = {name: content for name, content in fitting if not _is_prose(content)}
        hint = f" It would be read with --format, or format=: {_offer(others)}." if others else ""
        raise InputError(f"{error}{hint}") from None


def _read(format: str, data: bytes, *, quietly: bool = False) -> Content:
    """Run a reader. Its warnings are passed on only if it succeeds."""
    reader = import_module(f"{__package__}.{format.replace('-', '_')}")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        content = reader.read(data)
    for warning in [] if quietly else caught:
        warnings.warn(warning.message, stacklevel=2)
    return content


def _marked_formats(data: bytes) -> list[str]:
    """The formats whose signatures the file has."""
    for magic, name in _MAGIC.items():
        if data.startswith(magic):
            return [name]
    for magic, what in _FOREIGN_BYTES.items():
        if data.startswith(magic):
            raise InputError(f"This is {what}.")
    start = _tidy(data[: 1 << 16])
    if start.startswith("{"):  # the keys of JSON come in any order
        start = _tidy(data)
    signatures = ((name, entry.signature) for name, entry in FORMATS.items())
    return [name for name, mark in signatures if mark and re.search(mark, start, re.I | re.M)]


def _tidy(data: bytes) -> str:
    """Text with one space or line feed for each run of them, which keeps searches linear."""
    return "\n".join(filter(None, (" ".join(line.split()) for line in decode(data).split("\n"))))


def _read_unmarked(data: bytes, objective: str | None, is_json: bool) -> tuple[str, Content]:
    _refuse_foreign(data)
    if is_json or _tidy(data[: 1 << 16]).startswith(("{", "[")):
        parse_json(data)
        kinds = "; ".join(FORMATS[name].holds for name in with_ending("json"))
        raise InputError(
            f"This JSON is of no kind that is read: {kinds}. Load it in Python, and give "
            "Problem() a matrix, a graph or a dictionary of terms."
        )
    fitting = _fitting_numbers(data, objective)
    if fitting.keys() <= {"csv"}:
        _check_separator(data)
    if len(fitting) == 1 and objective is not None:
        return (name := next(iter(fitting))), _read(name, data)
    if fitting:
        raise InputError(
            "Neither the ending nor the content settles what these numbers mean. Name the format "
            f"with --format, or format=: {_offer(fitting)}."
        )
    raise InputError(
        "The content fits no format as it stands. To learn which line is at fault, name the one "
        f"that you meant with --format, or format=: {', '.join(FORMATS)}."
    )


def _check_separator(data: bytes) -> None:
    """Only the ending of CSV may settle a separator that the content leaves open."""
    try:
        _read("edgelist", data, quietly=True)
    except SeparatorError:
        raise
    except InputError:
        return


def _fitting(data: bytes, formats: list[str]) -> dict[str, Content]:
    fitting = {}
    for name in formats:
        try:
            fitting[name] = _read(name, data, quietly=True)
        except InputError:
            continue
    return fitting


def _fitting_numbers(data: bytes, objective: str | None) -> dict[str, Content]:
    """The formats without a signature that read the file, and can take the objective."""
    fitting = _fitting(data, list(_BARE_NUMBERS))
    table = fitting.get("csv")
    if "edgelist" in fitting and isinstance(table, Entries) and (table.listed or objective):
        del fitting["csv" if table.listed or not table.is_adjacency() else "edgelist"]
        if objective == "qubo" and not table.listed:
            return {"csv": table}  # which asks whether it is a matrix or a list
    if "edgelist" in fitting and may_have_counts(data):
        del fitting["edgelist"]
    kinds = object if objective is None else Entries if objective == "qubo" else Entries | Graph
    return {name: content for name, content in fitting.items() if isinstance(content, kinds)}


def _is_prose(content: Content) -> bool:
    """Whether it is a list of edges between words, as which any lines of two words would pass."""
    names = content.variables if isinstance(content, Entries) and content.listed else ()
    return any(isinstance(name, str) for name in names)


def _offer(formats: dict[str, Content]) -> str:
    return " or ".join(f"{name} ({FORMATS[name].holds})" for name in formats)


def _refuse_foreign(data: bytes) -> None:
    start = "" if data.startswith(tuple(_MAGIC)) else _tidy(data[: 1 << 16])
    for pattern, what in _FOREIGN_TEXT.items():
        if re.search(pattern, start, re.I | re.M):
            raise InputError(f"This seems to be {what}.") from None
