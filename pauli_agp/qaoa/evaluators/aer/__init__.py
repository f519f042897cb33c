"""Qiskit Aer as an evaluator and as a sampler: statevectors and matrix product states."""
