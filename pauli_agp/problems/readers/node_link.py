"""Graphs as JSON: node-link data from networkx, rustworkx or D3, or an "edge list"."""

from collections.abc import Hashable
from typing import Any

from pauli_agp.errors import InputError
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.polynomials import in_order
from pauli_agp.problems.readers.attributed import Attributes, weighted_graph
from pauli_agp.problems.readers.documents import label, parse_object


def read(data: bytes) -> Graph:
    """Read a graph. Its vertices are in the order of "nodes", if that is there."""
    document = parse_object(data)
    lists = [document[key] for key in ("edges", "links", "edge list") if key in document]
    nodes = document.get("nodes")
    if len(lists) != 1 or not isinstance(lists[0], list) or not isinstance(nodes, list | None):
        raise InputError(
            'A graph as JSON has one list of "edges" or "links", and may list its "nodes". '
            "Save it with networkx.node_link_data."
        )
    edges = [_edge(entry) for entry in lists[0]]
    if nodes is None:
        nodes = in_order(end for edge in edges for end in edge[:2])
    vertices = dict(_node(entry, k) for k, entry in enumerate(nodes))
    if len(vertices) < len(nodes):
        raise InputError("Two nodes have the same id. Rename one.")
    return weighted_graph(vertices, edges, directed=bool(document.get("directed")))


def _node(entry: Any, position: int) -> tuple[Hashable, Attributes]:
    if not isinstance(entry, dict):
        return label(entry), {}
    return label(entry.get("id", position)), _attributes(entry)


def _edge(entry: Any) -> tuple[Hashable, Hashable, Attributes]:
    match entry:
        case {"source": u, "target": v} | {"nodes": [u, v]}:
            rest: Any = {key: entry[key] for key in entry if key not in ("source", "target")}
            return label(u), label(v), _attributes(rest)
        case [u, v]:
            return label(u), label(v), {}
        case [u, v, rest]:
            return label(u), label(v), rest if isinstance(rest, dict) else {"weight": rest}
    raise InputError(
        f'{str(entry)[:60]} is no edge of two nodes. Write one as {{"source": 0, "target": 1}}. '
        'Terms on more or fewer variables make a polynomial: {"(0, 1, 2)": 3, "(0,)": 1}.'
    )


def _attributes(entry: dict[str, Any]) -> Attributes:
    """The attributes, which rustworkx keeps under "data"."""
    return entry["data"] if isinstance(entry.get("data"), dict) else entry
