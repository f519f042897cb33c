"""Operators as tensor trains of their Pauli coefficients, and the backend that solves in them."""
