"""Eigenvectors of small Hermitian matrices, on which LAPACK spends most of its time in overhead.

Householder reflections make the matrix real and tridiagonal, and implicit QR steps with Wilkinson's
shift finish it: Golub and Van Loan, Matrix Computations, section 8.3. Real and imaginary parts are
kept apart, so that the inner loops vectorise.

At orders 4 to 64 this is 1.7 to 2.2 times as fast as the better of zheev and zheevd, called from a
kernel, on an AMD EPYC: `python comparisons/benchmarks/benchmark_network.py lapack`.
"""

import numpy as np

from pauli_agp.qaoa.evaluators.network.matrices import empty, inlined, inner

_NEGLIGIBLE = 1e-16  # of the trace
_MOST_STEPS = 30  # for each eigenvalue, which takes about two


@inlined
def eigenpairs(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues of a semidefinite matrix from the largest down, and their vectors."""
    size = len(a)
    work = np.zeros((2, size, size))
    floor = 0.0
    for i in range(size):
        floor += _NEGLIGIBLE * a[i, i].real
        for j in range(size):
            work[0, i, j], work[1, i, j] = a[i, j].real, a[i, j].imag
    diagonal, beside = np.zeros(size), np.zeros(size)
    basis = _tridiagonalise(work, diagonal, beside, floor)
    _diagonalise(diagonal, beside, basis, floor)
    values, vectors = np.zeros(size), empty(size, size)
    for k in range(size):
        place = 0
        for j in range(size):
            place += diagonal[j] > diagonal[k] or (diagonal[j] == diagonal[k] and j < k)
        values[place] = diagonal[k]
        for i in range(size):
            vectors[i, place] = complex(basis[k, i], basis[k, size + i])
    return values, vectors


@inner
def _tridiagonalise(
    a: np.ndarray, diagonal: np.ndarray, beside: np.ndarray, floor: float
) -> np.ndarray:
    """Fill in T = Q†AQ. Return the columns of Q as rows: real parts, and then imaginary parts."""
    size = len(diagonal)
    q = np.zeros((2, size, size))
    for i in range(size):
        q[0, i, i] = 1.0
    scratch = np.zeros((6, size))
    vr, vi, pr, pi, ur, ui = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    phases = np.zeros((2, size))
    phase = 1.0 + 0.0j
    for k in range(size - 1, -1, -1):
        diagonal[k] = a[0, k, k]
        phases[0, k], phases[1, k] = phase.real, phase.imag
        square = 0.0
        for j in range(k):
            vr[j], vi[j] = a[0, k, j], -a[1, k, j]
            square += vr[j] ** 2 + vi[j] ** 2
        norm = np.sqrt(square)
        if norm <= floor:
            continue
        # H = 1 − vv† takes column k, above the diagonal, to −sign·norm in its last place.
        last = np.sqrt(vr[k - 1] ** 2 + vi[k - 1] ** 2)
        sign = complex(vr[k - 1] / last, vi[k - 1] / last) if last > 1e-150 else 1.0 + 0.0j
        beside[k - 1] = norm
        phase *= -sign
        vr[k - 1] += sign.real * norm
        vi[k - 1] += sign.imag * norm
        scale = 1 / np.sqrt(square + norm * last)
        for j in range(size):
            vr[j] *= scale
            vi[j] *= scale
            pr[j] = pi[j] = ur[j] = ui[j] = 0.0
        for i in range(k):  # p = Av and u = v†Q†
            xr, xi = vr[i], vi[i]
            for j in range(k):
                pr[j] += a[0, i, j] * xr + a[1, i, j] * xi
                pi[j] += a[0, i, j] * xi - a[1, i, j] * xr
            for j in range(size):
                ur[j] += q[0, i, j] * xr + q[1, i, j] * xi
                ui[j] += q[1, i, j] * xr - q[0, i, j] * xi
        half = 0.0
        for j in range(k):
            half += 0.5 * (vr[j] * pr[j] + vi[j] * pi[j])
        for j in range(k):
            pr[j] -= half * vr[j]
            pi[j] -= half * vi[j]
        for i in range(k):  # A −= vp† + pv† and Q† −= vu
            xr, xi, yr, yi = vr[i], vi[i], pr[i], pi[i]
            for j in range(k):
                a[0, i, j] -= xr * pr[j] + xi * pi[j] + yr * vr[j] + yi * vi[j]
                a[1, i, j] -= xi * pr[j] - xr * pi[j] + yi * vr[j] - yr * vi[j]
            for j in range(size):
                q[0, i, j] -= xr * ur[j] - xi * ui[j]
                q[1, i, j] -= xr * ui[j] + xi * ur[j]
    basis = np.zeros((size, 2 * size))
    for k in range(size):
        for j in range(size):
            basis[k, j] = phases[0, k] * q[0, k, j] + phases[1, k] * q[1, k, j]
            basis[k, size + j] = phases[1, k] * q[0, k, j] - phases[0, k] * q[1, k, j]
    return basis


@inner
def _diagonalise(d: np.ndarray, e: np.ndarray, basis: np.ndarray, floor: float) -> None:
    """Rotate the tridiagonal matrix with diagonal d and neighbours e, and `basis` with it."""
    for last in range(len(d) - 1, 0, -1):
        for _ in range(_MOST_STEPS):
            first = last
            while first > 0 and abs(e[first - 1]) > floor:
                first -= 1
            if first == last:
                break
            gap, square = 0.5 * (d[last - 1] - d[last]), e[last - 1] ** 2
            root = np.sqrt(gap * gap + square)
            x, bulge = d[first] - d[last] + square / (gap + (root if gap > 0 else -root)), e[first]
            for k in range(first, last):
                length = np.sqrt(x * x + bulge * bulge)
                c, s = (x / length, bulge / length) if length > 0 else (1.0, 0.0)
                if k > first:
                    e[k - 1] = length
                t = (d[k + 1] - d[k]) * s + 2 * c * e[k]
                d[k] += s * t
                d[k + 1] -= s * t
                x = e[k] = c * t - e[k]
                if k + 1 < last:
                    bulge = s * e[k + 1]
                    e[k + 1] *= c
                upper, lower = basis[k], basis[k + 1]
                for j in range(len(upper)):
                    upper[j], lower[j] = c * upper[j] + s * lower[j], c * lower[j] - s * upper[j]
