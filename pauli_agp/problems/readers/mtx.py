"""Matrix Market files, which hold a graph or the entries of a QUBO."""

import io
import re
from dataclasses import replace

from scipy.io import mmread

from pauli_agp.errors import InputError
from pauli_agp.problems.matrices import Entries
from pauli_agp.problems.model import check_size
from pauli_agp.problems.readers.counted import check_count, read_entries, take_header
from pauli_agp.problems.readers.text import Text

_BANNER = re.compile(
    r"%?\s*MatrixMarket\W+matrix\W+(coordinate|array)\W+"
    r"(real|double|(?:unsigned-)?integer|pattern)\W+(general|symmetric|skew-symmetric)\b",
    re.I,
)


def read(data: bytes) -> Entries:
    """Read a real matrix. SciPy gets a checked copy, since it takes the header's sizes on trust."""
    text = Text(data)
    banners = (_BANNER.match(line.text) for line in text.comments)
    if not (banner := next(filter(None, banners), None)):
        raise InputError(
            "The file lacks the banner of a real matrix. Start it with one such as "
            "'%%MatrixMarket matrix coordinate real general'."
        )
    layout, field, symmetry = (word.lower() for word in banner.groups())
    dense = layout == "array"
    counts = (r"(\S+) (\S+)", "'n n'") if dense else (r"(\S+) (\S+) (\S+)", "'n n nnz'")
    header, (size, columns, *count) = take_header(text, *counts)
    if size != columns:
        raise header.error(f"The matrix is {size} by {columns}. Give a square one.")
    check_size(size, sum(count) // 2)
    names = range(1, size + 1)
    if dense:
        body = [repr(text.number(line, cell)) for line in text.lines for cell in line.fields]
        below = size * (size - 1) // 2
        stored = {"general": size**2, "symmetric": below + size, "skew-symmetric": below}[symmetry]
        check_count(header, stored, len(body), "entries")
    else:
        pairs, weights = read_entries(
            text, text.lines, names, "i j" if field == "pattern" else "i j w"
        )
        check_count(header, count[0], len(pairs), "entries")
        body = list(map("{} {} {}".format, *(pairs.T + 1).tolist(), weights.tolist()))
    sizes = " ".join(map(str, (size, size, *count)))
    copy = "\n".join([f"%%MatrixMarket matrix {layout} real {symmetry}", sizes, *body, ""])
    return replace(Entries.of_matrix(mmread(io.StringIO(copy)), names), default=None)
