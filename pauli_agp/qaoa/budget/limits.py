"""A budget, and the outlines that fill it. Each is priced by the gates that synthesis emits."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, takewhile
from typing import NamedTuple

from pauli_agp.errors import InputError
from pauli_agp.qaoa.budget.outlines import Outline, by_strength, repeated, strongest, weight
from pauli_agp.qaoa.circuits.blocks import Route, Swap, Terms
from pauli_agp.qaoa.circuits.gates import Size

MOST_LAYERS = 64

_DEPTH_STEP = 1.4
_MEASURED_LAYERS = 4
_LIKELY_WEIGHT = 0.975  # the share of Σc² that the best circuits tend to keep


class Budget(NamedTuple):
    """The most two-qubit gates, and the greatest depth in those gates. None is no limit."""

    gates: int | None = None
    depth: int | None = None

    def use(self, size: Size) -> float:
        """Return the share of the tighter limit that a circuit takes. Above 1 it does not fit."""
        pairs = zip(size, self, strict=True)
        return max(((used + 1) / (most + 1) for used, most in pairs if most is not None), default=0)

    def halvings(self, layer: Size) -> list["Budget"]:
        """Return this budget, halved again and again down to half a layer, the smallest first.

        So the list of a budget holds that of its half. Budgets that only add room for more than
        `MOST_LAYERS` are left out.
        """
        half = Budget(*(most and most // 2 for most in self))
        if half == self or not layer.gates or half.use(layer) > 2:
            return [self]
        return half.halvings(layer) + [self] * (half.use(layer) * MOST_LAYERS > 1)

    def require(self, size: Size, circuit: str, remedy: str = "") -> None:
        """Raise InputError unless a circuit of this size fits."""
        limits = ("takes {:,} two-qubit gates", "gates"), ("has a two-qubit depth of {:,}", "depth")
        for needed, most, (fact, name) in zip(size, self, limits, strict=True):
            if most is not None and needed > most:
                raise InputError(
                    f"{circuit} {fact.format(needed)}, and max_two_qubit_{name} is {most:,}. "
                    f"Allow at least {needed:,}{remedy}."
                )


class Allocator:
    """Fills a budget with layers.

    Args:
        budget: The limits.
        measure: Gives the size of an outline's circuit.
    """

    def __init__(self, budget: Budget, measure: Callable[[Outline], Size]) -> None:
        self.budget, self.measure = budget, measure

    def deepest(self, route: Route) -> int:
        """Return the most layers of a route that fit, which may be none."""
        return largest(lambda reps: self._use_of(route, reps), MOST_LAYERS)

    def filled(self, route: Route) -> Outline | None:
        """Return the most layers of a route, after as much of one more as fits."""
        reps = self.deepest(route)
        if reps in (0, MOST_LAYERS):
            return repeated(route, reps) if reps else None
        extra = _largest_between(lambda k: self._use(repeated(route, reps, k)), len(route.steps))
        return repeated(route, reps, extra)

    def part(self, route: Route, cost: Terms) -> Route:
        """Return as much of a route as fits in one layer, which may be no step."""
        if route.layout is None:
            outline = self.thinned(route, cost, 1)
            return Route(outline.layers[0] if outline else ())

        def first(count: int) -> Route:
            return route._replace(steps=route.steps[:count])

        count = largest(lambda count: self._use_of(first(count), 1), len(route.steps))
        while count and isinstance(route.steps[count - 1], Swap):
            count -= 1
        return first(count)

    def thinned(self, route: Route, cost: Terms, reps: int) -> Outline | None:
        """Return so many layers of the strongest blocks that fit, on all-to-all couplings."""
        blocks = by_strength(route.blocks, cost)
        degree = max(Counter(q for block in blocks for q in block.qubits).values(), default=0)

        def fullest(degree: int) -> Route:
            count = largest(
                lambda count: self._use_of(strongest(blocks, count, degree), reps), len(blocks)
            )
            return strongest(blocks, count, degree)

        degrees = [degree]
        if self.budget.depth is not None:
            shallow = Budget(depth=self.budget.depth)
            safe = largest(
                lambda d: shallow.use(self._size(strongest(blocks, len(blocks), d), reps)), degree
            )
            degrees = [safe, safe + 1][: 1 + (safe < degree)]
        best = max(map(fullest, degrees), key=lambda route: weight(route.blocks, cost))
        return repeated(best, reps) if best.steps else None

    def deeper_and_shallower(self, route: Route, cost: Terms) -> list[Iterable[Outline]]:
        """Return outlines of ever more layers, and of ever fewer, from a likely number on."""
        outlines = [outline for outline in [self.filled(route)] if outline]
        thinner = filter(None, (self.thinned(route, cost, p) for p in deeper(self.deepest(route))))
        for outline in thinner:
            blocks = Route(outline.layers[0]).blocks
            if weight(blocks, cost) < _LIKELY_WEIGHT * weight(route.blocks, cost):
                return [chain(outlines[-1:], [outline], thinner), outlines[-2::-1]]
            outlines.append(outline)
        return [outlines[::-1]]

    def around(self, route: Route, cost: Terms, reps: int) -> list[Iterable[Outline | None]]:
        """Return outlines of more layers than `reps`, and then those of as many and ever fewer."""
        deepest = self.deepest(route)
        more = (self.thinned(route, cost, p) for p in deeper(max(reps, deepest)))
        depths = [p for p in deeper(deepest) if p < reps] + [reps] * (reps > deepest)
        fewer = (self.thinned(route, cost, p) for p in depths[::-1])
        return [takewhile(bool, more), chain(fewer, map(self.filled, [route]))]

    def _use_of(self, route: Route, reps: int) -> float:
        return self.budget.use(self._size(route, reps))

    def _size(self, route: Route, reps: int) -> Size:
        """Every two more layers add the same gates, though not always the same depth."""
        if reps <= _MEASURED_LAYERS or self.budget.depth is not None:
            return self.measure(repeated(route, reps))
        least = 2 - reps % 2
        few, more = (self.measure(repeated(route, p)) for p in (least, least + 2))
        return Size(*(a + (b - a) * (reps - least) // 2 for a, b in zip(few, more, strict=True)))

    def _use(self, outline: Outline) -> float:
        return self.budget.use(self.measure(outline))


def deeper(reps: int) -> Iterator[int]:
    """Yield more layers than `reps`, in growing steps."""
    while (reps := max(round(reps * _DEPTH_STEP), reps + 1)) <= MOST_LAYERS:
        yield reps


def largest(use: Callable[[int], float], most: int) -> int:
    """Return the last k from 1 to `most` with use(k) ≤ 1, or 0.

    Sizes grow about linearly, so interpolation finds it in a few trials. It never tries a k much
    past the answer, whose circuit could be many times the budget.
    """
    return _interpolate(use, (0, 0.0), (most + 1, math.inf))


def _largest_between(use: Callable[[int], float], most: int) -> int:
    """Return `largest` for sizes that start near the limit, and end not far above it."""
    return most if (end := use(most)) <= 1 else _interpolate(use, (0, use(0)), (most, end))


def _interpolate(
    use: Callable[[int], float], low: tuple[int, float], high: tuple[int, float]
) -> int:
    trials = 0
    while high[0] - low[0] > 1:
        if math.isinf(high[1]):
            guess = max(low[0] / low[1] + 1, 1.1 * low[0]) if low[1] else 2 * low[0]
        else:
            share = (1 - low[1]) / (high[1] - low[1]) if trials % 3 else 0.5
            guess = low[0] + share * (high[0] - low[0])
        k = min(max(int(guess), low[0] + 1), high[0] - 1)
        trial, trials = (k, use(k)), trials + 1
        low, high = (trial, high) if trial[1] <= 1 else (low, trial)
    return low[0]
