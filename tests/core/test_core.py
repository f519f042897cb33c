"""The core, on a backend of bare NumPy vectors: any reach beyond the protocol fails here."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import bracket, coefficients, ising_path, norm, random_equation, random_operator
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from pauli_agp.core.protocol import Norm
from pauli_agp.limits import MEMORY
from pauli_agp.parallel import run_tasks
from tt_agp import (
    InputError,
    Interrupted,
    LimitError,
    PauliTrain,
    TaskError,
    certify,
    dense_agp,
    make_backend,
    solve_agp,
)


def vector(operator):
    return coefficients(operator).ravel()


def bracket_matrix(h):
    labels = ("".join(reversed(word)) for word in product("IXYZ", repeat=h.num_qubits))
    return np.column_stack([vector(bracket(h, SparsePauliOp(label))) for label in labels])


class Vectors:
    """A user's own backend."""

    def __init__(self, max_terms):
        self.max_terms = max_terms

    def prepare(self, equation, tolerance):
        self.m = bracket_matrix(equation.h)
        self.b = self.m @ vector(equation.dh)
        self.matrix = self.m.T @ self.m + equation.eta * np.eye(len(self.m))
        return self

    def embed(self, operator):
        return vector(operator)

    def combine(self, *terms):
        return sum(scale * a for scale, a in terms)

    def bracket(self, a):
        return self.m @ a

    def inner(self, a, b):
        return a @ b

    def norm(self, a, *, rough=False):
        return Norm(np.linalg.norm(a))

    def truncate(self, a):
        return np.where(np.argsort(np.argsort(-abs(a))) < self.max_terms, a, 0.0)

    def enrich(self, a, residual):
        return a + 1e-30 * self.truncate(residual)

    def refit(self, a):
        support, a = np.flatnonzero(a), np.zeros_like(a)
        a[support] = np.linalg.solve(self.matrix[np.ix_(support, support)], self.b[support])
        return a

    def prune(self, a):
        return self.refit(self.truncate(a))


def test_reference_solves_the_linear_system():
    h, dh = random_equation(3, seed=0)
    m = bracket_matrix(h)
    expected = np.linalg.solve(m.T @ m + 0.01 * np.eye(64), m @ vector(dh))
    found = SparsePauliOp.from_operator(dense_agp(h, dh, eta=0.01), atol=0, rtol=0)
    np.testing.assert_allclose(vector(found), expected, atol=1e-10)


@pytest.mark.parametrize("method", ["adaptive", "cg"])
def test_a_users_own_backend_works(method):
    h, dh = random_equation(3, seed=1)
    result = solve_agp(h, dh, backend=make_backend(Vectors(64)), method=method)
    exact = SparsePauliOp.from_operator(dense_agp(h, dh), atol=0, rtol=0)
    assert result.converged
    np.testing.assert_allclose(result.operator, vector(exact), atol=1e-8)


@pytest.mark.filterwarnings("ignore::tt_agp.ConvergenceWarning")
def test_cg_is_algorithm_1_as_printed():
    h, dh = random_equation(3, seed=2)
    own = Vectors(9)
    result = solve_agp(h, dh, backend=own, method="cg", iterations=5, refit=False)
    a, r, p = 0.0, own.b, own.b
    for _ in range(5):
        a = own.truncate(a + (r @ r) / (p @ own.matrix @ p) * p)
        r, old = own.b - own.matrix @ a, r
        p = own.truncate(r + (r @ r) / (old @ old) * p)
    np.testing.assert_allclose(result.operator, a, atol=1e-10)
    backend = make_backend("pauli", max_terms=9)
    packed = solve_agp(h, dh, backend=backend, method="cg", iterations=5, refit=False)
    np.testing.assert_allclose(vector(packed.operator.to_qiskit()), a, atol=1e-10)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 4), st.integers(-6, 3), st.integers(-8, 2), st.integers(0, 2**32 - 1))
