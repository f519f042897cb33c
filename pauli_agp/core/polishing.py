"""The Galerkin refit on a whole tangent space, for the slow part of A* that rounds hardly reach.

A transition of frequency ω weighs ω² + η in the action, but as much as any other in the norm. So
once the action has settled, what is left of the error is slow. It is spread over the whole
operator, and a refit that changes one part at a time removes a few per cent of it a round. CG on
the tangent space changes all parts together, and gains a factor of e in about √(‖B‖/η)/2 steps.
"""

import math
from typing import Any

import numpy as np

from pauli_agp.core.galerkin import MOST_STEPS, dot, iterate
from pauli_agp.core.protocol import Subspace, Tangential
from pauli_agp.core.system import Point, System

# Fitted on Ising chains at η = 1e-3: see `benchmark_accuracy.py chains`. Distances are over ‖A‖.
_ROOMY = 0.01  # a budget that cannot hold the operator to this is the limit on accuracy
_SLOW = 10  # the least ‖R‖/η, which bounds the error, over the drift of a round
_NOISE, _TAIL = 0.01, 0.2  # what may be rounded away, of that drift and of the error left
_STEPS = 60  # of CG. A poor operator's tangent space misses too much to be worth more
_GOOD = 0.012  # a refit of so many steps that moves this little leaves an error of about half that
_ADVANCE = 0.7  # a refit's move over the least before it, while refits get somewhere
_SPACING, _SETTLED = 1.15, 0.015  # of CG's checkpoints, and its last move over its whole move
_LEFT = 2.5  # the error left over that last move, at the rate at which CG has then converged


class Polisher:
    """The refits on tangent spaces of one solve.

    Attributes:
        advancing: Whether the last refit moved the operator clearly less than each one before it.
        done: Whether the operator is good, and further accuracy would cost more than the solve has.
    """

    def __init__(self, system: System, *, unlimited: bool = False) -> None:
        self.system, self.advancing, self.done = system, False, False
        self._space = system.space if isinstance(system.space, Tangential) else None
        self._allowed = math.inf if unlimited or self._space is None else self._space.polishes
        self._steps = MOST_STEPS if self._allowed == math.inf else _STEPS
        self._least_move = math.inf

    def after(self, before: Any, point: Point, *, resting: bool = False) -> Point | None:
        """Polish the outcome of a round that began at `before`, if that would buy accuracy.

        It would not if the budget is the limit. That is ruled out for an operator whose smallest
        parts matter little, and for one whose size is `resting` below the cap.
        """
        system, space = self.system, self._space
        if space is None or point.wider is None:
            return None
        size = space.norm(point.operator).value
        roomy = resting and not space.fills(point.operator)
        if not roomy and space.shrink(point.wider, _ROOMY * size).nbytes >= point.operator.nbytes:
            return None
        drift = system.distance(point.wider, before).value
        if not point.rough_residual_norm / system.equation.eta > _SLOW * drift > 0:
            return None

        point.release()
        # The uncut operator has the residual's directions, without which CG would soon level off.
        tangent = space.tangent(space.shrink(point.wider, _NOISE * drift))
        x, left = _solve(tangent, self._steps)
        moved = _norm(x - tangent.start)
        self.advancing = moved < _ADVANCE * self._least_move
        self._least_move, self._allowed = min(moved, self._least_move), self._allowed - 1
        self.done = self._allowed <= 0 and moved < _GOOD * size
        if self._allowed <= 0 and not self.advancing:
            self._space = None  # the cut to the budget undoes what a refit gains
        noise = max(_TAIL * left, _NOISE * drift / 10)
        return Point(system, space.prune(space.shrink(tangent.operator(x), noise)))


def _solve(tangent: Subspace, steps: int) -> tuple[np.ndarray, float]:
    """Run CG until it has nearly stopped moving. Returns an estimate of the error left, too."""
    due, mark, last_move = 8.0, tangent.start, 0.0

    def settled(step: int, x: np.ndarray) -> bool:
        nonlocal due, mark, last_move
        if step < due:
            return False
        due, mark, last_move = step * _SPACING, x.copy(), _norm(x - mark)
        return last_move < _SETTLED * _norm(x - tangent.start)

    system = tangent.apply, tangent.rhs, np.ones(1), tangent.start
    return iterate(*system, 0.0, np.asarray, steps=steps, settled=settled), _LEFT * last_move


def _norm(x: np.ndarray) -> float:
    return math.sqrt(dot(x, x))
