"""Linear-ramp QAOA, plain and counterdiabatic: its circuits, their simulation and their search."""

from pauli_agp.qaoa.potentials import Layer
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.tuning.landscape import Optimum

__all__ = ["Layer", "Optimum", "Ramp"]
