"""Problems and settings with which a whole run is quick."""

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
