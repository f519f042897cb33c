"""Which evaluator a search runs on, and which of Aer's methods runs the tuned circuits."""

from dataclasses import dataclass

from pauli_agp.errors import InputError, check_choice
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.evaluators.aer import AerEvaluator
from pauli_agp.qaoa.evaluators.idle import active_qubits, without_idle_qubits
from pauli_agp.qaoa.evaluators.protocol import EnergyFunction, Evaluator, UnsupportedAnsatzError
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from pauli_agp.qaoa.evaluators.statevector.register import check_statevector, statevector_fits

SEARCHES = ("auto", "engine", "estimator", "network", "proxy")
SIMULATORS = ("auto", "statevector", "matrix_product_state")


@dataclass(frozen=True)
class FirstThatFits:
    """The first of several evaluators that supports an ansatz. None sees its idle qubits."""

    evaluators: tuple[Evaluator, ...]

    def prepare(self, ansatz: Ansatz) -> EnergyFunction:
        """Return the energy function of an ansatz."""
        ansatz = without_idle_qubits(ansatz)
        for evaluator in self.evaluators[:-1]:
            try:
                return evaluator.prepare(ansatz)
            except UnsupportedAnsatzError:
                continue
        return self.evaluators[-1].prepare(ansatz)


ENGINE = FirstThatFits((StatevectorEvaluator(),))


def choose_simulator(simulator: str, layer: Ansatz, max_bond: int | None) -> AerEvaluator:
    """Return the method of Aer that `simulator=` stands for, for circuits like this layer."""
    width = len(active_qubits(layer))
    if check_choice("simulator", simulator, SIMULATORS) == "auto":
        simulator = "statevector" if statevector_fits(width) else "matrix_product_state"
    if simulator == "statevector":
        check_statevector(width)
    return AerEvaluator(simulator, max_bond)


def choose_evaluator(
    search: str | Evaluator, layer: Ansatz, aer: AerEvaluator, estimator: Evaluator | None
) -> Evaluator:
    """Return the evaluator that `search=` stands for.

    Args:
        search: One of `SEARCHES`, or an evaluator.
        layer: One plain layer, which shows what the circuits will be like.
        aer: The simulator of the run.
        estimator: The user's estimator. Only a search that names it runs there.
    """
    if not isinstance(search, str):
        if isinstance(search, type) or not isinstance(search, Evaluator):
            raise InputError(
                f"search is {search!r}. Give an object with a prepare(ansatz) method, or one of "
                f"the names {', '.join(SEARCHES)}."
            )
        return search
    width = len(active_qubits(layer))
    if check_choice("search", search, SEARCHES) == "estimator":
        return estimator or aer
    if search == "engine":
        check_statevector(width)
    return ENGINE if statevector_fits(width) else aer
