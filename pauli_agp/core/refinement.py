"""Enrich from the residual, refit, prune: add-and-drop on Pauli sums, AMEn on trains."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from pauli_agp.core.cg import lossless_cg
from pauli_agp.core.system import Point, System

# Refinement has stalled when this many rounds have changed none of these by its factor.
PATIENCE = 3
_LEAST_GAIN = 1e-3
_RESIDUAL_FALL = 0.5
_GROWTH = 1.05

_NEARLY_EXACT = 1e-3
_FAST_FALL = 0.1
_MOST_REFITS = 20


def refine(point: Point, patience: int = PATIENCE) -> Iterator[Point]:
    """Yield the outcome of each round after `point`, until `patience` rounds gain nothing."""
    system = point.system
    space = system.space
    action, residual, size = point.action, point.rough_residual_norm, point.operator.nbytes
    records = deque([(action, residual, size)], maxlen=patience)
    restarted_at = 0
    while True:
        previous = (point.action, point.rough_residual_norm)
        wider = space.enrich(point.operator, point.residual)
        point.release()
        point = pruned(system, space.refit(wider))
        yield point
        if np.allclose((point.action, point.rough_residual_norm), previous, rtol=1e-12, atol=0):
            return  # a fixed point

        if _creeping(point, *previous) and point.operator.nbytes > 2 * restarted_at:
            # A refit in too narrow a subspace lets in operators that commute with h. They cost only
            # η in action, so rounds hardly remove them. Krylov iterates have no such part.
            restarted_at = point.operator.nbytes
            fresh = lossless_cg(system, 2 * restarted_at)
            if fresh.rough_residual_norm < _RESIDUAL_FALL * point.rough_residual_norm:
                point = fresh
                yield point

        action = min(action, point.action)
        residual = min(residual, point.rough_residual_norm)
        size = max(size, point.operator.nbytes)
        rounds = min(patience, getattr(space, "patience", patience))  # which a round may change
        old_action, old_residual, old_size = records[-min(rounds, len(records))]
        if len(records) >= rounds and not (
            _gained(system, old_action, action)
            or residual < _RESIDUAL_FALL * old_residual
            or size > _GROWTH * old_size
        ):
            return
        records.append((action, residual, size))


def pruned(system: System, refitted: Any) -> Point:
    """Cut a refitted operator to the budget."""
    return Point(system, system.space.prune(refitted), wider=refitted)


def _creeping(point: Point, previous_action: float, previous_residual: float) -> bool:
    """Whether the iterate is nearly exact, and yet a round did little for it."""
    residual = point.rough_residual_norm
    return (
        getattr(point.system.space, "restarts", True)
        and point.system.relative(residual) < _NEARLY_EXACT
        and residual > _FAST_FALL * previous_residual
        and not _gained(point.system, previous_action, point.action)
        and point.stand_in is None  # the cure is CG, which needs exact norms
    )


def refit_fully(point: Point) -> Point:
    """Repeat the Galerkin refit while it pays: on a train, one refit is only a sweep."""
    for _ in range(_MOST_REFITS):
        before, point = point, Point(point.system, point.system.space.refit(point.operator))
        if not _gained(point.system, before.action, point.action):
            break
    return point


def _gained(system: System, before: float, after: float) -> bool:
    """Whether a fall in action counts, beside what is left or, if less, what was ever gained."""
    scale = min(before, system.origin.action - after)
    return before - after > max(_LEAST_GAIN * scale, system.action_noise)
