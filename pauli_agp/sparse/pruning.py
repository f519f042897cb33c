"""Dropping strings from a refitted support at the least cost in action.

Dropping string j, and refitting the rest, raises the action by c_j²/(2·(B_S⁻¹)_jj). That needs a
dense block of the inverse, so it picks only the last strings to go, among a few candidates. The
others go in stages, with a refit after each, by the cost without a refit, B_jj·c_j²/2, which is an
upper bound.

That bound cannot see that two families of strings stand in for each other, as they do all along a
chain. A penalty on the number of terms can, so a large support also tries that where its terms
cancel so much that the bound is loose.
"""

from dataclasses import replace

import numpy as np

from pauli_agp.core.galerkin import dot
from pauli_agp.sparse.galerkin import DENSE_SIZE, Galerkin
from pauli_agp.sparse.inverse import estimated_inverse
from pauli_agp.sparse.kernels import kernel
from pauli_agp.sparse.selection import top_rows

LARGE = 1600  # strings, above which the few that could go singly make no difference
_DROPPED_SINGLY = 128, 256  # the fewest and the most

# Chosen on Ising and XY chains and rings, with equal and unequal couplings.
_OVERSTATED = 3.5  # the factor in the costs from which the penalty has been seen to pay
_REWEIGHTINGS, _STEPS = 4, 15  # of the penalty, and of CG under each
_PENALTY = 0.02  # for a term, as a share of the cost of the last one within the budget
_SMOOTHING = 1e-3
_TILT = 4.0  # the factor in the penalty from one leading letter to the next


def prune(
    problem: Galerkin, c: np.ndarray, count: int, goal: float, *, rough: bool
) -> tuple[Galerkin, np.ndarray]:
    """Cut a solution `c` to `count` strings, and refit it as `Galerkin.solve` would."""
    plain = _prune_by_cost(problem, c, count, goal, rough)
    if not cancels(problem, c, count):
        return plain
    rival = _prune_by_penalty(problem, c, count, goal, rough)
    return rival if problem.team.agree(gain(*rival) > gain(*plain)) else plain


def cancels(problem: Galerkin, c: np.ndarray, count: int) -> bool:
    """Whether the cut to `count` strings goes by estimates, and cancelling terms skew them."""
    # Without coupling, the costs would add up to what the whole of `c` gains.
    overstated = dot(c, problem.diagonal * c) > _OVERSTATED * gain(problem, c)
    return DENSE_SIZE < count < len(problem) and problem.team.agree(overstated)


def gain(problem: Galerkin, c: np.ndarray) -> float:
    """Return twice the fall in action from zero to a refitted `c`."""
    return dot(c, problem.rhs.values)


def _prune_by_cost(
    problem: Galerkin, c: np.ndarray, count: int, goal: float, rough: bool
) -> tuple[Galerkin, np.ndarray]:
    singly = int(np.clip(DENSE_SIZE - count, *_DROPPED_SINGLY)) if count <= LARGE else 0
    while len(problem) > count + singly:
        kept = _dearest(problem, c, max(count + singly, 3 * len(problem) // 4))
        problem = problem.restricted(kept)
        c = problem.solve(c[kept], goal, rough=True)
    if len(problem) > count:
        kept = problem.team.agree(_drop_one_by_one(problem, c, count))
        problem, c = problem.restricted(kept), c[kept]
    return problem, problem.solve(c, goal, rough=rough) if singly else c


def _prune_by_penalty(
    problem: Galerkin, c: np.ndarray, count: int, goal: float, rough: bool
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
    kept = _dearest(problem, c, count)
    problem = problem.restricted(kept)
    return problem, problem.solve(c[kept], goal, rough=rough)


def _dearest(problem: Galerkin, c: np.ndarray, count: int) -> np.ndarray:
    """Return the rows of the strings that would cost most to drop, without a refit."""
    costs = problem.rhs.with_values(c * np.sqrt(problem.diagonal))
    return problem.team.agree(top_rows(costs, count))


def _drop_one_by_one(problem: Galerkin, c: np.ndarray, count: int) -> np.ndarray:
    every = np.arange(len(problem))
    candidates = np.delete(every, _dearest(problem, c, max(len(problem) - DENSE_SIZE, 0)))
    whole = len(candidates) == len(problem)
    inverse = problem.inverse() if whole else estimated_inverse(problem, candidates)
    kept, column = np.ones(len(candidates), dtype=bool), np.empty(len(candidates))
    _eliminate(inverse, c[candidates], len(problem) - count, column, kept)
    return np.delete(every, candidates[~kept])


@kernel
def _eliminate(
    inverse: np.ndarray, c: np.ndarray, count: int, column: np.ndarray, kept: np.ndarray
) -> None:
    """Drop the cheapest string `count` times, and refit `c` after each.

    The upper triangle of `inverse` is kept the inverse on the strings that are left. Of costs that
    tie to roundoff, the first goes.
    """
    size = len(c)
    for _ in range(count):
        j, least = -1, np.inf
        for i in range(size):
            if kept[i] and (j < 0 or c[i] ** 2 < (1 - 1e-7) * least * inverse[i, i]):
                j, least = i, c[i] ** 2 / inverse[i, i]
        kept[j] = False
        scale = inverse[j, j] ** -0.5
        shift = c[j] * scale
        for i in range(size):
            column[i] = scale * inverse[min(i, j), max(i, j)]
        for i in range(size):
            if kept[i]:
                row, rest, weight = inverse[i, i:], column[i:], column[i]
                floor = 1e-14 * row[0]
                for k in range(len(row)):
                    row[k] -= weight * rest[k]
                row[0] = max(row[0], floor)
                c[i] -= shift * weight
