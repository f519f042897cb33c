"""The short loops of a graph."""

from collections.abc import Iterator, Sequence
from typing import Any

import rustworkx

Loop = tuple[int, ...]

_LONGEST = 48
_STEPS = 2000  # the most that the loops may measure together, and
_STEPS_A_SITE = 12  # so much more for each site


def short_loops(neighbours: Sequence[Sequence[int]]) -> tuple[list[Loop], bool]:
    """Return all loops up to some length, and whether those are all that have up to 48 sites."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.extend_from_edge_list([(a, b) for a, others in enumerate(neighbours) for b in others])
    numbers: Any = rustworkx.core_number(graph)
    core = {site for site, number in numbers.items() if number > 1}  # no loop passes the others
    neighbours = [[site for site in others if site in core] for others in neighbours]
    loops: list[Loop] = []
    left = _STEPS + _STEPS_A_SITE * len(neighbours)
    for length in range(3, min(_LONGEST, len(core)) + 1):
        shorter = len(loops)
        for start in sorted(core):
            for loop in _loops_from(neighbours, start, length):
                loops.append(loop)
                left -= length
                if left < 0:
                    return loops[:shorter], False
    return loops, True


def _loops_from(neighbours: Sequence[Sequence[int]], start: int, length: int) -> Iterator[Loop]:
    """Yield once each loop of this length whose lowest site is `start`, as two halves that meet."""
    paths: list[Loop] = [(start,)]
    for _ in range((length + 1) // 2):
        shorter = paths
        paths = [(*p, to) for p in paths for to in neighbours[p[-1]] if to > start and to not in p]
    returns: dict[int, list[Loop]] = {}
    for path in shorter if length % 2 else paths:
        returns.setdefault(path[-1], []).append(path)
    for out in paths:
        for back in returns.get(out[-1], ()):
            if out[1] < back[1] and set(out).isdisjoint(back[1:-1]):
                yield out + back[-2:0:-1]
