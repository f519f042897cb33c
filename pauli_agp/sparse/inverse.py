"""A block of B_S⁻¹, in memory for that block alone.

A polynomial in B_S stands for the inverse, so the estimate is symmetric and positive. It is
Chebyshev's, and understates only the softest directions. On seven families at 512 and 1,024 terms,
the exact inverse gave an action lower by 0 to 2%, for ten times the memory.
"""

import numpy as np

from pauli_agp.compiled.vectors import aligned_empty, lanes_of, load, splat, store
from pauli_agp.sparse.galerkin import Galerkin
from pauli_agp.sparse.kernels import kernel
from pauli_agp.threads import slices

_DEGREE = 8
_SPREAD = 40.0  # between the ends of the spectrum on which the polynomial is fitted


def estimated_inverse(problem: Galerkin, rows: np.ndarray) -> np.ndarray:
    """Return an estimate of B_S⁻¹ on these rows and columns."""
    coupling, team, jacobi = problem.coupling, problem.team, 1 / problem.diagonal
    scales, sizes = np.sqrt(jacobi), abs(coupling)
    row_sums = scales * (problem.rest * scales + team.total(sizes.T @ (sizes @ scales)))
    del sizes
    # Richardson's steps, at Chebyshev's nodes below Gershgorin's bound on the scaled spectrum.
    cosines = np.cos(np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE)
    lengths = 2 / (row_sums.max() * (1 + cosines + (1 - cosines) / _SPREAD))

    block, lanes = np.empty((len(rows), len(rows))), lanes_of(float)
    x, image = aligned_empty((2, len(problem), lanes), float)
    for part in slices(len(rows), lanes):
        units = rows[part]
        x.fill(0)
        image.fill(0)
        for step, length in enumerate(lengths):
            if step:
                _add_gram(coupling.indptr, coupling.indices, coupling.data, x, image)
            _step(x, team.total(image), problem.rest, jacobi, units, length, image)
        block[part] = x[rows, : len(units)].T
    return block


@kernel
def _add_gram(
    pointers: np.ndarray, columns: np.ndarray, entries: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    """Add CᵀCx to `out`, for a column of x in each lane."""
    for row in range(len(pointers) - 1):
        first, last = pointers[row], pointers[row + 1]
        places, values = columns[first:last], entries[first:last]
        image = splat(x, 0.0)
        for k in range(len(places)):
            image = image + splat(x, values[k]) * load(x, places[k])
        for k in range(len(places)):
            store(out, places[k], load(out, places[k]) + splat(x, values[k]) * image)


@kernel
def _step(
    x: np.ndarray,
    gram: np.ndarray,
    rest: np.ndarray,
    jacobi: np.ndarray,
    units: np.ndarray,
    length: float,
    cleared: np.ndarray,
) -> None:
    """Step towards B_S x = the unit vectors, where B_S x = `gram` + `rest`·x."""
    for row in range(len(x)):
        image = load(gram, row) + splat(x, rest[row]) * load(x, row)
        store(x, row, load(x, row) - splat(x, length * jacobi[row]) * image)
        store(cleared, row, splat(x, 0.0))
    for lane in range(len(units)):
        x[units[lane], lane] += length * jacobi[units[lane]]
