"""The routes of a cost on a device: that of all its terms, and cheaper ones of the strongest."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, compress, repeat

import numpy as np

from pauli_agp.qaoa.circuits.blocks import Block, Route, String, Terms, group_into_blocks
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.circuits.routing.annealing import Annealer
from pauli_agp.qaoa.circuits.routing.completion import MOST_COUPLINGS, complete
from pauli_agp.qaoa.circuits.routing.embedding import count_uses, embed, on_best_qubits
from pauli_agp.qaoa.circuits.routing.schedule import schedule
from pauli_agp.qaoa.circuits.routing.starts import first_itineraries
from pauli_agp.qaoa.circuits.routing.task import Itinerary, RoutingTask
from pauli_agp.qaoa.circuits.synthesis import synthesise

# A thinned route keeps what gains at least this share of the whole route's mean gain per gate.
_THRESHOLDS = (0.03, 0.1, 0.2, 0.35, 0.6, 1.0)
_LEAST_SAVING = 0.05  # of the gates, from one route to the next

# Temperatures at which an annealing starts, in gates: from no swaps, and from a good itinerary.
_HOT, _WARM = 2.0, 0.9
# Work is counted as in `kernels.anneal`. Small tasks get several short annealings, and large ones
# a few long ones.
_WORK = 1e4  # of one annealing, for each coupling and each variable squared
_WHOLE_WORK, _THINNED_WORK = 1.5e9, 2.5e8
_MOST_TRIES = 8


def routes(cost: Terms, num_qubits: int, device: Device) -> list[Route]:
    """Return the cheapest route found for the whole cost, and then thinner and thinner ones.

    A cost that fits the device's graph takes no swap. Each thinned route keeps as much of Σ J² as
    was found possible for its gates. Fields are in no route. The same input gives the same routes.

    Raises:
        InputError: If the device's connected parts are too small for the cost.
    """
    blocks = group_into_blocks(cost)
    uses = count_uses(pair for block in blocks for pair in block.couplings * 2)
    if (layout := embed(uses, num_qubits, device)) is not None:
        candidates = _in_place(blocks, cost, layout)
    else:
        device.check_connects(num_qubits)
        candidates = _with_swaps(RoutingTask(_narrow(blocks), num_qubits, device), cost)
    found = [next(candidates)]
    for route in candidates:
        if 0 < layer_size(route).gates <= (1 - _LEAST_SAVING) * layer_size(found[-1]).gates:
            found.append(route)
    return [on_best_qubits(route, device) for route in found] if layout is None else found


def layer_size(route: Route) -> Size:
    """Return the size of three layers, in which the pairs at either end have merged once."""
    steps = (*route.steps, *reversed(route.steps), *route.steps)
    return Size.of(synthesise(steps, repeat(0.0), route.layout or ()))


def _in_place(blocks: Sequence[Block], cost: Terms, layout: tuple[int, ...]) -> Iterator[Route]:
    gains, gates = _gains(blocks, cost), np.array([block.gates for block in blocks])
    for threshold in (0, *_THRESHOLDS):
        kept = gains * gates.sum() >= threshold * gains.sum() * gates
        yield coloured_route(list(compress(blocks, kept)))._replace(layout=layout)


def _with_swaps(task: RoutingTask, cost: Terms) -> Iterator[Route]:
    work = min(_WORK * task.num_variables**2 * len(task.ends), _WHOLE_WORK / 2)
    annealer = Annealer(task, np.full(len(task.blocks), math.inf))
    starts = [complete(task, start) for start in first_itineraries(task)]
    tried = [min(starts, key=annealer.price)]
    tries = min(_MOST_TRIES, int(_WHOLE_WORK / work)) if len(task.ends) <= MOST_COUPLINGS else 0
    for seed in range(tries):
        cooled = annealer.improve(Itinerary(tried[0].layout), work, _HOT, seed)
        tried.append(min((complete(task, found) for found in cooled), key=annealer.price))
    tried.append(annealer.improve(min(tried, key=annealer.price), work, _WARM, 0)[0])
    # The price knows nothing of the pairs that merge across layers.
    scheduled = {good: schedule(task, good) for good in sorted(tried, key=annealer.price)[:4]}
    best = min(scheduled, key=lambda itinerary: layer_size(scheduled[itinerary]))
    yield scheduled[best]

    gains, gates = _gains(task.blocks, cost), np.array([block.gates for block in task.blocks])
    mean_worths = gains / gains.sum() * annealer.price(best)
    sections = [section for start in starts for section in _sections(start)]
    for threshold in _THRESHOLDS:
        worths = mean_worths / threshold
        annealer = Annealer(task, worths)
        start = min((*_sections(best), *sections), key=annealer.price)
        for heat in (_HOT, _WARM):
            best = start = annealer.improve(start, min(work, _THINNED_WORK / 2), heat, 0)[0]
        yield schedule(task, best, optional=worths < gates)


def _sections(itinerary: Itinerary) -> Iterator[Itinerary]:
    count = len(itinerary.swaps)
    for length in sorted({count * eighths // 8 for eighths in range(9)}):
        yield itinerary.section(0, length)
        yield itinerary.section(count - length, count)


def _gains(blocks: Sequence[Block], cost: Terms) -> np.ndarray:
    return np.array([sum(cost[string] ** 2 for string in block.strings) for block in blocks])


def _narrow(blocks: Sequence[Block]) -> list[Block]:
    """Split the fans that need more than two neighbours, so that every block fits on a line."""
    narrow = [block for block in blocks if block.kind != "fan" or len(block.couplings) <= 2]
    wide = [block for block in blocks if block.kind == "fan" and len(block.couplings) > 2]
    strings = [string for block in wide for string in block.strings]
    pairs = dict.fromkeys(string for string in strings if len(string.qubits) == 2)
    for string in strings:
        if len(string.qubits) > 3:
            narrow.append(Block("ladder", (string,)))
        elif len(string.qubits) == 3:
            inside = (String("ZZ", pair) for pair in combinations(string.qubits, 2))
            fan, *_ = group_into_blocks([string, *(pair for pair in inside if pair in pairs)])
            narrow.append(fan)
            for taken in fan.strings:
                pairs.pop(taken, None)
    return narrow + group_into_blocks(pairs)
