"""The JSON of dimod's `BinaryQuadraticModel.to_serializable`, which needs no dimod to read."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.dimod_models import binary_quadratic
from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.source import UNDECODABLE, decode

_LISTS = (
    "variable_labels",
    "linear_biases",
    "quadratic_head",
    "quadratic_tail",
    "quadratic_biases",
)


def read_bqm(data: bytes) -> Model:
    """Read a serialised model. dimod's own reader would allocate whatever an index asks for."""
    document = _parse(decode(data))
    for key in _LISTS:
        _require(isinstance(document.get(key), list), f"it has no list {key!r}")
    labels, linear, heads, tails, biases = (document[key] for key in _LISTS)
    kind = document.get("variable_type")
    values: list[Any] = [*linear, *biases, document.get("offset")]
    _require(kind in ("SPIN", "BINARY"), "its variable_type is neither SPIN nor BINARY")
    _require(all(map(_is_number, values)), "a bias or the offset is no number")
    _require(
        len(labels) == len(linear) == document.get("num_variables", len(labels))
        and len(heads) == len(tails) == len(biases) == document.get("num_interactions", len(heads)),
        "its counts and the lengths of its lists disagree",
    )
    _require(all(_is_index(end, len(labels)) for end in heads + tails), "an index is out of range")
    check_size(len(labels), len(labels) + len(biases))
    pairs = np.array([heads, tails], dtype=np.intp).T
    _require(bool((pairs[:, 0] != pairs[:, 1]).all()), "a variable is coupled to itself")
    variables = [_label(label) for label in labels]
    return binary_quadratic(variables, pairs, list(map(float, values)), spins=kind == "SPIN")


def _parse(text: str) -> dict[str, Any]:
    try:
        if UNDECODABLE in text:
            raise json.JSONDecodeError("The text is not in UTF-8", text, text.index(UNDECODABLE))
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: {error.msg}. Save it as valid JSON.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"Cannot read the JSON: {error}.") from None
    _require(isinstance(document, dict), "it is no JSON object")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key occurs twice")
    return dict(pairs)


def _is_number(value: Any) -> bool:
    return type(value) is float or (type(value) is int and value.bit_length() < 1024)


def _is_index(value: Any, count: int) -> bool:
    return _is_number(value) and 0 <= value < count and value == int(value)


def _label(label: Any, depth: int = 0) -> Hashable:
    """JSON has turned tuples into lists."""
    _require(not isinstance(label, dict) and depth < 20, "a label is no text, number or tuple")
    return tuple(_label(part, depth + 1) for part in label) if isinstance(label, list) else label


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise InputError(
            f"This is no dimod BinaryQuadraticModel: {fault}. "
            "Save one with json.dump(bqm.to_serializable(), file)."
        )
