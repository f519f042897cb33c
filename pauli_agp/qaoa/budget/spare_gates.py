"""Gates that a fixed number of layers leaves over, and the terms of a solve that they go to."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pauli_agp.qaoa.budget.builder import RampBuilder
from pauli_agp.qaoa.budget.limits import Budget
from pauli_agp.qaoa.budget.outlines import Outline
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.potentials import Layer
from pauli_agp.qaoa.ramp import FusedRamp

POOL_POINTS = (0.25, 0.5, 0.75)  # where the backend solves, for strings to choose from

_CHEAPEST = 2  # the gates, and the depth, of a string on two qubits


def spare_gates(builder: RampBuilder, outline: Outline, budget: Budget) -> int:
    """Return about how many gates each layer could spend on strings of its own, or 0."""
    gates, depth = (
        math.inf if most is None else (most - used) // len(outline.layers)
        for used, most in zip(builder.size(outline), budget, strict=True)
    )
    if min(gates, depth) < _CHEAPEST or builder.shapes.max_weight < 2:
        return 0
    return int(min(gates, depth * builder.shapes.problem.num_qubits // 2))


def with_pools(builder: RampBuilder, pools: Sequence[Layer]) -> RampBuilder:
    """Return a builder whose generators may also hold the strings of these solutions."""
    strings = [s for pool in pools for s in terms_of(pool.generator.operator.to_qiskit())]
    return replace(builder, shapes=replace(builder.shapes, extra_strings=strings))


def fullest_ramp(builder: RampBuilder, outline: Outline, budget: Budget) -> FusedRamp | None:
    """Return the ramp that spends the most gates and still fits, if there is one."""
    gates = spare_gates(builder, outline, budget)
    while gates >= _CHEAPEST:
        if budget.use((ramp := builder.fused(outline, gates)).size) <= 1:
            return ramp
        # An extra string can also part two pairs that shared their gates.
        gates = gates * 3 // 4
    return None
