"""Energies from a tensor network on the problem's own graph. docs/network.md gives the method."""

from pauli_agp.qaoa.evaluators.network.evaluator import NetworkEvaluator

__all__ = ["NetworkEvaluator"]
