"""Further swaps for the blocks that an itinerary misses, the nearest block first."""

import numpy as np
import rustworkx

from pauli_agp.errors import InputError
from pauli_agp.qaoa.circuits.blocks import Block
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.routing.task import Itinerary, RoutingTask, swapped

MOST_COUPLINGS = 1000  # with more, completing an itinerary from no swaps would take minutes

_NEAREST = 8  # blocks whose swaps are weighed at each step
_SITES = 200  # partial placements of a block that are kept at each step


def complete(task: RoutingTask, itinerary: Itinerary) -> Itinerary:
    """Return the itinerary, continued until every block has been ready."""
    *_, layout = itinerary.layouts()
    swaps, waiting = list(itinerary.swaps), task.missed(itinerary)
    while waiting.any():
        for swap in _next_swaps(task, layout, waiting):
            layout = swapped(layout, *swap)
            swaps.append(swap)
            waiting &= task.gaps(layout) > 0
    return Itinerary(itinerary.layout, tuple(swaps))


def _next_swaps(
    task: RoutingTask, layout: np.ndarray, waiting: np.ndarray
) -> list[tuple[int, int]]:
    """Of the swaps that narrow the least gap, return the one that helps all the blocks most."""
    gaps = task.gaps(layout)
    least = gaps[waiting].min()
    nearest = [task.blocks[k] for k in np.flatnonzero(waiting & (gaps == least))[:_NEAREST]]
    qubits = sorted({int(layout[variable]) for block in nearest for variable in block.qubits})
    swaps = np.array([(a, b) for a in qubits for b in sorted(task.device.graph.neighbors(a))])
    after = task.gaps(swapped(layout, swaps[:, :1], swaps[:, 1:]))[:, waiting]
    narrowing = np.flatnonzero(after.min(axis=1) < least)
    if not len(narrowing):  # a block of three or more can stand in its own way
        return _gather(nearest[0], layout, task.device)
    first, second = swaps[narrowing[np.sqrt(after[narrowing]).sum(axis=1).argmin()]].tolist()
    return [(first, second)]


def _gather(block: Block, layout: np.ndarray, device: Device) -> list[tuple[int, int]]:
    """Return swaps that take a block's variables to nearby qubits of the right shape."""

    def distance(site: dict[int, int]) -> int:
        return sum(device.distances[layout[variable], qubit] for variable, qubit in site.items())

    root = block.couplings[0][0]
    part = sorted(rustworkx.node_connected_component(device.graph, layout[root]))
    sites = [{root: qubit} for qubit in part]
    for pair in block.couplings:
        known, new = pair if pair[0] in sites[0] else pair[::-1]
        grown = (
            site | {new: qubit}
            for site in sites
            for qubit in sorted(device.graph.neighbors(site[known]))
            if qubit not in site.values()
        )
        if not (sites := sorted(grown, key=distance)[:_SITES]):
            count = len(block.qubits)
            raise InputError(
                f"A term on {count} variables needs a line of {count} coupled qubits, and none "
                "was found on the device. Use another device, or shorter terms."
            )
    graph = device.coupling_map(part).graph.to_undirected(multigraph=False)
    moves = {part.index(layout[variable]): part.index(q) for variable, q in sites[0].items()}
    return [(part[a], part[b]) for a, b in rustworkx.graph_token_swapper(graph, moves, 1, seed=0)]
