"""Problems and settings with which a whole run is quick."""

import dimod
import numpy as np
from qiskit.quantum_info import Statevector

from pauli_agp.problems import Problem
from pauli_agp.qaoa import run_qaoa
from pauli_agp.sparse import PauliBackend

# No permutation or flip of the bits leaves it as it is. Its best is 1101, worth 9.5.
ASYMMETRIC = Problem(
    [[3, 1, -4, 0.5], [0, 2, -3, 1], [0, 0, 1, -2], [0, 0, 0, 2]],
    sense="maximise",
    variables=["a", "b", "c", "d"],
)


def run(problem, **options):
    is_designed = options.keys() & {"max_two_qubit_gates", "max_two_qubit_depth", "device"}
    if not is_designed and options.get("reps") != 1:
        options = {"reps": 2, "max_terms": 12, "iterations": 3} | options
    return run_qaoa(problem, **{"backend": PauliBackend(64)} | options)


def outcomes(result):
    return list(filter(None, (result.plain, result.standard, result.counterdiabatic)))


def exact_energy(outcome, problem):
    return Statevector(outcome.circuit).expectation_value(problem.cost).real


def knapsack(values, weights, capacity, sense="<=", **options):
    model, items = dimod.ConstrainedQuadraticModel(), [dimod.Binary(k) for k in range(len(values))]
    model.set_objective(sum(value * item for value, item in zip(values, items, strict=True)))
    load = sum(weight * item for weight, item in zip(weights, items, strict=True))
    model.add_constraint(load, sense, capacity)
    return Problem(model, sense="maximise", **options)


def every_string(width):
    """Row k holds the bits of k, as a statevector's index does."""
    return np.arange(2**width)[:, None] >> np.arange(width) & 1
