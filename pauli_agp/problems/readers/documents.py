"""JSON, and the checks of its values that its formats share."""

import json
from collections.abc import Hashable
from typing import Any

from pauli_agp.errors import InputError
from pauli_agp.problems.readers.source import UNDECODABLE, decode


def parse_json(data: bytes) -> Any:
    """Parse a document, in which no key may occur twice."""
    text = decode(data)
    try:
        if UNDECODABLE in text:
            raise json.JSONDecodeError("The text is not in UTF-8", text, text.index(UNDECODABLE))
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: {error.msg}. Save it as valid JSON.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"Cannot read the JSON: {error}.") from None


def parse_object(data: bytes) -> dict[str, Any]:
    """Parse a document that has keys."""
    if not isinstance(document := parse_json(data), dict):
        raise InputError("This format is a JSON object, in braces. Check that it is the right one.")
    return document


def is_json_number(value: Any) -> bool:
    """Whether a value is a number that a double can hold."""
    return type(value) is float or (type(value) is int and value.bit_length() < 1024)


def label(value: Any, depth: int = 0) -> Hashable:
    """A variable's name, in which JSON has turned tuples into lists."""
    if isinstance(value, dict) or depth > 20:
        raise InputError("A name is no text, number or tuple. Make it one of those.")
    return tuple(label(part, depth + 1) for part in value) if isinstance(value, list) else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key occurs twice")
    return dict(pairs)
