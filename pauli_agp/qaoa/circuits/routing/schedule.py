"""From an itinerary to a route: the time at which each block acts.

A pair goes with a swap of its own variables where there is one, which saves two gates. Of the other
pairs, as many as can be go last and first, where they merge with the neighbouring layers. The rest
go where they add least to the depth.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import rustworkx

from pauli_agp.qaoa.circuits.blocks import Block, Route, RouteStep, Swap
from pauli_agp.qaoa.circuits.routing.task import Itinerary, RoutingTask, swapped


class _Slot(NamedTuple):
    """Steps that act together on some qubits, once `time` swaps have been made."""

    steps: tuple[RouteStep, ...]
    qubits: tuple[int, ...]
    time: int

    @property
    def gates(self) -> int:
        first = self.steps[0]
        return 3 if isinstance(first, Swap) else first.gates


def schedule(task: RoutingTask, itinerary: Itinerary, optional: np.ndarray | None = None) -> Route:
    """Return the route of the blocks that are ever ready. Optional ones come only if for free."""
    layouts = list(itinerary.layouts())
    pairs = {block.qubits: k for k, block in enumerate(task.blocks) if block.kind == "pair"}
    waiting = np.ones(len(task.blocks), bool) if optional is None else ~optional

    def slot(k: int, time: int) -> _Slot:
        block, waiting[k] = task.blocks[k], False
        return _Slot((block,), tuple(layouts[time][list(block.qubits)].tolist()), time)

    slots = []
    for time, swap in enumerate(itinerary.swaps, 1):
        moved = tuple(np.flatnonzero(layouts[time] != layouts[time - 1]).tolist())
        steps: tuple[RouteStep, ...] = (Swap(*swap),)
        if moved in pairs:
            steps += slot(pairs.pop(moved), time).steps
        slots.append(_Slot(steps, swap, time))
    outer = []
    for time in (len(layouts) - 1, 0):
        ready = waiting & (task.gaps(layouts[time]) == 0)
        outer.append(
            [slot(k, time) for k in _matching({p: k for p, k in pairs.items() if ready[k]})]
        )
    slots = outer[1] + slots + outer[0]
    rest, numbers = task.only(waiting), np.flatnonzero(waiting)
    if len(numbers):
        for k, ready in zip(numbers.tolist(), rest.gaps(np.array(layouts)).T == 0, strict=True):
            options = {time: slot(k, time) for time in np.flatnonzero(ready).tolist()}
            if options:
                _insert(slots, options, range(len(outer[1]), len(slots) - len(outer[0]) + 1))
    return _without_outer_swaps(slots, layouts[0])


def _matching(pairs: dict[tuple[int, ...], int]) -> list[int]:
    """Return as many of these blocks as share no variable."""
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in pairs])
    matched = rustworkx.max_weight_matching(graph, max_cardinality=True)
    return sorted(pairs[min(edge), max(edge)] for edge in matched)


def _insert(slots: list[_Slot], options: dict[int, _Slot], places: range) -> None:
    """Insert a block at the place where the longest chain of gates through it is shortest."""
    times = [0, *(slot.time for slot in slots)]
    choices = {place: options[times[place]] for place in places if times[place] in options}
    before = _depths(enumerate(slots), choices, 0)
    after = _depths(reversed(list(enumerate(slots))), choices, 1)
    place = min(choices, key=lambda at: before.get(at, 0) + after.get(at, 0))
    slots.insert(place, choices[place])


def _depths(
    slots: Iterable[tuple[int, _Slot]], choices: dict[int, _Slot], backwards: int
) -> dict[int, int]:
    """Return the depth that each choice's qubits have reached when the slots come to its place."""
    reached: dict[int, int] = {}
    depths = {}
    for place, slot in slots:
        depth = max(reached.get(qubit, 0) for qubit in slot.qubits) + slot.gates
        reached |= dict.fromkeys(slot.qubits, depth)
        if (beyond := place + 1 - backwards) in choices:
            depths[beyond] = max(reached.get(qubit, 0) for qubit in choices[beyond].qubits)
    return depths


def _without_outer_swaps(slots: Sequence[_Slot], layout: np.ndarray) -> Route:
    """Drop the swaps that nothing follows, and fold into the layout those that nothing precedes."""
    for backwards in (True, False):
        busy: set[int] = set()
        kept = []
        for slot in reversed(slots):
            if isinstance(slot.steps[0], Swap) and busy.isdisjoint(slot.qubits):
                slot = slot._replace(steps=slot.steps[1:])
                layout = layout if backwards else swapped(layout, *slot.qubits)
            if slot.steps:
                busy.update(slot.qubits)
                kept.append(slot)
        slots = kept
    steps: list[Block | Swap] = [step for slot in slots for step in slot.steps]
    return Route(tuple(steps), tuple(layout.tolist()))
