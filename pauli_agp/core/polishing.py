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

# Distances here are shares of ‖A‖. `benchmark_accuracy.py chains` shows what these values give.
_ROOMY = 0.02  # a budget that cannot hold the operator to this is the limit on accuracy
_SLOW = 10  # the least ‖R‖/η, which bounds the error, over the drift of a round
_NOISE, _TAIL = 0.03, 0.2  # what may be rounded away, of that drift and of the error left
_POOR, _GOOD, _MOST_EXTRA = (
    0.012,
    0.005,
    2,
)  # refits beyond the allowance lead from one to the other
_STEPS = 180  # of CG: about the cost of the rounds before them, and three factors of e
_SPACING, _SETTLED = 1.15, 0.015  # of CG's checkpoints, and its last move over its whole move
_LEFT = 2.5  # the error left over that last move, at the rate at which CG has then converged


class Polisher:
    """The refits on tangent spaces of one solve.

    Attributes:
        unlimited: Whether they may be as many and as long as is useful.
        advancing: Whether the last refit moved the operator by under half of each one before it.
    """

    def __init__(self, system: System, *, unlimited: bool = False) -> None:
        self.system, self._spent, self.advancing = system, False, False
        self._space = system.space if isinstance(system.space, Tangential) else None
        self._allowed = math.inf if unlimited or self._space is None else self._space.polishes
        self.unlimited = self._allowed == math.inf
        self._steps = MOST_STEPS if self.unlimited else _STEPS
        self._least_move, self._noise = math.inf, 0.0

    def after(self, before: Any, point: Point) -> Point | None:
        """Polish the outcome of a round that began at `before`, if that would buy accuracy."""
        system, space, self.advancing = self.system, self._space, False
        if space is None or self._spent or point.wider is None:
            return None
        size = space.norm(point.operator).value
        if space.shrink(point.wider, _ROOMY * size).nbytes >= point.operator.nbytes:
            return None  # the budget is the limit
        drift = system.distance(point.wider, before).value
        if not point.rough_residual_norm / system.equation.eta > _SLOW * drift > 0:
            return None

        point.release()
        # The uncut operator has the residual's directions, without which CG would soon level off.
        tangent = space.tangent(space.shrink(point.wider, _NOISE * drift))
        x, left = self._solve(tangent)
        moved = _norm(x - tangent.start)
        self.advancing = moved < self._least_move / 2
        self._least_move = min(moved, self._least_move)
        left += moved**2 / (4 * size)  # the curvature that a tangent space leaves out
        self._noise, self._allowed = max(_TAIL * left, _NOISE * drift / 10), self._allowed - 1
        if self._allowed <= 0:  # but a poor operator is worth more time
            self._steps = int(_STEPS * min(math.log(max(left / size, _POOR) / _GOOD) / 3, 1.0))
            self._spent = left < _POOR * size or self._allowed <= -_MOST_EXTRA
        return Point(system, space.prune(space.shrink(tangent.operator(x), self._noise)))

    def trim_if_spent(self, a: Any) -> Any:
        """After the last refit, round away what is small beside the error that it left."""
        return self._space.shrink(a, self._noise) if self._space and self._spent else a

    def _solve(self, tangent: Subspace) -> tuple[np.ndarray, float]:
        """Run CG until it has nearly stopped moving. Returns an estimate of what is left, too."""
        due, mark, last_move = 8.0, tangent.start, 0.0

        def settled(step: int, x: np.ndarray) -> bool:
            nonlocal due, mark, last_move
            if step < due:
                return False
            due, mark, last_move = step * _SPACING, x.copy(), _norm(x - mark)
            return last_move < _SETTLED * _norm(x - tangent.start)

        ones = np.ones(1)
        x = iterate(
            tangent.apply,
            tangent.rhs,
            ones,
            tangent.start,
            0.0,
            np.asarray,
            steps=self._steps,
            settled=settled,
        )
        return x, _LEFT * last_move


def _norm(x: np.ndarray) -> float:
    return math.sqrt(dot(x, x))
