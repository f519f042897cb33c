"""Which evaluator a search runs on, and how the tuned circuits are simulated."""

import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pauli_agp.errors import InputError, LimitError, check_choice
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.evaluators.aer.mps import AerMPSEvaluator
from pauli_agp.qaoa.evaluators.aer.statevector import AerEvaluator
from pauli_agp.qaoa.evaluators.idle import WithoutIdleQubits, active_qubits
from pauli_agp.qaoa.evaluators.network import NetworkEvaluator
from pauli_agp.qaoa.evaluators.protocol import EnergyFunction, Evaluator, UnsupportedAnsatzError
from pauli_agp.qaoa.evaluators.proxy import ProxyEvaluator
from pauli_agp.qaoa.evaluators.simulation import Simulator
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from pauli_agp.qaoa.evaluators.statevector.register import check_statevector, statevector_fits

SEARCHES = ("auto", "engine", "estimator", "network", "proxy")
SIMULATORS = ("auto", "statevector", "matrix_product_state")

_QUICK_QUBITS = 24  # beyond it, an approximation tunes a circuit sooner than the engine does
_MOST_NEIGHBOURS = 7  # beyond it, a network may take one layer and yet refuse a deeper circuit
_WIDEST_BAND = 6  # up to it, a problem is more like a chain than like its own small parts
_ENGINE = WithoutIdleQubits(StatevectorEvaluator())
_NAMED: dict[str, Evaluator] = {
    "engine": _ENGINE,
    "network": NetworkEvaluator(),
    "proxy": WithoutIdleQubits(ProxyEvaluator()),
}


@dataclass(frozen=True)
class FirstThatFits:
    """For each ansatz, the first of several evaluators that can take it."""

    evaluators: tuple[Evaluator, ...]

    def prepare(self, ansatz: Ansatz) -> EnergyFunction:
        """Return the energy function of an ansatz."""
        return self.choose(ansatz)[1]

    def choose(self, ansatz: Ansatz) -> tuple[Evaluator, EnergyFunction]:
        """Return the evaluator for an ansatz, and what it has prepared."""
        for evaluator in self.evaluators[:-1]:
            with suppress(UnsupportedAnsatzError, LimitError):
                return evaluator, evaluator.prepare(ansatz)
        return self.evaluators[-1], self.evaluators[-1].prepare(ansatz)


def choose_evaluators(
    layer: Ansatz,
    search: str | Evaluator,
    simulator: str,
    *,
    max_bond: int | None,
    has_budget: bool,
    estimator: Evaluator | None,
) -> tuple[Evaluator, Simulator]:
    """Return what `search=` and `simulator=` stand for.

    Args:
        layer: One plain layer, which shows what the circuits will be like.
        search: One of `SEARCHES`, or an evaluator.
        simulator: One of `SIMULATORS`.
        max_bond: The user's limit on Aer's matrix product states.
        has_budget: Whether a designer will compare many circuits.
        estimator: The user's estimator. Only a search that names it runs there.

    Raises:
        InputError: If a name is unknown, or the evaluator cannot take the problem.
        LimitError: If a statevector is asked for that does not fit.
    """
    width = len(active_qubits(layer))
    check_choice("simulator", simulator, SIMULATORS)
    if simulator == "statevector" or search == "engine":
        check_statevector(width)
    has_statevector = simulator != "matrix_product_state" and statevector_fits(width)
    chain = WithoutIdleQubits(AerMPSEvaluator(max_bond))
    if not isinstance(search, str):
        evaluator = simulated = _check_evaluator(search)
    elif check_choice("search", search, SEARCHES) == "auto":
        evaluator = simulated = _automatic(layer, width, chain, has_budget)
    elif search == "estimator":
        evaluator = estimator or (WithoutIdleQubits(AerEvaluator()) if has_statevector else chain)
        simulated = _automatic(layer, width, chain, has_budget)
    else:
        evaluator = simulated = _NAMED[search]
        evaluator.prepare(layer)
    only_aer = simulator == "matrix_product_state"
    return evaluator, Simulator(has_statevector, max_bond, None if only_aer else simulated)


def _automatic(layer: Ansatz, width: int, chain: Evaluator, has_budget: bool) -> Evaluator:
    if width <= _QUICK_QUBITS and statevector_fits(width):
        return FirstThatFits((_ENGINE, chain))
    sparse = [_NAMED["network"]] if _greatest_degree(layer) <= _MOST_NEIGHBOURS else []
    dense = [_NAMED["proxy"]] if _bandwidth(layer) > _WIDEST_BAND else []
    if not has_budget:
        if dense and not statevector_fits(width):
            warnings.warn(
                f"The paper's ramps on these {width} qubits need matrix product states, which will "
                "be slow and heavily cut. A budget of two-qubit gates is quicker, and gives a "
                "better circuit.",
                stacklevel=2,
            )
        return FirstThatFits((*sparse, _ENGINE, chain))
    # A designer compares energies, so all of them must come from one evaluator.
    return FirstThatFits((*sparse, *dense, _ENGINE, chain)).choose(layer)[0]


def _bandwidth(layer: Ansatz) -> int:
    """The longest reach of a term of the cost, once the qubits are in a good order on a chain."""
    acts = csr_array(layer.cost.paulis.x | layer.cost.paulis.z)
    graph = (acts.T @ acts).tocsr()
    sites = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
    first, second = graph.nonzero()
    return int(np.abs(sites[first] - sites[second]).max(initial=0))


def _greatest_degree(layer: Ansatz) -> int:
    """The most qubits that the cost's two-qubit terms couple to one."""
    pairs = {string.qubits for string in terms_of(layer.cost) if len(string.qubits) == 2}
    return max(Counter(qubit for pair in pairs for qubit in pair).values(), default=0)


def _check_evaluator(search: object) -> Evaluator:
    if isinstance(search, type) or not isinstance(search, Evaluator):
        raise InputError(
            f"search is {search!r}. Give an object with a prepare(ansatz) method, or one of the "
            f"names {', '.join(SEARCHES)}."
        )
    return search