def test_bounds_hold_for_any_operator(num_qubits, log_eta, log_distance, seed):
    h, dh = random_equation(num_qubits, seed)
    eta = 10.0**log_eta
    exact = SparsePauliOp.from_operator(dense_agp(h, dh, eta=eta), atol=0, rtol=0)
    error = 10.0**log_distance * random_operator(num_qubits, 5, np.random.default_rng(seed + 1))
    guess = SparsePauliOp(exact.paulis, exact.coeffs.real) + error
    gap = (norm(bracket(h, error)) ** 2 + eta * norm(error) ** 2) / 2
    for operator in (guess, PauliTrain.from_qiskit(guess)):
        found = certify(operator, h, dh, eta)
        assert norm(guess - exact) <= found.error_bound * (1 + 1e-6)
        assert gap <= found.action_gap_bound * (1 + 1e-4)
        misfit = norm(dh + bracket(h, guess))
        simpler = norm(guess) + misfit / (2 * np.sqrt(eta)), np.sqrt(2 * found.action / eta)
        assert found.error_bound <= min(simpler) * (1 + 1e-9)


def test_iteration_limit_is_reported():
    result = solve_agp(*ising_path(6, field=0.5), backend="pauli", iterations=2)
    assert (result.stop_reason, result.converged, len(result.history)) == ("iterations", False, 2)
    assert "Not converged" in result.message


def test_other_operator_types_are_taken():
    h, dh = ising_path(3)
    observable = SparseObservable.from_sparse_pauli_op(h)
    assert solve_agp(observable, dh).certificate.action == pytest.approx(
        solve_agp(h, dh).certificate.action
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(make_backend, "mps"), "pauli, tt, pauli-mpi"),
        (partial(make_backend, "tt", max_terms=5), "max_rank, rounding_tolerance"),
        (partial(make_backend, "pauli", max_rank=5), "max_terms, max_weight"),
        (partial(make_backend, "tt", max_rank=0), "at least 1"),
        (partial(make_backend, "tt", max_rank=2.5), "whole number"),
        (partial(make_backend, "tt", rounding="exact"), "randomised, svd"),
        (partial(make_backend, "tt", max_memory="lots"), "4GB"),
        (partial(make_backend, object()), "prepare"),
        (partial(solve_agp, *ising_path(2), method="gmres"), "adaptive, cg"),
        (partial(solve_agp, *ising_path(2), iterations=-1), "iterations"),
        (partial(solve_agp, *ising_path(2), initial=SparsePauliOp("Y")), "same width"),
        (partial(solve_agp, SparsePauliOp(["X"], np.array([Parameter("t")])), None), "Assign"),
        (partial(certify, SparsePauliOp("Y")), "h, dh and eta"),
        (partial(dense_agp, *ising_path(30)), "Use solve_agp"),
    ],
)
def test_mistakes_name_a_remedy(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_limits_follow_the_environment(monkeypatch):
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "2 MiB")
    assert (MEMORY.value(), MEMORY.value("1kB")) == (2**21, 1000)
    monkeypatch.setenv("TT_AGP_MAX_QUBITS", "3")
    with pytest.raises(LimitError, match=r"4 qubits.*TT_AGP_MAX_QUBITS"):
        solve_agp(*ising_path(4))


def test_tasks_on_executors_match_the_serial_ones(backend_name, processes):
    tasks = {
        f"λ = {lam}": partial(solve_agp, *ising_path(5, field=0.5, lam=lam), backend=backend_name)
        for lam in (0.25, 0.5, 0.75)
    }
    serial = run_tasks(tasks)
    with ThreadPoolExecutor(2) as threads:
        results = [run_tasks(tasks, executor) for executor in (threads, processes)]
    for found in results:
        assert list(found) == list(serial)
        assert [r.certificate for r in found.values()] == [r.certificate for r in serial.values()]


def test_failed_task_is_named_and_the_rest_kept():
    tasks = {"λ = 0": lambda: 1, "λ = 0.5": lambda: 1 / 0, "λ = 1": lambda: 3}
    with ThreadPoolExecutor(2) as executor, pytest.raises(TaskError, match=r"λ = 0\.5") as failure:
        run_tasks(tasks, executor)
    assert failure.value.finished == {"λ = 0": 1, "λ = 1": 3}


def test_interrupted_tasks_keep_what_finished():
    def press_control_c():
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        run_tasks({"first": lambda: 1, "second": press_control_c})
    assert stop.value.partial == {"first": 1}
