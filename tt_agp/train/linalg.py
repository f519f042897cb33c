"""Small dense factorisations, and the gauges of a train's cores."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

Cores = Sequence[np.ndarray]


def qr(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the thin QR factors. LAPACK is called directly: wrappers cost more than the work."""
    rank = min(matrix.shape)
    packed, tau, _, _ = lapack.dgeqrf(matrix, lwork=64 * matrix.shape[1])
    q = lapack.dorgqr(packed[:, :rank], tau, lwork=64 * rank)[0]
    return np.ascontiguousarray(q), packed[:rank] * _upper_triangle(rank, matrix.shape[1])


def _upper_triangle(rows: int, columns: int) -> np.ndarray:
    return np.arange(rows)[:, None] <= np.arange(columns)


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the thin SVD, by the slower `gesvd` where `gesdd` fails to converge."""
    u, s, vt, failed = lapack.dgesdd(matrix, full_matrices=False)
    if failed:
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return u, s, vt


def mirror(cores: Cores) -> list[np.ndarray]:
    """Return the train read from its other end, so that each sweep is written one way only."""
    return [np.ascontiguousarray(core.T) for core in reversed(cores)]


def unfold(core: np.ndarray) -> np.ndarray:
    """View a core as a matrix whose columns are its right bond."""
    return core.reshape(-1, core.shape[2])


def fold(matrix: np.ndarray) -> np.ndarray:
    """Undo `unfold`."""
    return np.ascontiguousarray(matrix).reshape(-1, 4, matrix.shape[1])


def absorb(matrix: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Multiply a matrix into a core's left bond."""
    return (matrix @ core.reshape(len(core), -1)).reshape(len(matrix), 4, -1)


def left_orthogonal(cores: Cores) -> list[np.ndarray]:
    """Return the same train with orthonormal columns in every unfolded core but the last."""
    result, carry, exponent = [], np.ones((1, 1)), 0
    for core in cores[:-1]:
        q, carry = qr(unfold(absorb(carry, core)))
        result.append(fold(q))
        # Partial products of a long train can leave the range of a double when its norm does not.
        shift = math.frexp(abs(carry).max())[1]
        carry, exponent = np.ldexp(carry, -shift), exponent + shift
    return [*result, np.ldexp(absorb(carry, cores[-1]), exponent)]


def right_orthogonal(cores: Cores) -> list[np.ndarray]:
    """Return the same train with its whole norm in the first core."""
    return mirror(left_orthogonal(mirror(cores)))


def frobenius(array: np.ndarray) -> float:
    """Return the norm of an array, without squaring it out of range."""
    return float(scipy.linalg.blas.dnrm2(array.ravel()))


def full_ranks(num_sites: int, cap: int) -> list[int]:
    """Return, for each bond and the two ends, the most rank that it can use, up to `cap`."""
    return [min(cap, 4 ** min(k, num_sites - k, 30)) for k in range(num_sites + 1)]
