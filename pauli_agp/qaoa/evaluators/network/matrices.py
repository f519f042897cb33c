"""Small complex matrices, all in C order. Plain loops compile far faster than array expressions."""

import numpy as np

from pauli_agp.compiled.jit import jitable, njit
from pauli_agp.compiled.products import multiply_complex

kernel = njit(nogil=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
# Each level of calls optimises all the code below it again, so long callers are pasted in instead.
pasted = njit(inline="always", cache=False)
inner = jitable(fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
_ROUNDING = 1e-15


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
    size = len(a)
    factor, left = empty(min(most, size), size), np.empty(size)
    trace = 0.0
    for i in range(size):
        left[i] = a[i, i].real
        trace += left[i]
    for rank in range(len(factor)):
        pivot = 0
        for i in range(size):
            if left[i] > left[pivot]:
                pivot = i
        if left[pivot] < _ROUNDING * trace:
            return factor[:rank]
        scale = 1 / np.sqrt(left[pivot])
        for i in range(size):
            factor[rank, i] = a[pivot, i].conjugate()
        for k in range(rank):
            overlap = factor[k, pivot].conjugate()
            for i in range(size):
                factor[rank, i] -= overlap * factor[k, i]
        for i in range(size):
            factor[rank, i] *= scale
            left[i] -= factor[rank, i].real ** 2 + factor[rank, i].imag ** 2
    return factor
