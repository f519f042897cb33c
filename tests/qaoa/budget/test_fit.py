"""The Galerkin fit and the choice of terms, against Qiskit's own algebra."""

import numpy as np
import pytest
from oracles import action, residual

from pauli_agp.problems import builtin_problem
from pauli_agp.qaoa.budget.fit import GalerkinFit
from pauli_agp.qaoa.circuits.blocks import String, operator_of, terms_of

PROBLEM = builtin_problem("regular:6,weighted=1,fields=1")
EDGES = [string.qubits for string in terms_of(PROBLEM.cost) if string.letters == "ZZ"]
FREE = [String("Y", (q,)) for q in range(6)] + [String(w, e) for e in EDGES for w in ("YZ", "ZY")]
FOR_SALE = [String(word, edge) for edge in EDGES[:3] for word in ("XY", "YX")]


@pytest.fixture(scope="module")
def fit():
    return GalerkinFit(PROBLEM, FREE + FOR_SALE)


def action_of(terms, lam, eta):
    return action(*PROBLEM.path(lam), eta, operator_of(terms, 6))


@pytest.mark.parametrize(("lam", "eta"), [(0.1, 1e-3), (0.5, 2.0), (0.93, 0.1)])
def test_the_residual_vanishes_on_the_strings_of_the_fit(fit, lam, eta):
    fitted = fit.solve(FREE[2:], lam, eta)
    left = terms_of(residual(*PROBLEM.path(lam), eta, operator_of(fitted, 6)).simplify(atol=0))
    assert max(abs(left.get(string, 0)) for string in FREE[2:]) < 1e-8 < abs(left[FREE[0]])


def test_first_order_coefficients_have_a_best_multiple_which_the_fit_beats(fit):
    first = fit.first_order(FREE)
    factor = fit.best_multiple(first, 0.6, 0.5)
    less, best, more = (
        action_of({s: factor * k * c for s, c in first.items()}, 0.6, 0.5) for k in (0.99, 1, 1.01)
    )
    assert action_of(fit.solve(FREE, 0.6, 0.5), 0.6, 0.5) < best < min(less, more)


def test_free_terms_come_first_and_then_the_one_that_gains_most(fit):
    prices = dict.fromkeys(FREE, 0) | dict.fromkeys(FOR_SALE, 2)
    actions = [action_of(fit.solve([*FREE, string], 0.5, 1), 0.5, 1) for string in FOR_SALE]
    assert fit.select(prices, 0.5, 1, 3, 100) == [*FREE, FOR_SALE[np.argmin(actions)]]
    assert fit.select(prices, 0.5, 1, 0, 100) == FREE
    few = fit.select(prices, 0.5, 1, 100, 5)
    assert len(few) == 5
    assert set(few) < set(FREE)


def test_a_dear_term_yields_to_a_cheap_one(fit):
    prices = dict.fromkeys(FREE, 0) | dict.fromkeys(FOR_SALE, 2)
    best = fit.select(prices, 0.5, 1, 2, 100)[-1]
    assert best not in fit.select(prices | {best: 1000}, 0.5, 1, 1000, len(FREE) + 1)
