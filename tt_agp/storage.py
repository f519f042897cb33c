"""Saving and loading results: a zip of one JSON record and some `.npy` arrays, with no pickle.

docs/results.md specifies the format. It does not depend on how operators are packed in memory.
"""

import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

import numpy as np

from pauli_agp.core.certificate import Certificate
from pauli_agp.core.equation import Equation
from pauli_agp.core.solution import Settings, Step, StopReason
from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError, LimitError, check_cap
from pauli_agp.files import AnyPath, atomic_write, parse_npy, strict_json
from pauli_agp.limits import FILE_BYTES, MEMORY, QUBITS
from pauli_agp.result import AGPResult
from pauli_agp.sparse import PauliSum
from pauli_agp.sparse.terms import Terms
from tt_agp.train.train import PauliTrain

if TYPE_CHECKING:
    from pauli_agp.qaoa import QAOARun

T = TypeVar("T")

FORMAT = "tt-agp result"
VERSION = 3
RUN_FORMAT = "tt-agp run"
RUN_VERSION = 1
_RECORD = "result.json"
_CIRCUITS = "circuits.qpy"
_LAYER_PARTS = ("solved", "generator")

# All that zipfile, json and our own checks raise on a damaged file.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_NONSENSE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def save_result(result: "AGPResult | QAOARun", path: AnyPath) -> None:
    """Write a potential with its certificate and history, or a whole QAOA run, atomically.

    >>> import tempfile
    >>> from tt_agp import Problem, solve_agp
    >>> result = solve_agp(*Problem([[1, 2], [0, -1]]).path(0.5))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_result(result, f"{folder}/agp.npz")
    ...     load_result(f"{folder}/agp.npz").certificate == result.certificate
    True

    Raises:
        InputError: If the operator is no `PauliSum` or `PauliTrain`, or the file cannot be written.
    """
    files: dict[str, bytes]
    if isinstance(result, AGPResult):
        record, potentials, files = _record(result), {"": result}, {}
    else:
        record, potentials, files = _run_parts(result)
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo has a fixed date, so that equal results give equal files.
        packing = zipfile.ZIP_DEFLATED if files else zipfile.ZIP_STORED
        for name, data in ({_RECORD: strict_json(record, spell=True).encode()} | files).items():
            archive.writestr(zipfile.ZipInfo(name), data, packing)
        for folder, potential in potentials.items():
            for name, array in _arrays(potential):
                entry = zipfile.ZipInfo(f"{folder}{name}.npy")
                with archive.open(entry, "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)


def load_result(path: AnyPath) -> Any:
    """Read the `AGPResult` or `QAOARun` that `save_result` wrote.

    A certificate is the stored one; `certify` recomputes it.

    Raises:
        InputError: If the file is missing, damaged, or of a newer format.
        LimitError: If it is beyond a stated limit.
    """
    readers: dict[str, tuple[int, Callable[[Any, _Archive], Any]]] = {
        FORMAT: (VERSION, _result),
        RUN_FORMAT: (RUN_VERSION, _run),
    }
    try:
        file = open(os.fspath(path), "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        with file, zipfile.ZipFile(file) as zipped:
            archive = _Archive(zipped, str(path))
            record = json.loads(archive.read(_RECORD))
            _require(record["format"] in readers, "it is another kind of file")
            newest, read = readers[record["format"]]
            if (version := _typed(record["version"], int)) <= newest:
                result = read(record, archive)
                return _from_format_1(result) if (read, version) == (_result, 1) else result
    except LimitError:
        raise
    except (*_DAMAGE, *_NONSENSE) as error:
        raise InputError(
            f"{path} is damaged, or is no saved result ({str(error).rstrip('.')}). "
            "Restore it from a copy, or solve again."
        ) from None
    raise InputError(f"{path} has format {version}, and we read up to {newest}. Upgrade tt-agp.")


def load_potential(path: AnyPath) -> AGPResult:
    """Read a result that must be a gauge potential."""
    if not isinstance(result := load_result(path), AGPResult):
        raise InputError(f"{path} holds a QAOA run. Give a potential, as `tt-agp solve -o` saves.")
    return result


def load_run(path: AnyPath) -> "QAOARun":
    """Read a result that must be a QAOA run."""
    if isinstance(result := load_result(path), AGPResult):
        raise InputError(f"{path} holds a gauge potential. Give a run, as `tt-agp run -o` saves.")
    return result


def _run_parts(run: object) -> tuple[dict[str, Any], dict[str, AGPResult], dict[str, bytes]]:
    """Return a run's record, the potentials of its layers by their folders, and its circuits."""
    from pauli_agp.qaoa import QAOARun, saving

    if not isinstance(run, QAOARun):
        raise InputError(f"Give a result and then a path, not this {type(run).__name__}.")
    record, circuits = saving.describe(run)
    potentials = {
        f"{k}/{part}/": getattr(layer, part)
        for k, layer in enumerate(run.layers)
        for part in _LAYER_PARTS
    }
    record["lams"] = [layer.lam for layer in run.layers]
    record["potentials"] = {folder: _record(one) for folder, one in potentials.items()}
    header = {"format": RUN_FORMAT, "version": RUN_VERSION}
    return header | record, potentials, {_CIRCUITS: circuits}


def _run(record: dict[str, Any], archive: "_Archive") -> "QAOARun":
    from pauli_agp.qaoa import Layer, saving

    def potential(folder: str) -> AGPResult:
        return _result(record["potentials"][folder], archive.within(folder))

    layers = [
        Layer(float(lam), *(potential(f"{k}/{part}/") for part in _LAYER_PARTS))
        for k, lam in enumerate(record["lams"])
    ]
    return saving.rebuild(record, archive.read(_CIRCUITS), layers)


def _record(result: AGPResult) -> dict[str, Any]:
    if not isinstance(result.operator, PauliSum | PauliTrain):
        raise InputError(
            f"Cannot save a {type(result.operator).__name__}. Save result.extract(max_terms)."
        )
    return {
        "format": FORMAT,
        "version": VERSION,
        "kind": "train" if isinstance(result.operator, PauliTrain) else "sum",
        "num_qubits": result.equation.num_qubits,
        "eta": result.equation.eta,
        "dh_offset": result.equation.dh_offset,
        "backend": result.backend,
        "settings": asdict(result.settings),
        "certificate": asdict(result.certificate),
        "stop_reason": str(result.stop_reason),
        "message": result.message,
        "proved_largest": result.proved_largest,
        "max_weight": result.max_weight,
        "history": [asdict(step) for step in result.history],
    }


def _arrays(result: AGPResult) -> Iterator[tuple[str, np.ndarray]]:
    equation, operator = result.equation, result.operator
    sums = {"h": equation.sparse_h, "dh": equation.sparse_dh}
    if isinstance(operator, PauliTrain):
        yield "order", np.array(operator.order, dtype=np.int64)
        parities, sizes, entries = operator._packed()
        yield "parities", np.array([parities], dtype=np.uint8)
        yield "sizes", sizes.astype(np.uint32)
        yield "blocks", entries
    else:
        sums["operator"] = operator.as_sparse_operator()
    for name, held in sums.items():
        count = np.count_nonzero(held.coeffs)  # the zero operator is saved with no term
        yield f"{name}_coefficients", held.coeffs[:count]
        yield f"{name}_weights", held.weights()[:count].astype(np.uint32)
        yield f"{name}_qubits", held.qubits.astype(np.uint32)
        yield f"{name}_letters", held.letters


class _Archive:
    """A zip whose members are within the limits, and are read no further than they claim."""

    def __init__(self, zipped: zipfile.ZipFile, name: str) -> None:
        size = sum(member.file_size for member in zipped.infolist())
        FILE_BYTES.check(size, f"Unpacked, {name}", "Check the file")
        MEMORY.check(4 * size, f"Loading {name}", "Check the file")
        self._zipped, self._folder = zipped, ""

    def within(self, folder: str) -> "_Archive":
        part = copy(self)
        part._folder = folder
        return part

    def read(self, name: str) -> bytes:
        member = self._zipped.getinfo(self._folder + name)
        bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        _require(bounded, f"{name} has an unknown compression")
        with self._zipped.open(member) as file:
            return file.read(member.file_size + 1)  # reaching the end checks the CRC

    def array(self, name: str, dtype: type, ndim: int = 1) -> np.ndarray:
        array = parse_npy(self.read(f"{name}.npy"))
        _require(array.dtype.type is dtype and array.ndim == ndim, f"{name} has the wrong type")
        return array

    def operator(self, name: str, num_qubits: int) -> SparseOperator:
        values = self.array(f"{name}_coefficients", np.float64)
        weights = self.array(f"{name}_weights", np.uint32)
        qubits = self.array(f"{name}_qubits", np.uint32)
        letters = self.array(f"{name}_letters", np.uint8)
        counted = weights.sum(dtype=np.int64)
        consistent = len(values) == len(weights) and counted == len(qubits) == len(letters)
        valid = np.isfinite(values).all() and np.isin(letters, (1, 2, 3)).all()
        _require(consistent and valid, f"the arrays of {name} disagree")
        terms = np.arange(len(values)).repeat(weights)
        found = SparseOperator.from_factors(num_qubits, terms, qubits, letters, values)[values != 0]
        _require((found.first_rows() == np.arange(len(found))).all(), f"{name} repeats a term")
        return found

    def pauli_sum(self, name: str, num_qubits: int) -> PauliSum:
        return PauliSum.from_terms(Terms.from_sparse(self.operator(name, num_qubits)), num_qubits)

    def train(self, num_qubits: int, version: int) -> PauliTrain:
        order = self.array("order", np.int64).tolist()
        _require(len(order) == num_qubits, "its order has the wrong length")
        if version == 1:
            cores = [self.array(f"core_{site}", np.float64, ndim=3) for site in range(num_qubits)]
            return PauliTrain(cores, order)
        parities, sizes = self.array("parities", np.uint8), self.array("sizes", np.uint32, ndim=2)
        entries = self.array("blocks", np.float64)
        return PauliTrain._from_packed(parities.item(), sizes, entries, order)


def _result(record: dict[str, Any], archive: _Archive) -> AGPResult:
    width = _typed(record["num_qubits"], int)
    QUBITS.check(width, "The saved result", "Check the file")
    _require(width > 0 and record["kind"] in ("sum", "train"), "its kind or width is unknown")
    is_sum = record["kind"] == "sum"
    h, dh = (archive.operator(name, width) for name in ("h", "dh"))
    equation = Equation.of(h, dh, record["eta"])
    return AGPResult(
        operator=archive.pauli_sum("operator", width)
        if is_sum
        else archive.train(width, record["version"]),
        certificate=_rebuild(Certificate, record["certificate"]),
        stop_reason=StopReason(record["stop_reason"]),
        message=_typed(record["message"], str),
        history=tuple(_rebuild(Step, step) for step in record["history"]),
        equation=replace(equation, dh_offset=_typed(record["dh_offset"], float)),
        settings=_rebuild(Settings, record["settings"]),
        backend=_typed(record["backend"], str),
        proved_largest=_typed(record["proved_largest"], bool | None),
        max_weight=check_cap("max_weight", record.get("max_weight")),
    )


def _from_format_1(result: AGPResult) -> AGPResult:
    """Take the identity term out of the relative actions, and read the cap from its text."""
    equation = result.equation

    def traceless(entry: Any) -> Any:
        share = (equation.dh_offset / equation.dh_norm) ** 2 if equation.dh_norm else 0.0
        relative = entry.relative_action - share * (1 - entry.relative_action)
        return replace(entry, relative_action=max(relative, 0.0)) if share else entry

    cap = re.search(r"\bmax_weight=([1-9][0-9]{0,17})\b", result.backend)
    return replace(
        result,
        certificate=traceless(result.certificate),
        history=tuple(map(traceless, result.history)),
        max_weight=int(cap[1]) if cap else None,
    )


def _rebuild(kind: type[T], fields: dict[str, Any]) -> T:
    hints = get_type_hints(kind)
    return kind(**{name: _typed(value, hints[name]) for name, value in dict(fields).items()})


def _typed(value: Any, kind: Any) -> Any:
    if kind is float:  # JSON has no infinity, which a diverged solve reaches, so that is spelled
        return float(value)
    if kind is bool:  # format 1 may hold null for false
        return bool(_typed(value, int | None))
    _require(isinstance(value, kind), f"it holds a {type(value).__name__} in the wrong place")
    return value


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
