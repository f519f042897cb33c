"""The exact gauge potential of an open XY chain in a field, by free fermions.

With the Majorana operators γ₂ₖ = X…X Zₖ and γ₂ₖ₊₁ = X…X Yₖ, the terms X, ZZ and YY are all of the
form iγₐγ_b. Brackets keep that form, so the equation closes on antisymmetric 2n × 2n matrices.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp

from tt_agp import PauliSum, PauliTrain, Problem


class FreeChain(NamedTuple):
    """The path from −ΣX to −Σ(zz·ZZ + yy·YY), with one coupling of each kind for each bond."""

    zz: np.ndarray
    yy: np.ndarray

    @classmethod
    def of(cls, size: int, zz: ArrayLike = 1.0, yy: ArrayLike = 0.0) -> "FreeChain":
        """Spread the couplings over the bonds. By default this is the Ising chain."""
        return cls(np.full(size - 1, zz), np.full(size - 1, yy))

    @property
    def problem(self) -> Problem:
        """The path, as the solver takes it."""
        terms = [
            (word, [k, k + 1], -coupling)
            for word, couplings in (("ZZ", self.zz), ("YY", self.yy))
            for k, coupling in enumerate(couplings)
            if coupling
        ]
        return Problem(SparsePauliOp.from_sparse_list(terms, len(self.zz) + 1))

    def potential(self, lam: float, eta: float) -> np.ndarray:
        """Return A*, with the coefficient of iγₐγ_b at [a, b] for a < b, and zeros below."""
        first = 2 * np.arange(len(self.zz) + 1)
        mixer, cost = np.zeros((2, 2 * len(first), 2 * len(first)))
        mixer[first, first + 1] = -1.0  # iγ₂ₖγ₂ₖ₊₁ = Xₖ
        cost[first[:-1] + 1, first[1:]] = -self.zz
        cost[first[:-1], first[1:] + 1] = self.yy
        h, dh = ((a - a.T) for a in ((1 - lam) * mixer + lam * cost, cost - mixer))
        energies, modes = np.linalg.eigh(1j * h)
        bracket = -2j * (energies[:, None] - energies)
        solved = bracket * (modes.conj().T @ dh @ modes) / (abs(bracket) ** 2 + eta)
        return np.triu((modes @ solved @ modes.conj().T).real, 1)

    def train(self, lam: float, eta: float) -> PauliTrain:
        """Return A* as a train, exact to roundoff."""
        a, size = self.potential(lam, eta), len(self.zz) + 1
        terms = []
        for i, k in combinations(range(size), 2):  # a real h leaves two strings between them
            xs, sites = "X" * (k - i - 1), range(i, k + 1)
            terms.append((f"Y{xs}Z", sites, -a[2 * i, 2 * k]))
            terms.append((f"Z{xs}Y", sites, a[2 * i + 1, 2 * k + 1]))
        return PauliTrain.from_qiskit(SparsePauliOp.from_sparse_list(terms, size))


def relative_error(operator: PauliTrain | PauliSum, exact: PauliTrain) -> float:
    """Return ‖A − A*‖/‖A*‖ for an operator of either format."""
    train = operator if isinstance(operator, PauliTrain) else PauliTrain.from_qiskit(operator)
    return (exact - train).norm() / exact.norm()
