"""Graphs whose vertices and edges carry named attributes, as in GML, GraphML and JSON."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.matrices import weight_name
from pauli_agp.problems.model import check_size, real_array
from pauli_agp.problems.readers.source import UNDECODABLE
from pauli_agp.problems.readers.text import is_number

Attributes = Mapping[str, Any]


def weighted_graph(
    vertices: Mapping[Hashable, Attributes],
    edges: Sequence[tuple[Hashable, Hashable, Attributes]],
    *,
    directed: bool,
) -> Graph:
    """Find the weights among the attributes. What has none has 1."""
    if directed:
        raise InputError(
            "The graph is directed, and the objectives are for undirected ones. If the directions "
            "mean nothing, mark the graph as undirected; opposite edges then add up."
        )
    check_size(len(vertices), len(edges))
    position = {name: k for k, name in enumerate(vertices)}
    for name in (end for edge in edges for end in edge[:2] if end not in position):
        raise InputError(f"An edge ends at {str(name)[:60]!r}, which is no node. List it as one.")
    names = list(dict.fromkeys(name for *_, data in edges for name in data))
    numeric: set[str] = set()
    for *_, data in edges:
        numeric.update(name for name in data.keys() - numeric if is_number(str(data[name])))
    key = weight_name(names, [name for name in names if name in numeric])
    triples = [(position[u], position[v], _weight(data.get(key, 1))) for u, v, data in edges]
    graph = Graph.from_edges(list(vertices), triples)
    gains = [_vertex_weight(data) for data in vertices.values()]
    return replace(graph, vertex_weights=real_array(np.array(gains), "The weights of the nodes"))


def from_networkx(graph: Any) -> Graph:
    """Convert what networkx has parsed, which keeps the file's default attributes apart."""
    node, edge = (graph.graph.get(f"{part}_default") for part in ("node", "edge"))
    node, edge = (default if isinstance(default, dict) else {} for default in (node, edge))
    return weighted_graph(
        {name: node | data for name, data in graph.nodes(data=True)},
        [(u, v, edge | data) for u, v, data in graph.edges(data=True)],
        directed=graph.is_directed(),
    )


def check_names(graph: Graph) -> Graph:
    """Refuse names in a code page that we would have to guess."""
    if any(UNDECODABLE in str(name) for name in graph.vertices):
        raise InputError("The name of a node is not in UTF-8. Save the file as UTF-8.")
    return graph


@contextmanager
def parsing(format: str) -> Iterator[None]:
    """Report a fault that networkx meets, which it may raise as an error of any type."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"This is no valid {format}: {reason}. Mend or export it again.") from None


def _vertex_weight(data: Attributes) -> float:
    """A vertex's weight, in any letter case. Its other numbers are often only categories."""
    spelt = (value for name, value in data.items() if name.lower() == "weight")
    return _weight(data.get("weight", next(spelt, 1)))


def _weight(value: Any) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    if not is_number(text := str(value).strip()) or not text.isascii() or set(text) & set(",dD"):
        raise InputError(f"The weight {text[:60]!r} is no number. Give one such as -1.5.")
    return float(text)
