"""Foreign Hamiltonians, against their own libraries' matrices and against terms written by hand."""

import numpy as np
import pytest
import quimb.tensor as qtn
import tenpy
from oracles import ising_path, random_operator
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from scipy import sparse

from pauli_agp.hamiltonians import convert
from tt_agp import InputError, LimitError, PauliTrain


def terms(operator):
    if isinstance(operator, SparsePauliOp):
        operator = SparseObservable.from_sparse_pauli_op(operator.simplify(atol=0, rtol=0))
    listed = convert(operator, "h").to_sparse_list()
    return {(letters, *qubits): value.real for letters, qubits, value in listed}


def same(found, expected, tolerance=1e-12):
    return terms(found) == pytest.approx(terms(expected), abs=tolerance)


def spin_chain(count, **options):
    """Return TeNPy's chain, and its terms. Its Hamiltonian has −hx·Sˣ − hy·Sʸ − hz·Sᶻ."""
    settings = {"L": count, "Jx": 1.0, "Jy": 1.0, "Jz": 0.6, "hz": 0.1 * np.arange(count)} | options
    listed = [
        (2 * axis.upper(), [k, k + 1], settings[f"J{axis}"] / 4)
        for k in range(count - 1)
        for axis in "xyz"
    ]
    listed += [("Z", [k], -0.05 * k) for k in range(count)]
    listed += [("Y", [k], -settings.get("hy", 0) / 2) for k in range(count)]
    return tenpy.SpinChain(settings), SparsePauliOp.from_sparse_list(listed, count)


def heisenberg(count, cyclic=False):
    bonds = [[k, (k + 1) % count] for k in range(count - 1 + cyclic)]
    listed = [(2 * letter, bond, 0.25) for bond in bonds for letter in "XYZ"]
    return SparsePauliOp.from_sparse_list(listed + [("Z", [k], -0.15) for k in range(count)], count)


@pytest.mark.parametrize(
    "options",
    [
        {"conserve": "Sz"},
        {"conserve": "parity", "Jy": 0.3},
        {"conserve": None, "hy": 0.4},
        {"conserve": None, "hy": 0.4, "explicit_plus_hc": True},
        {"conserve": "Sz", "sort_charge": False, "sort_mpo_legs": True},
    ],
)
def test_tenpys_spin_sites_list_spin_down_first(options):
    model, expected = spin_chain(5, **options)
    assert same(model, expected)
    assert same(model.H_MPO, expected)
    train = PauliTrain.from_mpo(model.H_MPO)
    np.testing.assert_allclose(train.to_matrix(), expected.to_matrix(), atol=1e-12)


@pytest.mark.parametrize("conserve", [None, "parity"])
def test_tenpys_spin_half_sites(conserve):
    model = tenpy.TFIChain({"L": 4, "J": 1.0, "g": 0.7, "conserve": conserve})
    listed = [("XX", [k, k + 1], -1) for k in range(3)] + [("Z", [k], -0.7) for k in range(4)]
    assert same(model, SparsePauliOp.from_sparse_list(listed, 4))


def test_exponential_tails_are_kept_whole():
    decay, count = 0.3, 60
    core = np.zeros((3, 2, 2, 3))
    core[0, :, :, 0] = core[2, :, :, 2] = np.eye(2)
    core[0, :, :, 1] = core[1, :, :, 2] = np.diag([1, -1])
    core[1, :, :, 1] = decay * np.eye(2)
    arrays = [core[0], *[core] * (count - 2), core[..., 2]]
    found = terms(qtn.MatrixProductOperator(arrays, shape="ludr"))
    expected = {("ZZ", i, j): decay ** (j - i - 1) for j in range(count) for i in range(j)}
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(("count", "cyclic"), [(2, False), (3, True), (7, True), (200, False)])
def test_quimbs_mpos(count, cyclic):
    assert same(qtn.MPO_ham_heis(count, bz=0.3, cyclic=cyclic), heisenberg(count, cyclic))


def test_a_compressed_mpo_of_200_sites_gives_its_terms_and_no_roundoff():
    mpo = PauliTrain.from_qiskit(heisenberg(200)).to_quimb()
    mpo.equalize_norms_(1.0)  # which moves the scale into its exponent
    assert same(mpo, heisenberg(200))
    assert same(PauliTrain.from_mpo(mpo), heisenberg(200))


@pytest.mark.parametrize("compressed", [False, True])
def test_single_precision(compressed):
    exact = PauliTrain.from_qiskit(heisenberg(30))
    mpo = (exact.to_quimb() if compressed else qtn.MPO_ham_heis(30, bz=0.3)).astype("complex64")
    assert same(mpo, heisenberg(30), 1e-5)
    assert (PauliTrain.from_mpo(mpo) - exact).norm() < 1e-5 * exact.norm()


@pytest.mark.parametrize("seed", range(8))
def test_random_operators_come_back_from_every_form(seed):
    rng = np.random.default_rng(seed)
    count = 1 + seed % 5
    expected = random_operator(count, 9, rng) + SparsePauliOp("I" * count, 3.0)
    matrix, plain = expected.to_matrix(), PauliTrain.from_qiskit(expected)
    shuffled = PauliTrain.from_qiskit(expected, rng.permutation(count).tolist())
    forms = [matrix, sparse.csr_array(matrix), sparse.coo_matrix(matrix), Operator(matrix)]
    for form in [*forms, shuffled, plain.to_quimb(), plain.to_tenpy()]:
        assert same(form, expected)
    assert same(matrix.astype(np.complex64), expected, 1e-6)


def test_a_sparse_matrix_is_never_made_dense():
    h, _ = ising_path(16, field=0.3)
    assert same(h.to_matrix(sparse=True), h)


def product_of(count, site):
    return qtn.MPO_product_operator([np.array(site)] * count)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: np.array([[0, 1], [0, 0]]), "h is not Hermitian"),
        (lambda: 1j * qtn.MPO_ham_heis(30), "h is not Hermitian"),
        (lambda: np.eye(3), "2ⁿ rows"),
        (lambda: np.full((2, 2), np.nan), "NaN"),
        (lambda: qtn.MPO_ham_heis(4, S=1), "3 states, so it is not a spin ½"),
        (lambda: tenpy.SpinChain({"L": 4, "S": 1.0}), "SpinSite of 3 states"),
        (lambda: tenpy.FermionChain({"L": 4}), "FermionSite of 2 states"),
        (lambda: tenpy.TFIChain({"L": 2, "bc_MPS": "infinite"}), "infinite MPO"),
    ],
)
def test_what_is_no_hamiltonian_of_spins_is_named(make, message):
    with pytest.raises(InputError, match=message):
        convert(make(), "h")


@pytest.mark.parametrize("site", [[[1, 0], [0, 0]], [[1.2, 0.1], [0.1, 0.8]]])
def test_an_mpo_of_exponentially_many_terms_is_refused(site, monkeypatch):
    monkeypatch.setenv("TT_AGP_MAX_INPUT_TERMS", "5000")
    with pytest.raises(LimitError, match="few-body terms"):
        convert(product_of(200, site), "h")
