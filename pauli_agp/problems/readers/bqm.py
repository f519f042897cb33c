"""A dimod `BinaryQuadraticModel`, from `to_serializable` or `to_file`.

dimod's own readers allocate whatever an index asks for, so these check the sizes first.
"""

from typing import Any

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.dimod_models import binary_quadratic
from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.documents import is_json_number, label, parse_json, parse_object

_LISTS = (
    "variable_labels",
    "linear_biases",
    "quadratic_head",
    "quadratic_tail",
    "quadratic_biases",
)
_FLOATS, _INTEGERS = ("float32", "float64"), ("int32", "uint32", "int64", "uint64")


def read(data: bytes) -> Model:
    """Read either form."""
    document = _unpack(data) if data.startswith(b"DIMODBQM") else parse_object(data)
    for key in _LISTS:
        _require(isinstance(document.get(key), list), f"it has no list {key!r}")
    labels, linear, heads, tails, biases = (document[key] for key in _LISTS)
    kind = document.get("variable_type")
    values: list[Any] = [*linear, *biases, document.get("offset")]
    _require(kind in ("SPIN", "BINARY"), "its variable_type is neither SPIN nor BINARY")
    _require(all(map(is_json_number, values)), "a bias or the offset is no number")
    _require(
        len(labels) == len(linear) == document.get("num_variables", len(labels))
        and len(heads) == len(tails) == len(biases) == document.get("num_interactions", len(heads)),
        "its counts and the lengths of its lists disagree",
    )
    _require(all(_is_index(end, len(labels)) for end in heads + tails), "an index is out of range")
    check_size(len(labels), len(labels) + len(biases))
    pairs = np.array([heads, tails], dtype=np.intp).T
    _require(bool((pairs[:, 0] != pairs[:, 1]).all()), "a variable is coupled to itself")
    variables = [label(name) for name in labels]
    return binary_quadratic(variables, pairs, list(map(float, values)), spins=kind == "SPIN")


def _unpack(data: bytes) -> dict[str, Any]:
    """Restate the binary form: a JSON header, the offset, each variable, and its neighbours."""
    _require(data[8:9] in (b"\1", b"\2"), "its version is neither 1 nor 2")
    start = 14 + int.from_bytes(data[10:14], "little")
    match header := parse_object(data[14:start]):
        case {"shape": [int(size), int(count)], "dtype": real, "itype": index, "ntype": place} if (
            real in _FLOATS and index in _INTEGERS and place in _INTEGERS and min(size, count) >= 0
        ):
            check_size(size, size + count)
        case _:
            raise _fault("its header lacks a shape or a type")
    parts = []
    for fields, length in (([real], 1), ([place, real], size), ([index, real], 2 * count)):
        record = np.dtype([("", field) for field in fields]).newbyteorder("<")
        _require(start + length * record.itemsize <= len(data), "it is cut short")
        parts.append(np.frombuffer(data, record, length, start))
        start += parts[-1].nbytes
    offset, variables, neighbours = parts
    degrees = np.diff([*variables["f0"].astype(np.int64).clip(-1, 2 * count + 1), 2 * count])
    _require(
        degrees.min(initial=0) >= 0 and int(degrees.sum()) == 2 * count, "an index is out of range"
    )
    heads = np.arange(size).repeat(degrees)
    once = heads > neighbours["f0"]  # each coupling is listed at both its ends
    labels = header.get("variables")
    if labels is True:
        _require(data[start : start + 4] == b"VARS", "it is cut short")
        labels = parse_json(data[start + 8 :])
    arrays = variables["f1"], heads[once], neighbours["f0"][once], neighbours["f1"][once]
    lists = [labels or list(range(size)), *(array.tolist() for array in arrays)]
    return dict(zip(_LISTS, lists, strict=True)) | {
        "offset": float(offset["f0"][0]),
        "variable_type": header.get("vartype"),
        "num_interactions": count,
    }


def _is_index(value: Any, count: int) -> bool:
    return is_json_number(value) and 0 <= value < count and value == int(value)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise _fault(fault)


def _fault(fault: str) -> InputError:
    return InputError(
        f"This is no dimod BinaryQuadraticModel: {fault}. "
        "Save one with json.dump(bqm.to_serializable(), file)."
    )
