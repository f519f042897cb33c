"""Dropping strings from a refitted support at the least cost in action.

Dropping string j, and refitting the rest, raises the action by c_j²/(2·(B_S⁻¹)_jj). That needs a
dense inverse, so it picks only the last strings to go from a small support. The others go in
stages, with a refit after each, by the cost without a refit, B_jj·c_j²/2, which is an upper bound.

That bound cannot see that two families of strings stand in for each other, as they do all along a
chain. A penalty on the number of terms can, so a large support also tries that where its terms
cancel so much that the bound is loose.
"""

from dataclasses import replace

import numpy as np

from pauli_agp.core.galerkin import dot
from pauli_agp.sparse.galerkin import DIRECT_SIZE, Galerkin
from pauli_agp.sparse.kernels import kernel
from pauli_agp.sparse.selection import top_rows

_DROPPED_EXACTLY = 256

# Chosen on Ising and XY chains and rings, with equal and unequal couplings.
_OVERSTATED = 3.5  # the factor in the costs from which the penalty has been seen to pay
_REWEIGHTINGS, _STEPS = 4, 15  # of the penalty, and of CG under each
_PENALTY = 0.02  # for a term, as a share of the cost of the last one within the budget
_SMOOTHING = 1e-3
_TILT = 4.0  # the factor in the penalty from one leading letter to the next


def prune(problem: Galerkin, c: np.ndarray, count: int, goal: float) -> tuple[Galerkin, np.ndarray]:
    """Cut a solution `c` to `count` strings, and refit it to the residual `goal`."""
    plain = _prune_by_cost(problem, c, count, goal)
    if not cancels(problem, c, count):
        return plain
    rival = _prune_by_penalty(problem, c, count, goal)
    return rival if problem.team.agree(gain(*rival) > gain(*plain)) else plain


def cancels(problem: Galerkin, c: np.ndarray, count: int) -> bool:
    """Whether the cut to `count` strings goes by estimates, and cancelling terms skew them."""
    # Without coupling, the costs would add up to what the whole of `c` gains.
    overstated = dot(c, problem.diagonal * c) > _OVERSTATED * gain(problem, c)
    return DIRECT_SIZE < count < len(problem) and problem.team.agree(overstated)


def gain(problem: Galerkin, c: np.ndarray) -> float:
    """Return twice the fall in action from zero to a refitted `c`."""
    return dot(c, problem.rhs.values)


def _prune_by_cost(
    problem: Galerkin, c: np.ndarray, count: int, goal: float
) -> tuple[Galerkin, np.ndarray]:
    shortlist = max(count, min(count + _DROPPED_EXACTLY, DIRECT_SIZE))
    while len(problem) > shortlist:
        costs = problem.rhs.with_values(c * np.sqrt(problem.diagonal))
        kept = problem.team.agree(top_rows(costs, max(shortlist, 3 * len(problem) // 4)))
        problem = problem.restricted(kept)
        c = problem.solve(c[kept], goal, rough=True)
    if count <= DIRECT_SIZE:  # the refits so far may have been rough
        c = problem.solve(c, goal)
    if len(problem) > count:
        kept = problem.team.agree(_drop_one_by_one(problem, c, count))
        problem = problem.restricted(kept)
        c = problem.solve(c[kept], goal)
    return problem, c


def _prune_by_penalty(
    problem: Galerkin, c: np.ndarray, count: int, goal: float
) -> tuple[Galerkin, np.ndarray]:
    """Lower Φ + τ·Σ log|c_j| by reweighted least squares, and then keep the dearest strings.

    The logarithm moves weight from the smaller of two alternatives to the larger. A tilt towards
    the first in the alphabet makes distant parts of a chain choose alike, and at once: with a
    slight one, the choice takes hundreds of steps to spread.
    """
    diagonal = problem.diagonal
    tau = _PENALTY * np.partition(diagonal * c**2, -count)[-count]
    tilted = tau * _TILT ** (problem.rhs.leading_letters() - 2)
    for _ in range(_REWEIGHTINGS if problem.team.agree(tau > 0) else 0):
        weights = tilted / (c**2 + _SMOOTHING * tau / diagonal)
        c = replace(problem, diagonal=diagonal + weights).improve(c, _STEPS)
    kept = problem.team.agree(top_rows(problem.rhs.with_values(c * np.sqrt(diagonal)), count))
    problem = problem.restricted(kept)
    return problem, problem.solve(c[kept], goal)


def _drop_one_by_one(problem: Galerkin, c: np.ndarray, count: int) -> np.ndarray:
    inverse = problem.inverse()
    kept = np.ones(len(c), dtype=bool)
    updates = np.empty((len(c) - count, len(c)))
    _eliminate(inverse, inverse.diagonal().copy(), c.copy(), updates, kept)
    return np.flatnonzero(kept)


@kernel
def _eliminate(
    inverse: np.ndarray, diagonal: np.ndarray, c: np.ndarray, updates: np.ndarray, kept: np.ndarray
) -> None:
    """Drop the cheapest string, once for each row of `updates`.

    The inverse on the strings still kept is `inverse` − UᵀU, where U holds the rows filled so far.
    Only its diagonal, and the row of the string being dropped, are ever formed. Of costs that tie
    to roundoff, the first goes.
    """
    size = len(c)
    for step in range(len(updates)):
        j, least = -1, np.inf
        for i in range(size):
            if kept[i] and (j < 0 or c[i] ** 2 < (1 - 1e-7) * least * diagonal[i]):
                j, least = i, c[i] ** 2 / diagonal[i]
        kept[j] = False
        row = updates[step]
        for i in range(size):
            row[i] = inverse[min(i, j), max(i, j)]
        for earlier in range(step):
            update = updates[earlier]
            weight = update[j]
            for i in range(size):
                row[i] -= weight * update[i]
        scale = diagonal[j] ** -0.5
        shift = c[j] * scale
        for i in range(size):
            row[i] *= scale
            c[i] -= shift * row[i]
            diagonal[i] = max(diagonal[i] - row[i] ** 2, 1e-14 * diagonal[i])
