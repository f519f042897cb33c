"""The order of a layer's blocks where every qubit is coupled to every other.

Blocks of one colour share no qubit, so they run side by side. Every second layer takes the colours
backwards, and the pairs of the first and the last colour then merge across layers. So those two
colours are made as large as they can be.
"""

import random
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise, product

import rustworkx

from pauli_agp.qaoa.circuits.blocks import Block, Route

_TRIES_AN_EDGE = 30

Edge = tuple[int, ...]


def coloured_route(blocks: Sequence[Block]) -> Route:
    """Order the blocks by a colouring with few colours."""
    edges = [block.qubits for block in blocks]
    simple = all(len(edge) == 2 for edge in edges) and len(set(edges)) == len(edges)
    colours = _colour_edges(edges) if simple else _colour_greedily(edges)
    classes = defaultdict(list)
    for block, colour in zip(blocks, colours, strict=True):
        classes[colour].append(block)
    ranked = sorted(classes.values(), key=lambda same: -sum(b.kind == "pair" for b in same))
    # The first turn is at the end of the first layer, so the largest class goes there.
    return Route(tuple(block for same in ranked[1:] + ranked[:1] for block in same))


def _colour_greedily(supports: Sequence[Edge]) -> list[int]:
    sharing = defaultdict(list)
    for index, support in enumerate(supports):
        for qubit in support:
            sharing[qubit].append(index)
    conflicts = rustworkx.PyGraph(multigraph=False)
    conflicts.add_nodes_from(supports)
    conflicts.add_edges_from_no_data([p for ks in sharing.values() for p in combinations(ks, 2)])
    colours = rustworkx.graph_greedy_color(conflicts)
    return [colours[index] for index in range(len(supports))]


def _colour_edges(edges: Sequence[Edge]) -> list[int]:
    """Use as many colours as the highest degree, or one more where a short search finds no way."""
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in edges])
    degree = max(map(graph.degree, graph.node_indices()), default=0)
    colouring = _EdgeColouring()
    for index, colour in sorted(rustworkx.graph_misra_gries_edge_color(graph).items()):
        first, second = edges[index]
        colouring.paint(first, second, colour)
    colouring.drop_colour(degree, _TRIES_AN_EDGE * len(edges))
    colouring.enlarge((0, 1))
    return [colouring.colour[frozenset(edge)] for edge in edges]


class _EdgeColouring:
    """A proper colouring, changed by exchanging two colours along a path: a Kempe chain."""

    def __init__(self) -> None:
        self.colour: dict[frozenset[int], int] = {}
        self._neighbour: dict[int, dict[int, int]] = defaultdict(dict)  # by node, then colour

    def paint(self, a: int, b: int, colour: int) -> None:
        self.colour[frozenset((a, b))] = colour
        self._neighbour[a][colour], self._neighbour[b][colour] = b, a

    def drop_colour(self, last: int, tries: int) -> None:
        """Repaint the edges of the last colour with lower ones, as far as these tries go."""
        rng = random.Random(0)
        waiting = [sorted(edge) for edge, colour in self.colour.items() if colour == last]
        while waiting and tries:
            tries -= 1
            a, b = rng.sample(waiting.pop(rng.randrange(len(waiting))), 2)
            at_a, at_b = (self._free(node, last, rng) for node in (a, b))
            path = self._path(b, at_a, at_b)
            if path[-1] != a:
                self._exchange(path, at_a, at_b)
                self._exchange([a, b], last, at_a)
                continue
            # The chain closes an odd loop. Hand the last colour on to another edge, or shake.
            other = path[1]
            if last not in self._neighbour[other] and rng.random() < 0.5:
                self._exchange([a, b, other], last, at_a)
                waiting.append([b, other])
            else:
                third = rng.choice([colour for colour in range(last) if colour != at_b])
                self._exchange(self._path(b, third, at_b), third, at_b)
                waiting.append([a, b])

    def enlarge(self, favoured: tuple[int, ...]) -> None:
        """Exchange colours along every path on which that gains an edge for a favoured one."""
        gained = True
        while gained:
            gained = False
            for node, edges in self._neighbour.items():
                for wanted, other in product(favoured, sorted(edges.keys() - set(favoured))):
                    path = [node] if wanted in edges else self._path(node, other, wanted)
                    if len(path) % 2 == 0:
                        self._exchange(path, other, wanted)
                        gained = True

    def _free(self, node: int, count: int, rng: random.Random) -> int:
        return rng.choice([c for c in range(count) if c not in self._neighbour[node]])

    def _erase(self, a: int, b: int) -> None:
        colour = self.colour[frozenset((a, b))]
        del self._neighbour[a][colour], self._neighbour[b][colour]

    def _path(self, node: int, first: int, second: int) -> list[int]:
        """Follow the two colours in turn, from a node that lacks the second."""
        path = [node]
        while first in self._neighbour[path[-1]]:
            path.append(self._neighbour[path[-1]][first])
            first, second = second, first
        return path

    def _exchange(self, path: list[int], first: int, second: int) -> None:
        edges = list(pairwise(path))
        for edge in edges:
            self._erase(*edge)
        for k, edge in enumerate(edges):
            self.paint(*edge, first if k % 2 else second)
