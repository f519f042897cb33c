"""GML graphs, which networkx parses."""

import re
from dataclasses import replace

import networkx

from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.readers.attributed import check_names, from_networkx, parsing
from pauli_agp.problems.readers.source import decode

# networkx would read 1e-05 as a 1 and then an attribute called e.
_BARE_EXPONENT = re.compile(r'"[^"]*"|(?<![\w.])([0-9]+)(?=[eE][+-]?[0-9])')


def read(data: bytes) -> Graph:
    """Read a graph. Its vertices go by their labels, if those differ, and else by their ids."""
    text = _BARE_EXPONENT.sub(lambda found: found[0] + ".0" * bool(found[1]), decode(data))
    with parsing("GML"):
        parsed = networkx.parse_gml(text, label=None)
    graph = from_networkx(parsed)
    labels = [label for _, label in parsed.nodes(data="label") if isinstance(label, str | int)]
    named = len(set(labels)) == len(parsed)
    return check_names(replace(graph, vertices=labels) if named else graph)
