"""What is to be routed, and the form in which routers answer.

The blocks of a layer may come in any order. So a router only has to find a layout and a sequence of
swaps in the course of which every block is *ready* at some time: the device joins all its
couplings. A block's *gap* is the number of couplings too many on the paths between its variables.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pauli_agp.qaoa.circuits.blocks import Block
from pauli_agp.qaoa.circuits.device import Device


class Itinerary(NamedTuple):
    """The qubit on which each variable starts, and the pairs of qubits that are then swapped."""

    layout: tuple[int, ...]
    swaps: tuple[tuple[int, int], ...] = ()

    def layouts(self) -> Iterator[np.ndarray]:
        """Yield the layout at the start, and after each swap."""
        layout = np.array(self.layout)
        yield layout
        for swap in self.swaps:
            layout = swapped(layout, *swap)
            yield layout

    def section(self, start: int, stop: int) -> "Itinerary":
        """Return the part that makes only the swaps from `start` up to `stop`."""
        *_, layout = Itinerary(self.layout, self.swaps[:start]).layouts()
        return Itinerary(tuple(layout.tolist()), self.swaps[start:stop])


class RoutingTask:
    """Blocks to be routed on a device.

    Attributes:
        ends: The two variables of each coupling, block after block.
        offsets: The row of `ends` at which each block begins, and then the number of rows.
    """

    def __init__(self, blocks: Sequence[Block], num_variables: int, device: Device) -> None:
        self.blocks, self.num_variables, self.device = list(blocks), num_variables, device
        couplings = [block.couplings for block in blocks]
        self.ends = np.array([pair for own in couplings for pair in own], int).reshape(-1, 2)
        self.offsets = np.cumsum([0, *map(len, couplings)])

    def gaps(self, layouts: np.ndarray) -> np.ndarray:
        """Return the gap of each block, for one layout or for each row of several."""
        first, second = (layouts[..., variables] for variables in self.ends.T)
        return np.add.reduceat(self.device.distances[first, second] - 1, self.offsets[:-1], -1)

    def missed(self, itinerary: Itinerary) -> np.ndarray:
        """Return, for each block, whether it is never ready."""
        missed = np.ones(len(self.blocks), bool)
        for layout in itinerary.layouts():
            missed &= self.gaps(layout) > 0
        return missed

    def only(self, chosen: np.ndarray) -> "RoutingTask":
        """Return the task of the blocks that are marked."""
        blocks = [self.blocks[k] for k in np.flatnonzero(chosen)]
        return RoutingTask(blocks, self.num_variables, self.device)


def swapped(layout: np.ndarray, first: int | np.ndarray, second: int | np.ndarray) -> np.ndarray:
    """Return the layout after a swap of two qubits. Columns of qubits give a row for each."""
    return np.where(layout == first, second, np.where(layout == second, first, layout))
