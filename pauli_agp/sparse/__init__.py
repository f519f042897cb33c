"""Sparse Pauli sums, and the backend that solves in them."""

from pauli_agp.sparse.backend import PauliBackend
from pauli_agp.sparse.pauli_sum import LargestTerms, PauliSum

__all__ = ["LargestTerms", "PauliBackend", "PauliSum"]
