"""Outlines of circuits: which of the cost's blocks each layer holds, and in which order.

Every second layer goes backwards. That undoes a route's swaps, and lets the pairs that end one
layer share their two CX gates with the same pairs at the start of the next.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple

from pauli_agp.qaoa.circuits.blocks import Block, Route, RouteStep, Swap, Terms
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.synthesis import final_layout


class Outline(NamedTuple):
    """A circuit before its coefficients are known.

    Attributes:
        layers: The steps of each layer.
        layout: The device's qubit for each variable at the start, or None without a device.
    """

    layers: tuple[tuple[RouteStep, ...], ...]
    layout: tuple[int, ...] | None = None


def repeated(route: Route, reps: int, extra: int = 0) -> Outline:
    """Repeat a route, after a partial layer of `extra` steps that leads into its start.

    The partial layer comes first, where the qubits that it misses are still in the mixer's ground
    state and take no harm from its mixer.
    """
    layers = [route.steps[:: -1 if layer % 2 else 1] for layer in range(reps)]
    lead = tuple(dropwhile(lambda step: isinstance(step, Swap), route.steps[:extra][::-1]))
    if not lead:
        return Outline(tuple(layers), route.layout)
    layout = route.layout and final_layout(lead[::-1], route.layout)
    return Outline((lead, *layers), layout)


def weight(blocks: Sequence[Block], cost: Terms) -> float:
    """Return Σc² over the terms in these blocks."""
    return sum(cost[string] ** 2 for block in blocks for string in block.strings)


def by_strength(blocks: Sequence[Block], cost: Terms) -> list[Block]:
    """Return the blocks in falling order of weight per gate."""
    return sorted(blocks, key=lambda block: -weight([block], cost) / block.gates)


def strongest(blocks: Sequence[Block], count: int, degree: int) -> Route:
    """Return a route through the first `count` blocks that put at most `degree` on any qubit."""
    kept: list[Block] = []
    load = Counter[int]()
    for block in blocks:
        if len(kept) < count and all(load[qubit] < degree for qubit in block.qubits):
            kept.append(block)
            load.update(block.qubits)
    return coloured_route(kept)
