"""Small complex matrices, all in C order. Plain loops compile far faster than array expressions."""

import numpy as np

from pauli_agp.compiled.jit import jitable, njit
from pauli_agp.compiled.lapack import routine
from pauli_agp.compiled.products import multiply_complex

kernel = njit(nogil=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
# Each level of calls optimises all the code below it again, so long callers are inlined instead.
inlined = njit(inline="always", cache=False)
inner = jitable(fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
_ROUNDING = 1e-15
_zpstrf, _LOWER = routine("zpstrf"), np.uint8(ord("L"))


@inner
def empty(rows: int, columns: int) -> np.ndarray:
    """Return a matrix that is yet to be filled."""
    return np.empty((rows, columns), np.complex128)


@inner
def zeros(rows: int, columns: int) -> np.ndarray:
    """Return a matrix of zeros."""
    return np.zeros((rows, columns), np.complex128)


@inner
def with_rows(a: np.ndarray, rows: int) -> np.ndarray:
    """Return the same numbers as a matrix of so many rows."""
    return a.reshape(rows, a.size // rows)


@inner
def times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return AB."""
    return _product(a, False, b)


@inner
def dagger_times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return A†B."""
    return _product(a, True, b)


@inner
def times_dagger(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return AB†."""
    dagger = empty(b.shape[1], b.shape[0])
    for i in range(b.shape[0]):
        for j in range(b.shape[1]):
            dagger[j, i] = b[i, j].conjugate()
    return _product(a, False, dagger)


@inner
def _product(a: np.ndarray, dagger: bool, b: np.ndarray) -> np.ndarray:
    out = empty(a.shape[1] if dagger else a.shape[0], b.shape[1])
    multiply_complex(a, dagger, b, out)
    return out


@inner
def add(a: np.ndarray, factor: float, b: np.ndarray) -> np.ndarray:
    """Add factor·B to A in place, and return A."""
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            a[i, j] += factor * b[i, j]
    return a


@inner
def hermitian_part(a: np.ndarray) -> np.ndarray:
    """Return (A + A†)/2."""
    out = empty(len(a), len(a))
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = 0.5 * (a[i, j] + a[j, i].conjugate())
    return out


@inner
def scale_rows(a: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Return diag(factors)·A."""
    out = empty(a.shape[0], a.shape[1])
    for i in range(a.shape[0]):
        factor = factors[i]
        for j in range(a.shape[1]):
            out[i, j] = complex(a[i, j].real * factor, a[i, j].imag * factor)
    return out


@inner
def scale_columns(a: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Return A·diag(factors), with as many columns as there are factors."""
    out = empty(len(a), len(factors))
    for i in range(len(a)):
        for j in range(len(factors)):
            out[i, j] = complex(a[i, j].real * factors[j], a[i, j].imag * factors[j])
    return out


@inner
def cholesky(a: np.ndarray, most: int) -> np.ndarray:
    """Return the columns of a C with CC† = A, as rows. A is semidefinite, of rank ≤ `most`."""
    size, packed, trace = len(a), empty(len(a), len(a)), 0.0
    for i in range(size):
        trace += a[i, i].real
        for j in range(i, size):
            packed[i, j] = a[i, j].conjugate()  # Fortran sees the lower triangle of A
    pivots, work = np.empty(size + 1, np.int32), np.empty(2 * size)
    found = (pivots, 0), (pivots, size), _ROUNDING * trace, (work, 0)
    if _zpstrf((_LOWER, size, (packed, 0), size, *found)) < 0:  # 1 only says that A is singular
        raise ValueError("LAPACK refused the arguments of a Cholesky factorisation.")
    factor = zeros(min(most, pivots[size]), size)
    for r in range(len(factor)):
        for i in range(r, size):
            factor[r, pivots[i] - 1] = packed[r, i]
    return factor
