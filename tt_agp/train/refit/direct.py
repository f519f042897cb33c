"""The equation on a few qubits, solved at once when a train's frames span every string."""

from functools import reduce

import numpy as np
import scipy.sparse
from scipy.linalg import lapack

from pauli_agp.core.equation import Equation
from pauli_agp.core.sparse_operator import SparseOperator
from tt_agp.train.linalg.chain import CHARGES, Chain, from_dense
from tt_agp.train.operators.bracket import PRODUCT

# B is treated as no nearer to singular than this, so that roundoff is not blown up in its kernel.
_LEAST_PIVOT = 1e-10
_REFINEMENTS = 4


def solve_directly(equation: Equation, order: tuple[int, ...], parities: int, sector: int) -> Chain:
    """Return the solution among the strings of one sector, by Cholesky's method, at full rank."""
    size = len(order)
    labels = reduce(np.bitwise_xor.outer, [CHARGES & parities] * size).ravel()
    strings = np.flatnonzero(labels == sector)
    bracket = scipy.sparse.csr_array((4**size, len(strings)))
    for letters, index, value in _terms(equation.sparse_h, order):
        # The product of two letters is their XOR, up to a phase.
        phases = reduce(np.kron, PRODUCT.sum(axis=1)[letters])[strings]
        places = strings ^ index, np.arange(len(strings))
        bracket += scipy.sparse.csr_array((2 * value * phases.imag, places), shape=bracket.shape)
    dh = np.zeros(4**size)
    for _, index, value in _terms(equation.sparse_dh, order):
        dh[index] = value

    matrix = (bracket.T @ bracket).toarray()
    matrix.flat[:: len(strings) + 1] += max(equation.eta, _LEAST_PIVOT * matrix.diagonal().max())
    factor = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)[0]
    x = np.zeros(len(strings))
    for _ in range(_REFINEMENTS):
        x -= lapack.dpotrs(factor, bracket.T @ (dh + bracket @ x) + equation.eta * x)[0]

    centre = np.zeros(4**size)
    centre[strings] = x
    before, after = size // 2, (size - 1) // 2
    cores = [
        *(np.eye(4 ** (k + 1)).reshape(4**k, 4, -1) for k in range(before)),
        centre.reshape(4**before, 4, -1),
        *(np.eye(4 ** (k + 1)).reshape(-1, 4, 4**k) for k in reversed(range(after))),
    ]
    return from_dense(cores, parities)


def _terms(operator: SparseOperator, order: tuple[int, ...]) -> list[tuple[np.ndarray, int, float]]:
    """List each term's letters by site, its place among all strings, and its coefficient."""
    words = np.zeros((len(operator), len(order)), dtype=np.intp)
    words[operator.terms, np.argsort(order)[operator.qubits]] = operator.letters
    places = words @ 4 ** np.arange(len(order))[::-1]
    return list(zip(words, places, operator.coeffs, strict=True))
