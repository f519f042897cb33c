"""The equation on a fixed support S: B_S c = b_S, with B_S = M_SᵀM_S + η.

M_S has a column for each string of S and a row for each string that they reach. Most rows have
one entry, and so add only to the diagonal of B_S; the others are kept as a sparse matrix. In a
team, each member keeps the rows of the strings that it owns, and vectors over S are common.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from pauli_agp.core.galerkin import LEAST_SHIFT, MOST_STEPS, cholesky, iterate, solving
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.kernels import kernel, uint64
from pauli_agp.sparse.summation import Index
from pauli_agp.sparse.team import Team
from pauli_agp.sparse.terms import Terms
from pauli_agp.threads import map_threads, one_blas_thread

# A dense matrix on so many strings takes 1 MB, and is quicker than a few steps of CG. On more it
# would set the peak of a solve, so up to `_DIRECT_SIZE` it is kept for a refit that could end one.
DENSE_SIZE, _DIRECT_SIZE = 350, 1600
_FEW = 100  # strings, whose rows are not worth sorting
_THREADED_ENTRIES = 200_000


@dataclass(frozen=True, eq=False)
class Galerkin:
    """The equation on a support.

    Attributes:
        rhs: The strings of S, with their coefficients in b.
        diagonal: The diagonal of B_S.
        coupling: This member's rows of M_S that have several entries.
        eta: The regularisation η.
        team: The processes that hold the rows.
    """

    rhs: Terms
    diagonal: np.ndarray
    coupling: sparse.csr_array
    eta: float
    team: Team

    @classmethod
    def on(cls, rhs: Terms, bracket: Bracket, eta: float, team: Team) -> Self:
        """Assemble the equation on the strings of `rhs`."""
        size = len(rhs)
        entries, columns = team.columns(bracket, rhs.with_values(np.ones(size)))
        diagonal = team.total(_column_squares(columns, entries.values, size)) + eta
        first = Index(entries).first
        shared = np.bincount(first, minlength=len(first)) > 1
        kept = np.flatnonzero(shared[first])
        rows = np.cumsum(shared, dtype=np.int32)[first[kept]] - 1
        shape = np.count_nonzero(shared), size
        coupling = sparse.csr_array((entries.values[kept], (rows, columns[kept])), shape=shape)
        return cls(rhs, diagonal, _long_rows(coupling) if size > _FEW else coupling, eta, team)

    def __len__(self) -> int:
        return len(self.rhs)

    def restricted(self, kept: np.ndarray) -> "Galerkin":
        """Return the equation on the strings at these rows."""
        coupling = _long_rows(self.coupling[:, kept])
        return Galerkin(self.rhs[kept], self.diagonal[kept], coupling, self.eta, self.team)

    def apply(self, c: np.ndarray) -> np.ndarray:
        """Return B_S c."""
        matrix = self.coupling

        def product(rows: slice) -> np.ndarray:
            out = np.zeros(len(c))
            _add_gram(matrix.indptr[rows], matrix.indices, matrix.data, c, out)
            return out

        return self.rest * c + self.team.total(reduce(np.add, map_threads(product, self._tasks)))

    def solve(self, start: np.ndarray, goal: float, *, rough: bool = False) -> np.ndarray:
        """Return coefficients whose residual on S is at most `goal`, or as small as it gets.

        A small support is solved directly, and so to roundoff. A `rough` answer lowers that size.
        """
        if len(self) > (DENSE_SIZE if rough else _DIRECT_SIZE):
            return self._iterate(start, goal, lambda r: r / self.diagonal)
        if not len(self):
            return start
        # From zero, no part of `start` survives that commutes with h and that only η would damp.
        with one_blas_thread():
            return self._iterate(0 * start, 0.0, solving(self._factor))

    def improve(self, start: np.ndarray, steps: int) -> np.ndarray:
        """Return the coefficients that so many steps of CG reach from `start`."""
        return self._iterate(start, 0.0, lambda r: r / self.diagonal, steps)

    @one_blas_thread()
    def inverse(self) -> np.ndarray:
        """Return the upper triangle of the inverse of B_S."""
        factor = self._factor
        del vars(self)["_factor"]  # which the inverse overwrites
        return lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T

    @cached_property
    def rest(self) -> np.ndarray:
        """The part of the diagonal that the coupling rows do not give."""
        given = _column_squares(self.coupling.indices, self.coupling.data, len(self))
        return np.maximum(self.diagonal - self.team.total(given), self.eta)

    @cached_property
    def _tasks(self) -> list[slice]:
        """Runs of row pointers with equally many entries: few, as each fills a whole vector."""
        pointers, entries = self.coupling.indptr, self.coupling.nnz
        if entries < _THREADED_ENTRIES:
            return [slice(None)]
        count = 2 * (entries // (10 * len(self)) + 1)
        cuts = np.searchsorted(pointers, np.linspace(0, entries, count + 1))
        return [slice(first, last + 1) for first, last in pairwise(cuts)]

    @cached_property
    def _factor(self) -> np.ndarray:
        matrix = self.team.total((self.coupling.T @ self.coupling).toarray(order="F"))
        extra = max(LEAST_SHIFT * self.diagonal.max() - self.eta, 0.0)
        return cholesky(matrix, self.diagonal + extra)

    def _iterate(
        self,
        start: np.ndarray,
        goal: float,
        precondition: Callable[[np.ndarray], np.ndarray],
        steps: int = MOST_STEPS,
    ) -> np.ndarray:
        known = self.apply, self.rhs.values, self.diagonal
        return iterate(*known, start, goal, precondition, steps=steps, agree=self.team.agree)


def _column_squares(columns: np.ndarray, entries: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(columns, entries**2, size).astype(float, copy=False)


def _long_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the rows with several entries, by length, which makes their loops predictable."""
    lengths = np.diff(matrix.indptr)
    order = np.argsort(lengths.clip(max=255).astype(np.uint8), kind="stable")
    return matrix[order[np.count_nonzero(lengths < 2) :]]


@kernel
def _add_gram(
    pointers: np.ndarray, columns: np.ndarray, entries: np.ndarray, c: np.ndarray, out: np.ndarray
) -> None:
    """Add CᵀCc to `out`, in one pass over the compressed rows of C."""
    for row in range(len(pointers) - 1):
        first, last = uint64(pointers[row]), uint64(pointers[row + 1])
        image = 0.0
        for k in range(first, last):
            image += entries[k] * c[uint64(columns[k])]
        for k in range(first, last):
            out[uint64(columns[k])] += entries[k] * image
