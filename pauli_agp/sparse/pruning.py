"""Dropping strings from a refitted support at the least cost in action.

Dropping string j, and refitting the rest, raises the action by c_j²/(2·(B_S⁻¹)_jj). That needs a
dense inverse, so it picks only the last strings to go from a small support. The others go in
stages, with a refit after each, by the cost without a refit, B_jj·c_j²/2, which is an upper bound.
"""

import numpy as np

from pauli_agp.sparse.galerkin import DIRECT_SIZE, Galerkin
from pauli_agp.sparse.kernels import kernel
from pauli_agp.sparse.selection import top_rows

_DROPPED_EXACTLY = 256


def prune(problem: Galerkin, c: np.ndarray, count: int, goal: float) -> tuple[Galerkin, np.ndarray]:
    """Cut a solution `c` to `count` strings, and refit it to the residual `goal`."""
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
