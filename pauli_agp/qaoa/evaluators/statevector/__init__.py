"""Exact energies and gradients from a compiled statevector engine."""
