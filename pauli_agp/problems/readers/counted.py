"""What the formats share that are a line of counts and then a line for each entry."""

import re
from collections.abc import Sequence

import numpy as np

from pauli_agp.problems.model import Model, qubo
from pauli_agp.problems.readers.text import Line, Text, is_number, quote, warn


def take_header(text: Text, pattern: str, layout: str) -> tuple[Line, list[int]]:
    """Take the line of counts, and any titles around it. The first count is at least 1."""
    text.skip_titles(lambda line: line.fields[0].lower() == "p" or is_number(line.fields[0]))
    line = text.lines.pop(0)
    counts = read_counts(text, line, pattern, layout)
    text.skip_titles(lambda line: any(map(is_number, line.fields)))  # the names of the columns
    return line, counts


def read_counts(text: Text, line: Line, pattern: str, layout: str) -> list[int]:
    """Read the groups of `pattern` from a header."""
    found = re.fullmatch(pattern, " ".join(line.fields), re.I)
    if not found or not all(map(is_number, found.groups())):
        raise line.unexpected(f"the header {layout}")
    counts = enumerate(found.groups())
    return [text.whole(line, field, "A count", least=int(k == 0)) for k, field in counts]


def read_entries(
    text: Text, lines: Sequence[Line], indices: range, layout: str
) -> tuple[np.ndarray, np.ndarray]:
    """Read lines of two indices, after an `e` or before a weight where `layout` has one."""
    width, start = len(layout.split()), int(layout.startswith("e"))
    pairs, weights = np.empty((len(lines), 2), dtype=np.intp), np.ones(len(lines))
    for k, line in enumerate(lines):
        fields = line.fields
        if len(fields) != width or (start and fields[0].lower() != "e"):
            raise line.unexpected(repr(layout))
        ends = fields[start : start + 2]
        pairs[k] = [text.whole(line, end, "An index", indices[0], indices[-1]) for end in ends]
        if width > start + 2:
            weights[k] = text.number(line, fields[-1])
    return pairs - indices[0], weights


def check_count(header: Line, promised: int, found: int, what: str) -> None:
    """Refuse a body that does not match its header."""
    if promised != found:
        raise header.error(
            f"The header promises {promised} {what}, but the file has {found}. "
            "Check that the file is whole, and correct the count."
        )


def mirrored(pairs: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries of a symmetric matrix, from those of one triangle."""
    off = pairs[:, 0] != pairs[:, 1]
    return np.vstack([pairs, pairs[off, ::-1]]), np.append(weights, weights[off])


@np.errstate(over="ignore")  # `qubo` reports an overflow
def scaled_qubo(
    text: Text, names: range, pairs: np.ndarray, weights: np.ndarray, constant: float = 0.0
) -> Model:
    """Minimise scale·(offset + the sum), where comments such as `c scale : 2` give the two."""
    scale, offset = (stated_number(text, word, strict=False) for word in ("scale", "offset"))
    scale = 1.0 if scale is None else scale
    cost = qubo(len(names), pairs, scale * weights, scale * ((offset or 0.0) + constant))
    return Model(cost, variables=names)


def stated_number(text: Text, name: str, *, strict: bool = True) -> float | None:
    """The number that a comment gives for `name`. Unless `strict`, the comment may be prose."""
    value, words = None, r"[\s_.]*".join(re.findall("[A-Z]?[a-z]+", name))
    for line in text.comments:
        if not (found := re.match(rf"\W*{words}([\s:=,;]*)(.*)", line.text, re.I)):
            continue
        field = found[2].strip(',;" \t')
        if strict or is_number(field):
            if value is not None:
                raise line.error(f"This is a second {name}. Keep one.")
            value = text.number(line, field)
        elif found[1].strip() in (":", "="):
            warn(line, f"Left out the {name} {quote(field)}, which is no number.")
    return value
