"""GraphML graphs, which networkx parses."""

import re
from typing import Any

import networkx

from pauli_agp.errors import InputError
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.readers.attributed import check_names, from_networkx, parsing
from pauli_agp.problems.readers.source import decode

_NAMESPACE = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"'


class _Reader(networkx.GraphMLReader):
    """networkx's reader, which by itself ignores the default of a key for all elements."""

    def find_graphml_keys(self, graph_element: Any) -> tuple[dict, dict]:
        keys, defaults = super().find_graphml_keys(graph_element)
        shared = {}
        for name in [name for name in defaults if keys[name]["for"] in ("all", None)]:
            for part in ("node", "edge"):
                keys[name, part], shared[name, part] = keys[name] | {"for": part}, defaults[name]
        return keys, shared | defaults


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
        graphs = list(_Reader(force_multigraph=True)(string=text))
    if not graphs:
        raise InputError("The XML holds no graph in GraphML's namespace. Export it again.")
    return check_names(from_networkx(graphs[0]))
