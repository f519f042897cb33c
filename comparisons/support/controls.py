"""The best circuit with no two-qubit gate: a mean-field descent, written as a circuit."""

import numpy as np

from pauli_agp.qaoa.ansatz.layered import LayerPlan
from pauli_agp.qaoa.circuits.blocks import String
from pauli_agp.qaoa.evaluators.protocol import Evaluator
from pauli_agp.qaoa.ramp import FusedRamp
from pauli_agp.qaoa.tuning.landscape import Landscape
from pauli_agp.qaoa.tuning.tuner import Tuned
from tt_agp import Problem

STARTS = 8  # the most that the search of a circuit has


def product_circuit(problem: Problem, evaluator: Evaluator) -> Tuned:
    """Turn each qubit about Y by an angle of its own, tuned from several starts near |+⟩ⁿ."""
    turns = [{String("Y", (qubit,)): 1.0} for qubit in range(problem.num_qubits)]
    ansatz = FusedRamp(problem, [LayerPlan((), [], [], turns)])
    landscape = Landscape(ansatz, evaluator.prepare(ansatz))
    for start in np.random.default_rng(0).normal(0, 0.05, (STARTS, problem.num_qubits)):
        landscape.descend(start, directions=np.eye(problem.num_qubits))
    return Tuned(ansatz, landscape.optimum())
