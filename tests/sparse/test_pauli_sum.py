"""PauliSum and its kernels, against Qiskit's operators and plain dictionaries."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from oracles import bracket
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.errors import InputError, LimitError
from pauli_agp.sparse import PauliSum

WIDTHS = [1, 2, 24, 25, 26, 50, 51, 63, 64, 65, 129, 1000]


def random_sum(num_qubits, num_terms, seed, *, sites=12, weight=4):
    """Terms on a few qubits all over the register, its ends included, so that many overlap."""
    rng = np.random.default_rng(seed)
    qubits = np.linspace(0, num_qubits - 1, sites).astype(int)
    letters = np.full((num_terms, num_qubits), "I")
    for _ in range(weight):
        factors = rng.choice(list("IXYZ"), num_terms)
        letters[np.arange(num_terms), rng.choice(qubits, num_terms)] = factors
    return PauliSum({"".join(row): rng.standard_normal() for row in letters})


def as_dict(operator):
    return {label: value.real for label, value in operator.to_list() if abs(value) > 1e-13}


@pytest.fixture(scope="module")
def large_pair():
    """Enough products for several batches and bins."""
    return random_sum(14, 150, 0, sites=14), random_sum(14, 6000, 1, sites=14, weight=7)


@pytest.mark.parametrize("width", WIDTHS)
def test_bracket_agrees_with_qiskit(width):
    h, a = random_sum(width, 70, seed=width), random_sum(width, 30, seed=width + 1)
    expected = as_dict(bracket(h.to_qiskit(), a.to_qiskit()))
    assert expected
    assert as_dict(h.bracket(a).to_qiskit()) == pytest.approx(expected)
    assert h.bracket(h).norm() < 1e-13


def test_large_bracket_agrees_with_qiskit(large_pair):
    h, a = large_pair
    product = (h.to_qiskit() @ a.to_qiskit()).simplify(atol=0, rtol=0)
    expected = SparsePauliOp(product.paulis, 2 * product.coeffs.imag)
    difference = (h.bracket(a).to_qiskit() - expected).simplify(atol=0, rtol=0)
    assert len(h.bracket(a)) > 100_000
    assert np.abs(difference.coeffs).max() < 1e-12


def test_bracket_is_the_same_on_any_threads(large_pair):
    def on(threads):
        numba.set_num_threads(threads)  # for this thread alone
        return pickle.dumps(large_pair[0].bracket(large_pair[1]))

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(on, 2 * [1, numba.config.NUMBA_NUM_THREADS]))) == 1


@pytest.mark.parametrize("width", [3, 60])
def test_bracket_obeys_the_jacobi_identity(width):
    a, b, c = (random_sum(width, 20, seed) for seed in range(3))
    first = a.bracket(b.bracket(c))
    total = first + b.bracket(c.bracket(a)) + c.bracket(a.bracket(b))
    assert total.norm() < 1e-14 * first.norm()


@pytest.mark.parametrize("width", WIDTHS)
def test_arithmetic_agrees_with_dictionaries(width):
    a, b = random_sum(width, 60, 0, weight=2), random_sum(width, 90, 1, weight=3)
    left, right = dict(a.items()), dict(b.items())
    expected = {k: left.get(k, 0) - 2 * right.get(k, 0) for k in left | right}
    assert list((a - np.float64(2) * b).items()) == list(expected.items())
    assert a.inner(b) == pytest.approx(sum(v * right.get(k, 0) for k, v in left.items()))
    assert b.norm() == pytest.approx(np.linalg.norm(list(b.values())))
    assert len(a - a) == len(0 * a) == 0


@pytest.mark.parametrize("width", WIDTHS)
def test_conversions_keep_the_order(width):
    a = random_sum(width, 40, seed=2)
    assert a.to_qiskit().to_list() == list(a.items())
    for copy in (PauliSum.from_qiskit(a.to_qiskit()), pickle.loads(pickle.dumps(a)), PauliSum(a)):
        assert list(copy.items()) == list(a.items())
    assert [a[label] for label in a] == list(a.values())


def test_it_reads_like_a_dictionary():
    a = PauliSum({"ZI": 2.0, "XY": 1e-300, "YY": 0.0, "II": -1})
    assert a == {"ZI": 2.0, "XY": 1e-300, "II": -1.0}
    assert [label in a for label in ("ZI", "IZ", "YY", "Z", "zi", 3)] == [True] + 5 * [False]
    assert "X" * 60 not in PauliSum({"I" * 59 + "X": 1.0})
    with pytest.raises(TypeError):
        a["ZI"] = 1.0


def test_the_zero_operator_keeps_its_width():
    zero = PauliSum.from_qiskit(SparsePauliOp(["XYZ", "XYZ"], [1, -1]))
    assert repr(zero) == "PauliSum({}, num_qubits=3)"
    assert zero.to_qiskit() == SparsePauliOp("III", 0)
    assert zero.norm() == zero.nbytes == 0
    other = PauliSum({"XXX": 1.0})
    assert zero.bracket(other) == other.bracket(zero) == zero.largest_terms(3).terms == {}


@pytest.mark.parametrize("width", [20, 1000])
def test_nbytes_is_the_memory_held(width):
    a = random_sum(width, 30, 0, weight=2).bracket(random_sum(width, 50, 1, weight=2))
    for held in (a, a.largest_terms(5).terms, a + a):
        owners = [array if array.base is None else array.base for array in held.terms.arrays]
        assert held.nbytes == sum({id(owner): owner.nbytes for owner in owners}.values())
    assert a.nbytes <= len(a) * (16 if width == 20 else 32)


@pytest.mark.parametrize("count", [1, 50, 3000, 10**6])
@pytest.mark.parametrize("max_weight", [None, 5])
def test_largest_terms_agree_with_sorting(large_pair, count, max_weight):
    h, a = (PauliSum(dict.fromkeys(s.largest_terms(1500).terms, 1.0)) for s in large_pair)
    tied = h.bracket(a)
    assert len(tied) > 40_000
    light = [item for item in tied.items() if 14 - item[0].count("I") <= (max_weight or 14)]
    expected = sorted(light, key=lambda item: (-abs(item[1]), item[0]))[:count]
    assert list(tied.largest_terms(count, max_weight).terms.items()) == expected


def test_ties_go_by_label_whatever_the_roundoff():
    labels = list(random_sum(80, 50, seed=3))
    noisy = PauliSum({label: 0.3 * (1 + k * 2e-16) for k, label in enumerate(labels)})
    assert list(noisy.largest_terms(20).terms) == sorted(labels)[:20]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: PauliSum({}), "Give num_qubits"),
        (lambda: PauliSum({"XX": 1, "X": 1}), "'X' is not a label"),
        (lambda: PauliSum({"XaZ": 1}), "not a label"),
        (lambda: PauliSum({"X": 1j}), "finite real"),
        (lambda: PauliSum({"X": np.nan}), "finite real"),
        (lambda: PauliSum(SparsePauliOp("X")), "from_qiskit"),
        (lambda: PauliSum.from_qiskit(SparsePauliOp("X", 1j)), "not Hermitian"),
        (lambda: PauliSum({"X": 1}).bracket(PauliSum({"XX": 1})), "same width"),
        (lambda: PauliSum({"X": 1}).inner(SparsePauliOp("X")), "from_qiskit"),
        (lambda: PauliSum({"X": 1}) * np.inf, "finite"),
        (lambda: PauliSum({"X": 1}).largest_terms(0), "count"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_a_bracket_beyond_the_memory_limit_is_refused(large_pair, monkeypatch):
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "1MB")
    with pytest.raises(LimitError, match="above the limit of 1 MB"):
        large_pair[0].bracket(large_pair[1])
