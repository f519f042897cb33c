"""QAOA, plain and counterdiabatic: its circuits, their simulation and their search.

`run` checks a run's options, `pipeline` takes it through its stages, and `measurement` turns tuned
circuits into results. The stages draw on `potentials`, `budget` and `tuning`, and those on
`ansatz`, `circuits` and `evaluators`.
"""

from pauli_agp.qaoa.measurement.decoding import Answers
from pauli_agp.qaoa.measurement.results import Outcome, QAOARun
from pauli_agp.qaoa.pipeline import Progress
from pauli_agp.qaoa.potentials import Layer
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.run import run_qaoa
from pauli_agp.qaoa.tuning.landscape import Optimum

__all__ = ["Answers", "Layer", "Optimum", "Outcome", "Progress", "QAOARun", "Ramp", "run_qaoa"]
