from itertools import pairwise

import numpy as np
import pytest
import teneva
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import coefficients, dense_coefficients, ising_path, random_operator
from qiskit.quantum_info import SparsePauliOp

from tt_agp import InputError, PauliSum, PauliTrain
from tt_agp.train.operators import largest as search

seeded = settings(max_examples=25, deadline=None, derandomize=True)
seeds = st.integers(0, 2**32 - 1)


def random_train(num_qubits, rank, rng, decay=1.0):
    ranks = [1, *[rank] * (num_qubits - 1), 1]
    cores = [
        rng.standard_normal((left, 4, right)) * decay ** np.arange(right)
        for left, right in pairwise(ranks)
    ]
    return PauliTrain(cores, rng.permutation(num_qubits))


@seeded
@given(st.integers(1, 6), st.integers(1, 30), seeds)
def test_sum_is_built_exactly_at_its_minimal_ranks(num_qubits, num_terms, seed):
    rng = np.random.default_rng(seed)
    operator, order = random_operator(num_qubits, num_terms, rng), rng.permutation(num_qubits)
    train, expected = PauliTrain.from_qiskit(operator, order), coefficients(operator)
    np.testing.assert_allclose(dense_coefficients(train), expected, atol=1e-12)
    by_site = expected.transpose(order)
    ranks = [np.linalg.matrix_rank(by_site.reshape(4**k, -1)) for k in range(num_qubits + 1)]
    assert list(train.ranks) == ranks


def test_long_chain_is_built_with_no_dense_step():
    h, _ = ising_path(1000)
    train = PauliTrain.from_qiskit(h)
    assert max(train.ranks) == 3
    assert train.norm() == pytest.approx(np.linalg.norm(h.coeffs))
    assert train.coefficient("I" * 998 + "ZZ") == pytest.approx(-0.5)


@seeded
@given(st.integers(2, 6), st.integers(1, 5), st.sampled_from(["svd", "randomised"]), seeds)
def test_rounding_reports_its_error_and_is_quasi_optimal(num_qubits, max_rank, method, seed):
    train = random_train(num_qubits, 24, np.random.default_rng(seed), decay=0.6)
    rounded, error = train.round(max_rank, method=method)
    dense = dense_coefficients(train)
    floor = 1e-12 * np.linalg.norm(dense)
    assert max(rounded.ranks) <= max_rank
    assert error == pytest.approx(np.linalg.norm(dense - dense_coefficients(rounded)), abs=floor)
    unfoldings = (dense.transpose(train.order).reshape(4**k, -1) for k in range(1, num_qubits))
    tails = np.concatenate([np.linalg.svd(u, compute_uv=False)[max_rank:] for u in unfoldings])
    assert error <= (1 if method == "svd" else 2) * np.linalg.norm(tails) + floor


@pytest.mark.parametrize("method", ["svd", "randomised"])
@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-6])
@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_tolerance_is_relative(method, tolerance, scale):
    train = scale * random_train(7, 40, np.random.default_rng(0), decay=0.6)
    rounded, error = train.round(tolerance=tolerance, method=method)
    assert 0.05 * tolerance < error / train.norm() <= 1.5 * tolerance
    assert max(rounded.ranks) < 40


@pytest.mark.parametrize("method", ["svd", "randomised"])
def test_zero_train_rounds_to_zero(method):
    zero = PauliTrain([np.zeros((1, 4, 3)), np.zeros((3, 4, 3)), np.zeros((3, 4, 1))])
    rounded, error = zero.round(method=method)
    assert (rounded.ranks, rounded.norm(), error) == ((1, 1, 1, 1), 0, 0)
    assert zero.largest_terms(3) == (PauliSum.from_qiskit(SparsePauliOp("III", 0)), True)


def test_norm_survives_partial_products_that_overflow():
    cores = [np.full((1, 4, 1), 8.0)] * 600 + [np.full((1, 4, 1), 1 / 32)] * 600
    assert PauliTrain(cores).norm() == pytest.approx(1.0)
    assert PauliTrain(cores[::-1]).round(1).train.norm() == pytest.approx(1.0)


@seeded
@given(st.integers(1, 5), seeds)
def test_sums_and_reordering_agree_with_dense_arrays(num_qubits, seed):
    rng = np.random.default_rng(seed)
    a, b = (random_train(num_qubits, 3, rng) for _ in range(2))
    expected = dense_coefficients(a) - 2 * dense_coefficients(b)
    np.testing.assert_allclose(dense_coefficients(a - 2 * b), expected, atol=1e-10)
    assert a.reorder(b.order).order == b.order


@seeded
@given(st.integers(1, 7), st.integers(1, 40), st.none() | st.integers(1, 3), seeds)
def test_largest_terms_agree_with_enumeration(num_qubits, count, max_weight, seed):
    train = random_train(num_qubits, 3, np.random.default_rng(seed))
    dense = dense_coefficients(train)
    allowed = (np.indices(dense.shape) > 0).sum(axis=0) <= (max_weight or num_qubits)
    terms, proved = train.largest_terms(count, max_weight)
    assert proved
    np.testing.assert_allclose(np.abs(list(terms.values())), -np.sort(-abs(dense[allowed]))[:count])
    found = coefficients(terms.to_qiskit())
    np.testing.assert_allclose(found[found != 0], dense[found != 0])


def test_search_admits_when_it_has_no_proof(monkeypatch):
    monkeypatch.setattr(search, "_WIDEST", 1000)
    terms, proved = random_train(30, 4, np.random.default_rng(0)).largest_terms(5)
    assert len(terms) == 5
    assert not proved


def test_cores_have_the_layout_of_teneva():
    train = PauliTrain(teneva.rand([4] * 4, 3, seed=0))
    assert train.norm() == pytest.approx(teneva.norm(train.cores))
    assert train.coefficient("IZYX") == pytest.approx(teneva.get(train.cores, [1, 2, 3, 0]))


@pytest.mark.parametrize(
    ("cores", "order", "message"),
    [
        ([], None, "at least one core"),
        ([np.ones((1, 2, 1))], None, "shape"),
        ([np.ones((1, 4, 2)), np.ones((3, 4, 1))], None, "Core 1 has the shape"),
        ([np.ones((1, 4, 2))], None, "rank 1"),
        ([np.full((1, 4, 1), np.nan)], None, "finite"),
        ([np.full((1, 4, 1), 1j)], None, "real"),
        ([np.ones((1, 4, 1))] * 2, [0, 0], "each of the qubits"),
    ],
)
def test_malformed_trains_are_refused(cores, order, message):
    with pytest.raises(InputError, match=message):
        PauliTrain(cores, order)
