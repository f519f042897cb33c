import numba
import numpy as np
import pytest
from oracles import bracket, coefficients, dense_coefficients, ising_path, random_equation
from qiskit.quantum_info import SparsePauliOp
from support.fermions import FreeChain, relative_error

from pauli_agp.core import galerkin
from pauli_agp.core.equation import Equation
from pauli_agp.core.polishing import Polisher
from tt_agp import builtin_problem, certify, dense_agp, make_backend, solve_agp, solve_path
from tt_agp.train.linalg import blocks
from tt_agp.train.linalg.blocks import principal_rows
from tt_agp.train.refit import tangent

ETA = 1e-3
CHAIN = FreeChain.of(40)


def solved(lam, rank, chain=CHAIN):
    return solve_agp(*chain.problem.path(lam), backend=make_backend("tt", max_rank=rank))


def test_free_fermions_agree_with_dense_matrices():
    chain = FreeChain.of(4, [0.3, 1.0, 0.7], 0.4)
    exact = dense_agp(*chain.problem.path(0.4), eta=ETA)
    np.testing.assert_allclose(chain.train(0.4, ETA).to_matrix(), exact, atol=1e-12)


@pytest.mark.parametrize(
    "path", [ising_path(5), ising_path(5, field=0.5), random_equation(5, 0)], ids=[2, 1, 0]
)
def test_the_tangent_space_holds_the_equation_in_an_orthonormal_basis(path):
    (h, dh), backend = path, make_backend("tt", max_rank=3, order=range(5))
    a = solve_agp(h, dh, backend=backend, iterations=2).operator
    space = backend.prepare(Equation.of(h, dh, ETA), 0.0)
    found = space.tangent(space.shrink(space.embed(a), 0.0))
    x, y = found.apply(found.start), found.apply(found.rhs)
    u, v = (dense_coefficients(found.operator(vector)) for vector in (x, y))
    as_sum = SparsePauliOp.from_operator(found.operator(y).to_matrix(), atol=0, rtol=0)
    image = ETA * v - coefficients(bracket(h, bracket(h, as_sum)))

    start = dense_coefficients(found.operator(found.start))
    np.testing.assert_allclose(start, dense_coefficients(a), atol=1e-12)
    assert x @ y == pytest.approx((u * v).sum(), rel=1e-10)
    assert x @ found.rhs == pytest.approx((u * coefficients(bracket(h, dh))).sum(), rel=1e-10)
    assert x @ found.apply(y) == pytest.approx((u * image).sum(), rel=1e-10)


@pytest.mark.parametrize(("lam", "rank"), [(0.35, 16), (0.7, 8)])
def test_polishing_earns_the_accuracy_of_a_default_solve(monkeypatch, lam, rank):
    exact, polished = CHAIN.train(lam, ETA), solved(lam, rank)
    monkeypatch.setattr(Polisher, "after", lambda *_, **__: None)
    plain = solved(lam, rank)
    assert relative_error(polished.operator, exact) < 1e-2 < relative_error(plain.operator, exact)
    assert polished.certificate.action < plain.certificate.action


def test_no_rank_is_filled_with_noise_and_a_fresh_proof_is_tight():
    exact, result = CHAIN.train(0.5, ETA), solved(0.5, 16)
    error = relative_error(result.operator, exact) * exact.norm()
    assert max(result.operator.ranks) < 14
    assert error <= certify(result).error_bound < 5 * error


def test_a_train_whose_rank_is_the_limit_is_not_polished(monkeypatch):
    monkeypatch.setattr(tangent.TangentSpace, "__init__", None)
    uneven = FreeChain.of(24, np.random.default_rng(0).uniform(0.4, 1.0, 23))
    assert max(solved(0.4, 6, uneven).operator.ranks) == 6


def test_the_norm_is_right_along_a_path():
    lams = [0.5, 0.6, 0.7]
    results = solve_path(CHAIN.problem, lams, backend=make_backend("tt", max_rank=12))
    exact = [(CHAIN.potential(lam, ETA) ** 2).sum() for lam in lams]
    assert [result.operator.norm() ** 2 for result in results] == pytest.approx(exact, rel=5e-3)


def test_the_number_of_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr(tangent, "_WORTH_A_THREAD", 0)
    found, most = [], numba.get_num_threads()
    for threads in (1, most):
        numba.set_num_threads(threads)
        found.append(solved(0.4, 8, FreeChain.of(20)).certificate)
    assert found[0] == found[1]


def test_a_failed_factorisation_of_a_core_raises():
    sizes = (np.intp(3), *blocks.NO_SIZES[1:])
    core = blocks.Blocks(np.full(9, np.nan), sizes, sizes)
    with pytest.raises(np.linalg.LinAlgError, match="Rescale"):
        blocks.kernel(cache=False)(lambda a: principal_rows(a))(core)


def test_a_failed_cholesky_factorisation_falls_back_on_the_diagonal():
    indefinite = np.asfortranarray([[1.0, 3.0], [3.0, 4.0]])
    solve = galerkin.solving(galerkin.cholesky(indefinite, np.array([1.0, 4.0])))
    assert solve(np.array([2.0, 2.0])) == pytest.approx([2.0, 0.5])


def test_a_refit_that_is_exact_witnesses_a_train_without_polishing(monkeypatch):
    h, dh = builtin_problem("mixed:6").path(0.5)
    result = solve_agp(h, dh, eta=0.1, backend="tt", target_error=1e-2)
    error = np.linalg.norm(result.operator.to_matrix() - dense_agp(h, dh, eta=0.1)) / 2**3
    monkeypatch.setattr(Polisher, "after", lambda *_: pytest.fail("polished at full rank"))
    found = certify(result)
    assert 0.99 * error < found.error_lower_bound <= error <= found.error_bound < 1.01 * error
