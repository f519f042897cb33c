"""Several operators written over the Pauli strings that they share."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.sparse import PauliSum
from pauli_agp.sparse.terms import Terms


class Columns(NamedTuple):
    """Operators as the columns of a matrix.

    Attributes:
        strings: Every string that occurs, once.
        weights: The coefficients, with a row for each string and a column for each operator.
    """

    strings: PauliSum
    weights: sparse.csr_array

    @classmethod
    def of(cls, operators: Sequence[PauliSum]) -> Self:
        """Gather operators of one width."""
        joined = Terms.join([operator.terms for operator in operators])
        keys, rows = np.unique(joined.keys, axis=0, return_inverse=True)
        columns = np.arange(len(operators)).repeat([len(operator) for operator in operators])
        shape = len(keys), len(operators)
        weights = sparse.csr_array((joined.values, (rows.ravel(), columns)), shape)
        strings = PauliSum.from_terms(Terms(keys, np.ones(len(keys))), operators[0].num_qubits)
        return cls(strings, weights)

    def factors(self) -> SparseOperator:
        """Return the strings by their factors, in the order of the rows."""
        return self.strings.as_sparse_operator()

    def gram(self) -> np.ndarray:
        """Return 2⁻ⁿ Tr XY for each pair of operators."""
        return (self.weights.T @ self.weights).toarray()

    def combined(self, coefficients: np.ndarray) -> PauliSum:
        """Return the weighted sum of the operators."""
        terms = self.strings.terms.with_values(self.weights @ coefficients)
        return PauliSum.from_terms(terms.nonzero(), self.strings.num_qubits)
