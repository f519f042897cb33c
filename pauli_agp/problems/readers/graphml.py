"""GraphML graphs, which networkx parses."""

import re

import networkx

from pauli_agp.errors import InputError
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.readers.attributed import check_names, from_networkx, parsing
from pauli_agp.problems.readers.source import decode

_NAMESPACE = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"'


def read(data: bytes) -> Graph:
    """Read a graph. Its vertices go by their ids."""
    text = decode(data).lstrip()
    if "<!ENTITY" in text.upper():
        raise InputError("The XML declares entities, which are never expanded. Write them out.")
    if len(re.findall(r"<(?:\w+:)?graph[\s>]", text)) > 1:
        raise InputError("The file holds several graphs, or nested ones. Save each on its own.")
    if "xmlns=" not in text:
        text = text.replace("<graphml", _NAMESPACE, 1)
    with parsing("GraphML"):
        parsed = networkx.parse_graphml(text, force_multigraph=True)
    return check_names(from_networkx(parsed))
