"""Linear-ramp QAOA, plain and counterdiabatic: its circuits, their simulation and their search."""

from pauli_agp.qaoa.job import Progress
from pauli_agp.qaoa.layers import Layer
from pauli_agp.qaoa.outcome import Outcome
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.run import QAOARun, run_qaoa
from pauli_agp.qaoa.search import Optimum

__all__ = ["Layer", "Optimum", "Outcome", "Progress", "QAOARun", "Ramp", "run_qaoa"]
