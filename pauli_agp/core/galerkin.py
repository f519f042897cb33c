"""The Galerkin step: the least action among the weighted sums of some given operators.

The weights c solve B_S c = b_S, where B_S is the operators' Gram matrix in the inner product of B.
The operators may be the strings of a Pauli sum, or a laboratory's controls.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.threads import one_blas_thread

Map = Callable[[np.ndarray], np.ndarray]

# A factorisation raises the diagonal by this fraction, so that it cannot break down.
# It only preconditions CG, which still solves the true equation.
LEAST_SHIFT = 1e-10
MOST_STEPS = 2000
_RIDGE = 1e-12  # of the diagonal. Without it, CG chases roundoff along a null space


@one_blas_thread()
def solve_gram(matrix: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """Solve a dense Gram system, whose operators may differ in size or depend on each other.

    Operators that do the same work share it.

    >>> solve_gram(np.array([[2.0, 2.0], [2.0, 2.0]]), np.array([4.0, 4.0])).round(3)
    array([1., 1.])
    """
    sizes = np.sqrt(matrix.diagonal().clip(min=0))
    scales = np.divide(1, sizes, out=np.zeros(len(rhs)), where=sizes > 0)
    scaled, ones = scales[:, None] * matrix * scales, np.ones(len(rhs))
    np.fill_diagonal(scaled, 1 + _RIDGE)
    factor = cholesky(np.array(scaled, order="F"), ones + LEAST_SHIFT)
    row_sizes = np.abs(scaled).sum(axis=1)
    return scales * iterate(scaled.dot, scales * rhs, row_sizes, 0 * ones, 0.0, solving(factor))


def cholesky(matrix: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Give a matrix this diagonal, and overwrite its lower triangle with its Cholesky factor."""
    np.fill_diagonal(matrix, diagonal)
    factor, info = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
    # A factor only preconditions, so after a breakdown the diagonal can take its place.
    return np.diag(np.sqrt(diagonal)) if info else factor


def solving(factor: np.ndarray) -> Map:
    """Return the preconditioner of a Cholesky factor."""
    return lambda r: lapack.dpotrs(factor, r, True)[0]


def iterate(
    apply: Map,
    rhs: np.ndarray,
    row_sizes: np.ndarray,
    start: np.ndarray,
    goal: float,
    precondition: Map,
    *,
    steps: int = MOST_STEPS,
    settled: Callable[[int, np.ndarray], bool] = lambda step, c: False,
    agree: Callable[[Any], Any] = lambda value: value,
) -> np.ndarray:
    """Run preconditioned CG until the residual is at most `goal`, or the weights have `settled`.

    It stops at the roundoff that `row_sizes` imply too, past which it would amplify noise by 1/η.
    Where processes share the matrix, `agree` gives them all the same value.
    """
    c = start.copy()
    r = rhs - apply(c)
    p, rz = np.zeros_like(c), 1.0
    for step in range(steps):
        if step.bit_count() <= 1:  # the size of c settles early
            scaled = row_sizes * c
            noise = (8 * UNIT_ROUNDOFF) ** 2 * (dot(rhs, rhs) + dot(scaled, scaled))
        if agree(dot(r, r) <= max(goal**2, noise) or settled(step, c)):
            break
        z = precondition(r)
        previous, rz = rz, dot(r, z)
        p = z + rz / previous * p
        image = apply(p)
        curvature = dot(p, image)
        if agree(not curvature > 0):
            break
        c += rz / curvature * p
        r -= rz / curvature * image
    return agree(c)


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return a·b. BLAS would make its last bits depend on the number of threads."""
    return float(np.einsum("i,i", a, b))
