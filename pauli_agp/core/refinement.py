"""Enrich from the residual, refit, prune: add-and-drop on Pauli sums, AMEn on trains."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from pauli_agp.core.cg import lossless_cg
from pauli_agp.core.polishing import Polisher
from pauli_agp.core.system import Point, System

# Refinement has stalled when this many rounds have changed none of these by its factor.
PATIENCE = 3
_LEAST_GAIN = 1e-3
_RESIDUAL_FALL = 0.5
_GROWTH = 1.05

_NEARLY_EXACT = 1e-3
_FAST_FALL = 0.1
_MOST_REFITS = 20


def refine(point: Point, patience: int = PATIENCE, *, for_norm: bool = False) -> Iterator[Point]:
    """Yield the outcome of each round after `point`, until `patience` rounds gain nothing.

    A round that leaves the action idle is polished, if that buys accuracy. A solve that is
    `for_norm`, and not for the action, polishes for as long as that moves the operator.
    """
    system = point.system
    progress, polisher = _Progress(point, patience), Polisher(system, unlimited=for_norm)
    restarted_at = 0
    while True:
        before, point = point, next_round(point)
        yield point
        idle = not _gained(system, before.action, point.action)
        if idle and _creeping(before, point) and point.operator.nbytes > 2 * restarted_at:
            # A refit in too narrow a subspace lets in operators that commute with h. They cost only
            # η in action, so rounds hardly remove them. Krylov iterates have no such part.
            restarted_at = point.operator.nbytes
            fresh = lossless_cg(system, 2 * restarted_at)
            if fresh.rough_residual_norm < _RESIDUAL_FALL * point.rough_residual_norm:
                yield (point := fresh)

        stalled = _same(before, point) or progress.stalls_at(point)
        resting = point.operator.nbytes <= _GROWTH * before.operator.nbytes
        if (idle or stalled) and (
            polished := polisher.after(before.operator, point, resting=resting)
        ):
            yield (point := polished)
            stalled = polisher.done or (stalled and not polisher.advancing)
        if stalled:
            return


def next_round(point: Point) -> Point:
    """Enrich, refit and prune."""
    space = point.system.space
    wider = space.enrich(point.operator, point.residual)
    point.release()
    return pruned(point.system, space.refit(wider))


class _Progress:
    """The least action and residual, and the largest size, as they stood at the last few rounds."""

    def __init__(self, point: Point, patience: int) -> None:
        self._patience = patience
        self._records = deque([self._figures(point)], maxlen=patience)

    def stalls_at(self, point: Point) -> bool:
        """Take in a round, and say whether the last few have gained nothing."""
        system, records = point.system, self._records
        action, residual, size = (
            best(pair)
            for best, *pair in zip((min, min, max), records[-1], self._figures(point), strict=True)
        )
        rounds = min(self._patience, getattr(system.space, "patience", self._patience))
        old_action, old_residual, old_size = records[-min(rounds, len(records))]
        stalled = len(records) >= rounds and not (
            _gained(system, old_action, action)
            or residual < _RESIDUAL_FALL * old_residual
            or size > _GROWTH * old_size
        )
        records.append((action, residual, size))
        return stalled

    @staticmethod
    def _figures(point: Point) -> tuple[float, float, float]:
        return point.action, point.rough_residual_norm, point.operator.nbytes


def _same(a: Point, b: Point) -> bool:
    """Whether a round has met a fixed point."""
    first, second = [(point.action, point.rough_residual_norm) for point in (a, b)]
    return np.allclose(first, second, rtol=1e-12, atol=0)


def pruned(system: System, refitted: Any) -> Point:
    """Cut a refitted operator to the budget."""
    return Point(system, system.space.prune(refitted), wider=refitted)


def _creeping(before: Point, point: Point) -> bool:
    """Whether the iterate is nearly exact, and yet a round did little for its residual."""
    residual = point.rough_residual_norm
    return (
        getattr(point.system.space, "restarts", True)
        and point.system.relative(residual) < _NEARLY_EXACT
        and residual > _FAST_FALL * before.rough_residual_norm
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
