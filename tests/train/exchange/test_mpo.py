"""Trains as MPOs, and as the objects of quimb, TeNPy and ttpy."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from oracles import dense_coefficients, ising_path, random_operator
from qiskit.quantum_info import SparsePauliOp

from tt_agp import InputError, LimitError, PauliTrain

ORDER = (2, 0, 3, 1)


def example(seed=0, order=ORDER):
    """Return a train, and Qiskit's matrix of it with site 0 as the leading Kronecker factor."""
    count = len(order)
    operator = random_operator(count, 12, np.random.default_rng(seed))
    operator += SparsePauliOp("I" * count, 0.7)
    by_site = operator.apply_layout((count - 1 - np.argsort(order)).tolist())
    return PauliTrain.from_qiskit(operator, order), by_site.to_matrix()


def dense(mpo):
    matrix = np.ones((1, 1, 1))
    for core in mpo:
        size = 2 * len(matrix)
        matrix = np.einsum("ija,aklb->ikjlb", matrix, core).reshape(size, size, -1)
    return matrix[..., 0]


def regauged(mpo, rng):
    """Change the basis of every bond by a random complex matrix."""
    mpo = list(mpo)
    for site in range(1, len(mpo)):
        rank = len(mpo[site])
        gauge = 4 * np.eye(rank) + rng.standard_normal((rank, rank, 2)) @ [1, 1j]
        mpo[site - 1] = mpo[site - 1] @ gauge
        mpo[site] = np.tensordot(np.linalg.inv(gauge), mpo[site], 1)
    return mpo


@pytest.fixture(scope="module")
def long_chain():
    """Return a chain of 200 sites in a shuffled order, and its energy with all spins up."""
    order = np.random.default_rng(0).permutation(200).tolist()
    h, _ = ising_path(200, field=0.5, sites=order)
    return PauliTrain.from_qiskit(h, order), -0.5 * (199 + 0.5 * 200)


@pytest.mark.parametrize("order", [(0,), (1, 0), ORDER])
@pytest.mark.parametrize("seed", range(3))
def test_the_mpo_is_qiskits_matrix_and_comes_back_from_any_gauge(order, seed):
    train, matrix = example(seed, order)
    np.testing.assert_allclose(dense(train.to_mpo()), matrix, atol=1e-12)
    for mpo in (train.to_mpo(), regauged(train.to_mpo(), np.random.default_rng(seed))):
        back = PauliTrain.from_mpo(mpo, order)
        assert (back.order, back.ranks) == (order, train.ranks)
        np.testing.assert_allclose(dense_coefficients(back), dense_coefficients(train), atol=1e-11)


@pytest.mark.parametrize("order", [(0,), (1, 0), ORDER])
def test_the_dense_form_is_in_qiskits_order_and_follows_the_arithmetic(order):
    operator = random_operator(len(order), 12, np.random.default_rng(0))
    train, matrix = PauliTrain.from_qiskit(operator, order), operator.to_matrix()
    for found, factor in [(train, 1), (-train, -1), (train / 4, 0.25)]:
        np.testing.assert_allclose(found.to_matrix(), factor * matrix, atol=1e-12)


def test_a_dense_form_that_cannot_fit_is_refused(long_chain):
    with pytest.raises(LimitError, match="200 qubits"):
        long_chain[0].to_matrix()


def test_a_long_mpo_comes_back(long_chain):
    train, _ = long_chain
    back = PauliTrain.from_mpo(regauged(train.to_mpo(), np.random.default_rng(0)), train.order)
    assert (back - train).norm() < 1e-10 * train.norm()


@pytest.mark.parametrize("phase", [1j, np.exp(1e-6j)])
def test_a_matrix_that_is_not_hermitian_is_refused(phase):
    first, *rest = example()[0].to_mpo()
    with pytest.raises(InputError, match="not Hermitian"):
        PauliTrain.from_mpo([phase * first, *rest])


