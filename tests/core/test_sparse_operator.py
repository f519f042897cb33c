"""Operators held by their factors, against Qiskit's dense ones."""

import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from tt_agp import InputError, LimitError, PauliSum, Problem, builtin_problem


def random_sum(width, count, seed):
    """Return terms of up to three factors on five scattered qubits, so that strings repeat."""
    rng = np.random.default_rng(seed)
    used, terms = rng.permutation(width)[:5], []
    for weight in rng.integers(4, size=count):
        letters = "".join(rng.choice(list("XYZ"), weight))
        terms.append((letters, rng.permutation(used)[:weight].tolist(), rng.normal()))
    return SparsePauliOp.from_sparse_list(terms, width)


@pytest.mark.parametrize("width", [5, 26, 300])
@pytest.mark.parametrize("form", [SparsePauliOp, SparseObservable, PauliSum.from_qiskit])
def test_every_form_gives_the_same_terms_in_their_order(width, form):
    given, summed = random_sum(width, 60, width), {}
    for label, value in given.to_list():
        summed[label] = summed.get(label, 0) + value.real
    found = as_sparse(form(given), "h")
    assert found.to_qiskit().to_list() == list(summed.items())
    assert list(PauliSum.from_qiskit(found).items()) == list(summed.items())
    assert PauliSum.from_qiskit(found).nbytes == PauliSum(summed).nbytes


def test_projectors_are_multiplied_out_unless_that_passes_the_limit():
    found = as_sparse(SparseObservable("0X"), "h").to_qiskit()
    assert found.equiv(SparsePauliOp(["IX", "ZX"], [0.5, 0.5]))
    with pytest.raises(LimitError, match="projectors multiplied out"):
        as_sparse(SparseObservable("0" * 80), "h")


@pytest.mark.parametrize(
    "factors", [([0, 0], [1, 1], 3), ([0], [2], 3), ([1], [0], 3), ([0], [0], 0)]
)
def test_malformed_factors_are_refused(factors):
    with pytest.raises(InputError, match="at most one X, Y or Z"):
        SparseOperator.from_factors(2, *factors, [1.0])


def test_a_long_term_that_is_not_hermitian_is_named_by_its_factors():
    with pytest.raises(InputError, match="not Hermitian: X3 Z4000 has"):
        as_sparse(SparseObservable.from_sparse_list([("XZ", [3, 4000], 1j)], 5000), "h")


def test_the_dense_form_of_a_long_chain_is_refused_only_when_it_is_asked_for(monkeypatch):
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "100MB")
    problem = builtin_problem("mixed:20000")
    assert problem.objective(np.zeros(20_000)) == -19_999 - 10_000
    assert len(problem.sparse_path(0.5)[0]) == 59_999
    with pytest.raises(LimitError, match=r"A SparsePauliOp of 39,999 terms.*solve_path"):
        _ = problem.cost


def test_a_cost_that_is_assigned_reaches_the_path():
    problem = Problem(SparsePauliOp("ZZ"))
    problem.cost = SparsePauliOp("ZI", 2.0)
    assert problem.path(1)[0] == problem.cost
