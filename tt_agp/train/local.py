"""The equation restricted to one core, between orthonormal frames."""

from typing import NamedTuple

import numpy as np
from opt_einsum import contract
from scipy.linalg import lapack

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.jit import njit
from tt_agp.train.contraction import flat, open_site, route
from tt_agp.train.linalg import frobenius
from tt_agp.train.maps import MapCore

# B is treated as no nearer to singular than this, so that roundoff is not blown up in its kernel.
_LEAST_PIVOT = 1e-10
_LEAST_SCALING = 1e-6
_REFINEMENTS = 4
_NOISE = 8 * UNIT_ROUNDOFF


class Effort(NamedTuple):
    """How long CG goes on: at most `steps`, and until a step gains under `gain` × the mean one."""

    steps: int
    gain: float


class LocalProblem(NamedTuple):
    """(η − M²) x = rhs for one core x, with M² given by its environments and its own core."""

    left: np.ndarray
    square: MapCore
    right: np.ndarray
    eta: float
    rhs: np.ndarray

    def residual(self, x: np.ndarray) -> np.ndarray:
        """Return rhs − B x."""
        image = open_site(self.left, self.square, x) @ flat(self.right).T
        return self.rhs - self.eta * x + image.reshape(x.shape)

    def improve(self, x: np.ndarray, effort: Effort, enough: float) -> np.ndarray:
        """Take preconditioned CG steps from `x`, down to a residual of `enough`."""
        x = x.copy()
        _conjugate_gradients(
            self.left, *self.square.routes, self.right, self.eta, self.rhs, x, *effort, enough
        )
        return x

    def solve(self, x: np.ndarray, enough: float) -> np.ndarray:
        """Solve by Cholesky's method, unless the residual of `x` is already down to `enough`."""
        if frobenius(self.residual(x)) <= enough:
            return x
        matrix = contract("iaj,apqb,kbl->ipkjql", self.left, -self.square.dense(), self.right)
        matrix = np.ascontiguousarray(matrix).reshape(x.size, x.size)
        matrix.flat[:: x.size + 1] += max(self.eta, _LEAST_PIVOT * matrix.diagonal().max())
        factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
        if failed:  # the environments are all roundoff, so there is nothing to gain
            return x
        x, residual = np.zeros_like(x), self.rhs
        for _ in range(_REFINEMENTS):
            x += lapack.dpotrs(factor, residual.ravel())[0].reshape(x.shape)
            if frobenius(residual := self.residual(x)) <= enough:
                break
        return x


@njit(nogil=True)
def _diagonal(
    left: np.ndarray, source: np.ndarray, target: np.ndarray, value: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """The diagonal of −M², flattened like a core."""
    rows, columns, channels = left.shape[0], right.shape[0], right.shape[1]
    diagonal = np.zeros(4 * rows * columns)
    for entry in range(len(value)):
        letter = source[entry] % 4
        if letter == target[entry] // channels:
            a, b = source[entry] // 4, target[entry] % channels
            for i in range(rows):
                weight = value[entry] * left[i, a, i]
                for j in range(columns):
                    diagonal[(4 * i + letter) * columns + j] -= weight * right[j, b, j]
    return diagonal


@njit(nogil=True, fastmath={"contract", "reassoc"})
def _conjugate_gradients(
    left: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    value: np.ndarray,
    right: np.ndarray,
    eta: float,
    rhs: np.ndarray,
    core: np.ndarray,
    steps: int,
    gain: float,
    enough: float,
) -> None:
    """Improve `core` in place. Compiled, since a step takes less time than a few NumPy calls."""
    rows, columns, size = core.shape[0], core.shape[2], core.size
    x, b = core.reshape(size), rhs.reshape(size)
    scaling = _diagonal(left, source, target, value, right)
    largest = squares = 0.0
    for k in range(size):
        largest, squares = max(largest, scaling[k]), squares + x[k] * x[k]
    floor = max(enough**2, (_NOISE * largest) ** 2 * squares)
    p, r = np.zeros(size), np.zeros(size)
    for k in range(size):
        scaling[k], p[k] = 1 / (eta + max(scaling[k], _LEAST_SCALING * largest)), x[k]

    opened = np.zeros(4 * rows * right.shape[1] * columns)
    rz = total = 0.0
    for step in range(steps + 1):  # step 0 finds the residual, with p = x
        data = np.dot(left.reshape((left.size // rows, rows)), p.reshape((rows, 4 * columns)))
        for k in range(opened.size):
            opened[k] = 0.0
        route(
            data.reshape((rows, 4 * left.shape[1], columns)),
            source,
            target,
            value,
            opened.reshape((rows, 4 * right.shape[1], columns)),
        )
        inner = right.size // columns
        w = np.dot(opened.reshape((4 * rows, inner)), right.reshape((columns, inner)).T).reshape(
            size
        )
        curvature = 0.0
        for k in range(size):
            w[k] = eta * p[k] - w[k]
            curvature += p[k] * w[k]
        if step == 0:
            for k in range(size):
                r[k] = b[k] - w[k]
        else:
            if not curvature > 0:
                return
            alpha = rz / curvature
            for k in range(size):
                x[k] += alpha * p[k]
                r[k] -= alpha * w[k]
            total += alpha * rz
            if step * alpha * rz < gain * total:
                return
        previous, rz, rr = rz, 0.0, 0.0
        for k in range(size):
            rz += scaling[k] * r[k] * r[k]
            rr += r[k] * r[k]
        if not (rr > floor and rz > 0):
            return
        beta = rz / previous if step else 0.0
        for k in range(size):
            p[k] = scaling[k] * r[k] + beta * p[k]
