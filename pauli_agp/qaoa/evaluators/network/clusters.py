"""What a network misses where short loops crowd, from statevectors of small clusters of qubits.

There the loop series diverges, since every loop touches others. But a term's mean depends mostly
on the gates near it. So the circuit is cut down to a cluster around a few terms, and run both
exactly and on a network. The difference is what loops and truncation do to those terms. The
cluster's open boundary disturbs both runs alike, and largely cancels.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pauli_agp.qaoa.circuits.blocks import String, Terms
from pauli_agp.qaoa.evaluators.network.program import NetworkProgram, Rotations
from pauli_agp.qaoa.evaluators.network.simple_update import SimpleUpdate
from pauli_agp.qaoa.evaluators.statevector.engine import Engine
from pauli_agp.qaoa.evaluators.statevector.program import Product, StatevectorProgram
from pauli_agp.threads import map_threads

_CENTRE = 4  # qubits whose terms share a cluster: a plaquette
SIZES = (12, 20)  # on a square lattice, the plaquette with its neighbours, and four by five


def cluster_corrections(network: SimpleUpdate, parameters: np.ndarray) -> np.ndarray:
    """Return what each cluster adds to a network's energy, in a row for each of `SIZES`."""
    program = network.program

    def corrections(cluster: tuple[Terms, list[int]]) -> list[float]:
        terms, sites = cluster
        parts = (_restricted(program, terms, sites[:size]) for size in SIZES)
        return [_exact(part, parameters) - _on(network, part, parameters) for part in parts]

    return np.transpose(map_threads(corrections, list(_clusters(program))))


def _clusters(program: NetworkProgram) -> Iterator[tuple[Terms, list[int]]]:
    """Share out the terms. Yield each share with the sites around it, the nearest first."""
    graph, left = program.graph, dict(program.terms)
    adjacency = graph.adjacency()

    def grown(centre: Sequence[int], size: int) -> list[int]:
        """Add sites that are near the centre, and that close loops."""
        distances = dijkstra(adjacency, indices=centre, unweighted=True).mean(axis=0)
        sites = list(centre)
        while len(sites) < size:
            links = Counter(b for a in sites for b in graph.neighbours[a] if b not in sites)
            if not links:
                break
            sites.append(max(links, key=lambda b: (links[b] - distances[b], links[b], b)))
        return sites

    for string in sorted(program.terms, key=lambda s: (-len(s.qubits), s.qubits)):
        if string in left:
            centre = grown(string.qubits, _CENTRE)
            own = [other for other in left if set(other.qubits).issubset(centre)]
            yield {other: left.pop(other) for other in own}, grown(centre, SIZES[-1])


def _restricted(program: NetworkProgram, terms: Terms, sites: list[int]) -> Rotations:
    """Return the rotations within these sites, which are numbered afresh, with these terms."""
    whole, place = program.rotations, {site: k for k, site in enumerate(sorted(sites))}
    is_inside = set(sites).issuperset

    def moved(string: String) -> String:
        return String(string.letters, tuple(place[qubit] for qubit in string.qubits))

    kept = [k for k, string in enumerate(whole.strings) if is_inside(string.qubits)]
    edges = {String("ZZ", edge): 0.0 for edge in program.graph.edges if is_inside(edge)}
    start = whole.start and [
        entry._replace(string=moved(entry.string))
        for entry in whole.start
        if is_inside(entry.string.qubits)
    ]
    return whole._replace(
        num_qubits=len(sites),
        terms={moved(string): value for string, value in (edges | terms).items()},
        strings=[moved(whole.strings[k]) for k in kept],
        weights=whole.weights[kept],
        start=start,
    )


def _exact(part: Rotations, parameters: np.ndarray) -> float:
    strings, angles, state = list(part.strings), part.weights @ parameters, None
    if part.start is not None:
        strings[:0] = (entry.string for entry in part.start)
        angles = np.append([entry.value for entry in part.start], angles)
        state = np.eye(1, 1 << part.num_qubits)[0]
    circuit = Product(strings, csr_array(angles[:, None]))
    program = StatevectorProgram(part.num_qubits, part.terms, [circuit], state)
    return Engine(program, np.float32).energy(np.ones(1))


def _on(network: SimpleUpdate, part: Rotations, parameters: np.ndarray) -> float:
    return SimpleUpdate(NetworkProgram(part), network.bond, network.cutoff).run(parameters).energy
