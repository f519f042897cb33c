"""dimod's COO text: `# vartype=SPIN`, then `i j bias`, where `i i` is a linear bias."""

import re

from pauli_agp.problems.polynomials import Polynomial
from pauli_agp.problems.readers.text import Text, is_number


def read(data: bytes) -> Polynomial:
    """Read a model. Without the comment, the user has to name its domain."""
    text, domain, terms = Text(data), None, []
    text.skip_titles(lambda line: is_number(line.fields[0]))
    for line in text.comments:
        if found := re.search(r"vartype\s*[:=]\s*(\w+)", line.text, re.I):
            if domain not in (None, found[1]):
                raise line.error("This is a second vartype. Keep one.")
            domain = found[1]
    for line in text.lines:
        if len(line.fields) != 3:
            raise line.unexpected("'i j bias'")
        ends = {text.whole(line, field, "An index", 0) for field in line.fields[:2]}
        terms.append((sorted(ends), text.number(line, line.fields[2])))
    return Polynomial(terms, domain)
