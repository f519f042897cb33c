"""The graph of a cost, which has a tensor on each site and a bond on each edge."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import sparse

from pauli_agp.ordering import short_order
from pauli_agp.qaoa.circuits.blocks import String
from pauli_agp.qaoa.evaluators.protocol import UnsupportedAnsatzError

_MOST_QUBITS = 4  # in one string
_MOST_NEIGHBOURS = 10
_WIDEST_STRIP = 3  # sites; on a wider one, a matrix product state is too dear for a search
_REMEDY = 'Use search="auto", or a statevector if it fits.'

Edge = tuple[int, int]


class CouplingGraph:
    """The pairs that a cost couples, and as few more edges as connect each of its longer terms.

    Attributes:
        neighbours: Those of each site, in the order of its tensor's legs. A qubit that has none is
            joined to an extra site, so that everything acts on an edge.
    """

    def __init__(self, strings: Iterable[String], num_qubits: int) -> None:
        self.neighbours: list[list[int]] = [[] for _ in range(num_qubits)]
        for string in sorted(strings, key=lambda string: len(string.qubits)):
            _check_length(string)
            self._connect(string.qubits)
        if (degree := max(map(len, self.neighbours))) > _MOST_NEIGHBOURS:
            raise too_dense(degree)
        for qubit in range(num_qubits):
            if not self.neighbours[qubit]:
                self.neighbours[qubit].append(len(self.neighbours))
                self.neighbours.append([qubit])

    @property
    def edges(self) -> list[Edge]:
        """Each edge once, with its lower site first."""
        return [(a, b) for a, others in enumerate(self.neighbours) for b in others if a < b]

    def adjacency(self) -> sparse.csr_array:
        """Return the matrix with a 1 for each two neighbours."""
        ends = np.cumsum([0, *map(len, self.neighbours)], dtype=np.int32)
        others = np.concatenate(self.neighbours, dtype=np.int32)
        return sparse.csr_array((np.ones(len(others)), others, ends))

    @property
    def has_crowded_loops(self) -> bool:
        """Whether triangles and squares are so many that they touch, as on a lattice."""
        adjacency = self.adjacency()
        paths = sparse.triu(adjacency @ adjacency, 1)  # of two edges, between each two sites
        triangles, squares = (paths * adjacency).sum() / 3, paths.data @ (paths.data - 1) / 4
        return bool(3 * triangles + 4 * squares >= len(self.neighbours))

    def tree(self, string: String) -> list[Edge]:
        """Return edges that span a string, each as (leaf, parent) once those before are removed."""
        _check_length(string)
        sites, edges = self._grow(string.qubits)
        if len(sites) < len(string.qubits):
            raise UnsupportedAnsatzError(
                f"The circuit rotates about {_name(string)}, whose qubits the cost does not "
                f"connect, so a tensor network on the cost's graph cannot hold it. {_REMEDY}"
            )
        return edges[::-1]

    def _grow(self, qubits: Sequence[int]) -> tuple[list[int], list[Edge]]:
        """Search breadth first among these qubits."""
        sites, edges = [qubits[0]], []
        for parent in sites:
            for qubit in qubits:
                if qubit not in sites and parent in self.neighbours[qubit]:
                    sites.append(qubit)
                    edges.append((qubit, parent))
        return sites, edges

    def _connect(self, qubits: Sequence[int]) -> None:
        while len(joined := self._grow(qubits)[0]) < len(qubits):
            gaps = [(a, b) for a, b in combinations(qubits, 2) if (a in joined) != (b in joined)]
            a, b = min(gaps, key=lambda gap: sum(len(self.neighbours[site]) for site in gap))
            self.neighbours[a].append(b)
            self.neighbours[b].append(a)


@lru_cache(maxsize=4)  # every circuit of a run has the same cost
def strip_order(strings: tuple[String, ...], num_qubits: int) -> list[int] | None:
    """Return the sites in order, if the strings' graph is a narrow strip of crowded loops."""
    graph = CouplingGraph(strings, num_qubits)
    if not graph.has_crowded_loops:
        return None
    order = short_order(graph.adjacency())
    place = np.argsort(order)
    places = [place[[site, *others]] for site, others in enumerate(graph.neighbours)]
    first, last = np.array([(near.min(), near.max()) for near in places]).T
    # All entanglement across a cut passes through the sites that touch it, on either side.
    sides = ((place, last), (first, place))
    touching = [np.cumsum(_tally(starts) - _tally(stops)) for starts, stops in sides]
    return order.tolist() if np.minimum(*touching).max() <= _WIDEST_STRIP else None


def _tally(places: np.ndarray) -> np.ndarray:
    return np.bincount(places, minlength=len(places))


def too_dense(degree: int) -> UnsupportedAnsatzError:
    """Return the error for a graph whose tensors would be too large."""
    return UnsupportedAnsatzError(
        f"A qubit is coupled to {degree} others, which is too many for a tensor network. {_REMEDY}"
    )


def _check_length(string: String) -> None:
    if len(string.qubits) > _MOST_QUBITS:
        raise UnsupportedAnsatzError(
            f"A tensor network takes terms on at most {_MOST_QUBITS} qubits, "
            f"not {_name(string)}. {_REMEDY}"
        )


def _name(string: String) -> str:
    return " ".join(f"{letter}{qubit}" for letter, qubit in zip(*string, strict=True))