@pytest.mark.parametrize(
    ("cores", "message"),
    [
        ([], "at least one"),
        ([np.ones((1, 4, 1))], "shape"),
        ([np.ones((1, 2, 2, 2))], "rank 1"),
        ([np.ones((1, 2, 2, 2)), np.ones((3, 2, 2, 1))], "Core 1"),
        ([np.full((1, 2, 2, 1), np.nan)], "not finite"),
    ],
)
def test_bad_cores_are_named(cores, message):
    with pytest.raises(InputError, match=message):
        PauliTrain.from_mpo(cores)


@pytest.mark.parametrize("order", [(0,), (1, 0), ORDER])
def test_quimb_holds_the_same_matrix(order):
    train, matrix = example(order=order)
    np.testing.assert_allclose(train.to_quimb().to_dense(), matrix, atol=1e-12)


def test_quimb_on_200_sites(long_chain):
    from quimb.tensor import MPS_computational_state

    train, energy = long_chain
    up = MPS_computational_state("0" * 200)
    assert up.H @ train.to_quimb().apply(up) == pytest.approx(energy)


def tenpy_state(mpo, amplitudes):
    from tenpy import MPS

    return MPS.from_product_state(mpo.sites, list(amplitudes), dtype=complex, unit_cell_width=mpo.L)


@pytest.mark.parametrize("order", [(1, 0), ORDER])
def test_tenpy_holds_the_same_matrix_and_can_add_it(order):
    train, matrix = example(order=order)
    mpo, rng = train.to_tenpy(), np.random.default_rng(0)
    for _ in range(3):
        spins = rng.standard_normal((len(order), 2, 2)) @ [1, 1j]
        spins /= np.linalg.norm(spins, axis=1, keepdims=True)
        vector = dense(spins.reshape(-1, 1, 2, 1, 1) * np.ones((2, 1)))[:, 0]
        state, energy = tenpy_state(mpo, spins), np.vdot(vector, matrix @ vector)
        assert mpo.expectation_value(state) == pytest.approx(energy)
        assert (mpo + mpo).expectation_value(state) == pytest.approx(2 * energy)


def test_tenpy_on_200_sites(long_chain):
    train, energy = long_chain
    mpo = train.to_tenpy()
    assert mpo.expectation_value(tenpy_state(mpo, ["up"] * 200)) == pytest.approx(energy)


@pytest.fixture
def ttpy(monkeypatch):
    """Stand in for ttpy, which does not build beside NumPy 2. It shares whatever it is given."""
    vector = SimpleNamespace(
        from_list=lambda cores: SimpleNamespace(cores=cores), to_list=lambda held: held.cores
    )
    monkeypatch.setitem(sys.modules, "tt", SimpleNamespace(vector=vector))
    return vector


@pytest.mark.usefixtures("ttpy")
@pytest.mark.filterwarnings("error")
def test_the_round_trip_through_ttpy_keeps_the_order_and_shares_no_cores():
    train, _ = example()
    before, vector = dense_coefficients(train), train.to_ttpy()
    back = PauliTrain.from_ttpy(vector)
    vector.cores[0][:] = 0
    for each in (train, back):
        np.testing.assert_array_equal(dense_coefficients(each), before)


def test_a_ttpy_vector_of_unknown_order_warns(ttpy):
    vector = ttpy.from_list(example()[0].cores)
    with pytest.warns(UserWarning, match=r"order=train\.order"):
        assert PauliTrain.from_ttpy(vector).order == (0, 1, 2, 3)
    assert PauliTrain.from_ttpy(vector, ORDER).order == ORDER


@pytest.mark.parametrize(
    ("library", "module", "remedy"),
    [
        ("quimb", "quimb.tensor", r"\[quimb]"),
        ("tenpy", "tenpy", r"\[tenpy]"),
        ("ttpy", "tt", "Ttpy"),
    ],
)
def test_a_missing_library_names_a_remedy(monkeypatch, library, module, remedy):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=remedy):
        getattr(example()[0], f"to_{library}")()
