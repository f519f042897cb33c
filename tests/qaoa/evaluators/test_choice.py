"""Which evaluator a search gets."""

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from small_runs import ASYMMETRIC, exact_energy, run

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem, chain
from pauli_agp.qaoa import Ramp
from pauli_agp.qaoa.evaluators.choice import choose_evaluators
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator

DENSE = Problem(nx.complete_graph(40))
LONG_TERMS = Problem(
    SparsePauliOp.from_sparse_list([("ZZZZZ", range(q, q + 5), 1) for q in range(36)], 40)
)


def chosen(problem, search="auto", has_budget=False, generators=None):
    options = {"max_bond": None, "has_budget": has_budget, "estimator": None}
    evaluator, _ = choose_evaluators(Ramp(problem, 1), search, "auto", **options)
    return type(evaluator.prepare(Ramp(problem, 2 if generators else 1, generators))).__name__


@pytest.mark.parametrize(
    ("problem", "has_budget", "expected"),
    [
        (chain(20), True, "StatevectorEnergy"),
        (chain(26), True, "NetworkEnergy"),
        (Problem(nx.random_regular_graph(3, 60, 0)), True, "NetworkEnergy"),
        (DENSE, True, "ProxyEnergy"),
        (LONG_TERMS, True, "AerMPSEnergy"),
    ],
)
def test_the_automatic_choice_follows_the_size_and_the_graph(problem, has_budget, expected):
    assert chosen(problem, has_budget=has_budget) == expected


def test_the_papers_ramps_on_a_wide_dense_problem_get_a_warning():
    with pytest.warns(UserWarning, match="A budget of two-qubit gates is quicker"):
        assert chosen(DENSE) == "AerMPSEnergy"


def test_a_generator_that_the_network_refuses_goes_to_aer():
    generator = SparsePauliOp.from_sparse_list([("YXXXXZ", range(6), 0.1)], 40)
    assert chosen(chain(40), generators=[generator]) == "AerMPSEnergy"


def test_an_evaluator_that_is_named_must_take_the_problem():
    with pytest.raises(InputError, match="tensor network"):
        chosen(DENSE, "network")


def test_any_object_can_tune_and_the_statevector_still_has_the_last_word():
    class Biased:
        work = 1.0

        def prepare(self, ansatz):
            self.exact = StatevectorEvaluator().prepare(ansatz)
            return self

        def energies(self, points):
            return self.exact.energies(points) - 100

        def estimate(self, parameters):
            return Estimate(-100.0, np.inf, "a guess")

    ours, exact = (run(ASYMMETRIC, reps=1, search=s, shots=0).plain for s in (Biased(), "engine"))
    assert ours.energy == pytest.approx(exact_energy(ours, ASYMMETRIC))
    assert ours.approximation_ratio == pytest.approx(exact.approximation_ratio, abs=1e-3)
    assert ours.evaluations != exact.evaluations
