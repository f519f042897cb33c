"""The equation on a fixed support S: B_S c = b_S, with B_S = M_SᵀM_S + η.

M_S has a column for each string of S and a row for each string that they reach. Most rows have
one entry, and so add only to the diagonal of B_S; the others are kept as a sparse matrix. In a
team, each member keeps the rows of the strings that it owns, and vectors over S are common.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.summation import Index, dot
from pauli_agp.sparse.team import Team
from pauli_agp.sparse.terms import Terms

DIRECT_SIZE = 1600

# The factorisation raises η to this fraction of the diagonal, so that it cannot break down.
# It only preconditions CG, which still solves the true equation.
_LEAST_SHIFT = 1e-10
_MOST_STEPS = 2000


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
        first = Index(entries).first
        shared = np.bincount(first, minlength=len(first)) > 1
        kept = np.flatnonzero(shared[first])
        rows = np.cumsum(shared, dtype=np.int32)[first[kept]] - 1
        shape = np.count_nonzero(shared), size
        coupling = sparse.csr_array((entries.values[kept], (rows, columns[kept])), shape=shape)
        return cls(rhs, bracket.squared_norms(rhs) + eta, coupling, eta, team)

    def __len__(self) -> int:
        return len(self.rhs)

    def restricted(self, kept: np.ndarray) -> "Galerkin":
        """Return the equation on the strings at these rows."""
        coupling = self.coupling[:, kept]
        coupling = coupling[np.diff(coupling.indptr) > 1]
        return Galerkin(self.rhs[kept], self.diagonal[kept], coupling, self.eta, self.team)

    def apply(self, c: np.ndarray) -> np.ndarray:
        """Return B_S c."""
        return self._rest * c + self.team.total(self._transposed @ (self.coupling @ c))

    def solve(self, start: np.ndarray, goal: float) -> np.ndarray:
        """Return coefficients whose residual on S is at most `goal`, or as small as it gets."""
        if len(self) > DIRECT_SIZE:
            return self._iterate(start, goal, lambda r: r / self.diagonal)
        if not len(self):
            return start
        # From zero, no part of `start` survives that commutes with h and that only η would damp.
        return self._iterate(0 * start, 0.0, lambda r: lapack.dpotrs(self._factor, r)[0])

    def inverse(self) -> np.ndarray:
        """Return the inverse of B_S."""
        upper = lapack.dpotri(self._factor)[0]
        inverse = upper.T + upper
        np.fill_diagonal(inverse, upper.diagonal())
        return np.ascontiguousarray(inverse)

    @cached_property
    def _transposed(self) -> sparse.csc_array:
        return self.coupling.T

    @cached_property
    def _rest(self) -> np.ndarray:
        """The part of the diagonal that the coupling rows do not give."""
        given = np.bincount(self.coupling.indices, self.coupling.data**2, len(self))
        return np.maximum(self.diagonal - self.team.total(given.astype(float)), self.eta)

    @cached_property
    def _factor(self) -> np.ndarray:
        matrix = self.team.total((self._transposed @ self.coupling).toarray(order="F"))
        extra = max(_LEAST_SHIFT * self.diagonal.max() - self.eta, 0.0)
        np.fill_diagonal(matrix, self.diagonal + extra)
        return lapack.dpotrf(matrix, overwrite_a=True)[0]

    def _iterate(
        self, start: np.ndarray, goal: float, precondition: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Preconditioned CG. It stops at roundoff, past which it would amplify noise by 1/η."""
        c, b = start.copy(), self.rhs.values
        r = b - self.apply(c)
        p, rz = np.zeros_like(c), 1.0
        for _ in range(_MOST_STEPS):
            scaled = self.diagonal * c
            noise = (8 * UNIT_ROUNDOFF) ** 2 * (dot(b, b) + dot(scaled, scaled))
            if self.team.agree(dot(r, r) <= max(goal**2, noise)):
                break
            z = precondition(r)
            previous, rz = rz, dot(r, z)
            p = z + rz / previous * p
            image = self.apply(p)
            curvature = dot(p, image)
            if self.team.agree(not curvature > 0):
                break
            c += rz / curvature * p
            r -= rz / curvature * image
        return self.team.agree(c)
