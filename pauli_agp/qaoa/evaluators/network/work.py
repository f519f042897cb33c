"""What a program costs, counted from the sizes of its steps, and how threads share it."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.evaluators.network.program import NetworkProgram

StepRange = tuple[int, int]  # its first step, and the step after its last


class Sizes(NamedTuple):
    """For each step: the rows of its two matrices, and its bond before and after.

    They are floats, since those of a dense graph would overflow. A measurement has no bond after.
    """

    first: np.ndarray
    second: np.ndarray
    old: np.ndarray
    new: np.ndarray

    @property
    def seconds(self) -> np.ndarray:
        """The nominal time of each step."""
        order = self._order
        products = 4 * self.old * (self.first + self.second + 2 * order) * (self.old + self.new)
        return (
            effort.NETWORK_STEP
            + effort.NETWORK_PRODUCT * products
            + effort.NETWORK_ELEMENT * order**2
        )

    @property
    def largest(self) -> float:
        """The most numbers in one tensor."""
        return 2 * float((np.maximum(self.first, self.second) * self.new).max())

    @property
    def tape(self) -> float:
        """The bytes that a gradient keeps from its way forwards."""
        rows = self.first + self.second + 4 * self.old + 6 * self.new + 2 * self._order
        return float((2000 + 32 * self.old * rows).sum())

    @property
    def _order(self) -> np.ndarray:
        return 2 * np.minimum(self.second, 2 * self.old) * (self.new > 0)


def greatest_sizes(program: NetworkProgram, bond: int) -> Sizes:
    """Return the sizes that the steps reach if nothing but `bond` cuts them."""
    table = program.table
    edges = table.edges.tolist()
    edges_of = [edges[start:stop] for start, stop in pairwise(table.first_leg.tolist())]
    bonds = [1.0] * (len(edges) // 2)
    sizes = []
    for step, leg in zip(program.steps, table.legs[:, 0].tolist(), strict=True):
        old, new = bonds[edges[leg]], 0.0
        a, b = (math.prod([bonds[edge] for edge in edges_of[site]]) / old for site in step.sites)
        if not step.measures:
            new = min(2 * a, 2 * b, old * step.operator_rank, bond * (1 + step.wide))
            bonds[edges[leg]] = new
        sizes.append((a, b, old, new))
    return Sizes(*np.array(sizes, float).T)


def stages(levels: np.ndarray, seconds: np.ndarray, threads: int) -> list[list[StepRange]]:
    """Cut the steps into stages, whose tasks share no site. Light levels are joined in one task."""
    clock, longest = np.append(0, np.cumsum(seconds)), effort.LONGEST_CALL
    ends = [*(np.flatnonzero(np.diff(levels)) + 1).tolist(), len(levels)]
    found: list[list[StepRange]] = []
    for start, stop in pairwise([0, *ends]):
        length = clock[stop] - clock[start]
        calls = threads * math.ceil(length / threads / longest)
        pieces = min(int(length / effort.NETWORK_TASK), calls)
        if pieces > 1:
            times = clock[start] + length * np.arange(1, pieces) / pieces
            found.append(list(pairwise(sorted({start, *clock.searchsorted(times).tolist(), stop}))))
        elif found and len(found[-1]) == 1 and clock[stop] - clock[found[-1][0][0]] < longest:
            found[-1] = [(found[-1][0][0], stop)]
        else:
            found.append([(start, stop)])
    return found
