"""Layered circuits of a set depth, for the scripts that measure evaluators."""

from pauli_agp.qaoa.budget.builder import RampBuilder
from pauli_agp.qaoa.budget.outlines import Outline, by_strength, repeated
from pauli_agp.qaoa.budget.shapes import Shapes
from pauli_agp.qaoa.circuits.blocks import group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from tt_agp import Problem


def builder_and_outline(
    problem: Problem, reps: int, share: float = 1.0
) -> tuple[RampBuilder, Outline]:
    """Return what makes a run's circuits, and so many layers of the strongest share of the cost."""
    cost = terms_of(problem.cost)
    blocks = by_strength(group_into_blocks(cost), cost)
    route = coloured_route(blocks[: round(share * len(blocks))])
    return RampBuilder(Shapes(problem, blocks)), repeated(route, reps)
