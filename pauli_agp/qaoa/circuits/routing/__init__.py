"""Layouts and swaps that bring a cost's terms onto a device's couplings."""

from pauli_agp.qaoa.circuits.routing.router import routes

__all__ = ["routes"]
