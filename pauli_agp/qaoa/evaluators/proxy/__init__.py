"""Energies of circuits on dense problems, from small sub-problems with the same statistics."""

from pauli_agp.qaoa.evaluators.proxy.evaluator import ProxyEvaluator

__all__ = ["ProxyEvaluator"]
