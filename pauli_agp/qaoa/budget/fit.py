"""The gauge potential on a fixed list of strings: the Galerkin fit, at any λ and η.

M is linear in λ, so the matrix MᵀM is quadratic in it, and three assemblies give it everywhere.
The right-hand side, MG = −i[H_B, H_C], does not depend on λ.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from pauli_agp.core.equation import split_identity
from pauli_agp.problems import Problem
from pauli_agp.qaoa.circuits.blocks import String, Terms, operator_of
from pauli_agp.sparse import PauliSum
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.galerkin import Galerkin
from pauli_agp.sparse.summation import values_at
from pauli_agp.sparse.team import Team
from pauli_agp.threads import one_blas_thread

_NEGLIGIBLE = 1e-9  # as a fraction of the largest coefficient
_MOST_DENSE = 400  # strings, up to which LAPACK is quicker than the overhead of sparse arrays
_ROUNDS = 8  # of choosing terms, with a refit after each

Matrix: TypeAlias = np.ndarray | sparse.csr_array


class GalerkinFit:
    """The equation along a problem's path, on any of these strings."""

    def __init__(self, problem: Problem, strings: Sequence[String]) -> None:
        self._index = {string: k for k, string in enumerate(dict.fromkeys(strings))}
        n = problem.num_qubits
        support = PauliSum.from_qiskit(operator_of(dict.fromkeys(self._index, 1.0), n)).terms
        mixer, middle, cost = (
            PauliSum.from_qiskit(split_identity(problem.path(lam)[0])[0]) for lam in (0, 0.5, 1)
        )
        self._rhs = values_at(mixer.bracket(cost).terms, support)
        self._matrices = [sparse.eye_array(len(self._rhs), format="csr")]
        for h in (mixer, middle, cost):
            system = Galerkin.on(support, Bracket(h.terms, n), 0.0, Team(None))
            gram = system.coupling.T @ system.coupling
            self._matrices.append(gram + sparse.diags_array(system.diagonal - gram.diagonal()))
        if len(self._rhs) <= _MOST_DENSE:
            self._matrices = [matrix.toarray() for matrix in self._matrices]

    def solve(self, strings: Sequence[String], lam: float, eta: float) -> Terms:
        """Return the operator of least action on these strings, less any negligible terms."""
        values = _solve(*self._system(strings, lam, eta))
        floor = _NEGLIGIBLE * np.abs(values).max(initial=0)
        return {
            s: value
            for s, value in zip(strings, values.tolist(), strict=True)
            if abs(value) > floor
        }

    def first_order(self, strings: Sequence[String]) -> Terms:
        """Return the bracket −i[H_B, H_C] on these strings, which is the fit's limit at large η."""
        return {s: value for s in strings if (value := float(self._rhs[self._index[s]]))}

    def best_multiple(self, terms: Terms, lam: float, eta: float) -> float:
        """Return the factor that gives these terms the least action, or 1 if none lowers it."""
        matrix, rhs = self._system(list(terms), lam, eta)
        values = np.array(list(terms.values()))
        return float(values @ rhs / (values @ matrix @ values)) if values @ rhs else 1.0

    def select(
        self, prices: dict[String, int], lam: float, eta: float, gates: int, most: int
    ) -> list[String]:
        """Choose at most `most` strings for at most `gates`: free ones, then by gain per gate.

        Adding string j to a fit with the residual r lowers the action by at least r_j²/(2·B_jj).
        """
        strings, price = list(prices), np.array(list(prices.values()), dtype=int)
        matrix, rhs = self._system(strings, lam, eta)
        chosen = np.zeros(len(strings), dtype=bool)
        for rounds_left in range(_ROUNDS, 0, -1):
            residual = rhs - matrix[:, chosen] @ _solve(matrix[chosen][:, chosen], rhs[chosen])
            useful = ~chosen & (np.abs(residual) > _NEGLIGIBLE * np.abs(rhs).max(initial=0))
            # Single precision makes ties of what a symmetry makes equal, and the first one wins.
            gains = (residual**2 / matrix.diagonal() / np.maximum(price, 1)).astype(np.float32)
            order = np.lexsort((-gains, price > 0))
            places = -(-(most - int(chosen.sum())) // rounds_left)
            spend = gates / rounds_left if not (useful & (price == 0)).any() else 0
            for k in order[useful[order]]:
                if places > 0 and price[k] <= gates and (spend > 0 or not price[k]):
                    chosen[k] = True
                    places, gates, spend = places - 1, gates - price[k], spend - price[k]
        return [strings[k] for k in np.flatnonzero(chosen)]

    def _system(
        self, strings: Sequence[String], lam: float, eta: float
    ) -> tuple[Matrix, np.ndarray]:
        rows = np.array([self._index[string] for string in strings], dtype=int)
        lagrange = (1 - lam) * (1 - 2 * lam), 4 * lam * (1 - lam), lam * (2 * lam - 1)
        terms = zip((eta, *lagrange), self._matrices, strict=True)
        total: Matrix = sum(weight * matrix for weight, matrix in terms)
        return total[rows][:, rows], self._rhs[rows]


@one_blas_thread()
def _solve(matrix: Matrix, rhs: np.ndarray) -> np.ndarray:
    if not rhs.any():
        return np.zeros(len(rhs))
    if isinstance(matrix, np.ndarray):
        return np.linalg.solve(matrix, rhs)
    return cg(matrix, rhs, rtol=1e-11, M=sparse.diags_array(1 / matrix.diagonal()))[0]
