"""The collective modes of a matrix of couplings, and the part of any other that lies in them.

A mode is an eigenvector that is spread over the qubits, and whose eigenvalue stands out from those
of a random matrix. Dense MaxCut has one, the total spin. Market Split has one for each constraint.
A spin glass has none.
"""

import numpy as np

_STANDS_OUT = 1.25  # times the edge of the semicircle that the other eigenvalues would fill
_LEAST_SPREAD = 1 / 6  # the share of the qubits that take part; a random vector has 1/3
_LEAST = 3e-3  # of the matrix's norm
_REFITS = 6
_PROJECTIONS = 3


def collective_modes(couplings: np.ndarray, most: int) -> np.ndarray:
    """Return the modes of a symmetric matrix with a zero diagonal, as orthonormal columns."""
    n = len(couplings)
    modes, rest, filled = np.zeros((n, 0)), couplings, couplings.copy()
    for count in range(1, most + 1):
        levels, vectors = _largest(rest, n)
        edge = 2 * np.linalg.norm(levels[1:]) / np.sqrt(n)
        stands_out = abs(levels[0]) > max(_STANDS_OUT * edge, _LEAST * np.linalg.norm(couplings))
        if not stands_out or n * (vectors[:, 0] ** 4).sum() > 1 / _LEAST_SPREAD:
            break
        for _ in range(_REFITS):
            # Z² = 1, so the diagonal is free. It takes the values that keep the rank low.
            levels, modes = _largest(filled, count)
            np.fill_diagonal(filled, modes**2 @ levels)
        rest = filled - modes * levels @ modes.T
    return modes


def _largest(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    levels, vectors = np.linalg.eigh(matrix)
    top = np.argsort(-np.abs(levels))[:count]
    return levels[top], vectors[:, top]


def coherent(modes: np.ndarray, cores: np.ndarray) -> np.ndarray:
    """Return U·C·Uᵀ with a zero diagonal, for the modes U and each matrix C of a stack."""
    return (modes @ cores @ modes.T) * (1 - np.eye(len(modes)))


def split(modes: np.ndarray, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the cores whose `coherent` part is closest to each matrix, and what is left of it."""
    n, rank = modes.shape
    diagonals = (modes[:, :, None] * modes[:, None, :]).reshape(n, rank**2)
    inverse = np.linalg.pinv(np.eye(rank**2) - diagonals.T @ diagonals, hermitian=True)
    overlaps = modes.T @ matrices @ modes
    cores = (overlaps.reshape(len(matrices), rank**2) @ inverse).reshape(overlaps.shape)
    return cores, matrices - coherent(modes, cores)


def with_images(
    modes: np.ndarray, matrices: np.ndarray, right: np.ndarray, left: np.ndarray
) -> np.ndarray:
    """Return nearby matrices R without a coherent part, for which RU ≈ `right` and RᵀU ≈ `left`."""
    off_diagonal = 1 - np.eye(len(modes))
    for _ in range(_PROJECTIONS):
        change = (right - matrices @ modes) @ modes.T
        change += modes @ (left.swapaxes(1, 2) - modes.T @ matrices)
        matrices = split(modes, (matrices + change) * off_diagonal)[1]
    return matrices
