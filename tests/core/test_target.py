"""A target error, on every backend."""

import numpy as np
import pytest
from oracles import as_qiskit, ising_path, norm, random_equation
from support.fermions import FreeChain, relative_error

from pauli_agp.core import target
from tt_agp import (
    ConvergenceWarning,
    InputError,
    Interrupted,
    builtin_problem,
    dense_agp,
    load_result,
    make_backend,
    save_result,
    solve_agp,
    solve_path,
)

CHAIN = FreeChain.of(24)


def capped_at(name, rank, terms, **options):
    return make_backend(
        name, **{"max_rank": rank} if name == "tt" else {"max_terms": terms}, **options
    )


def best_of_its_size(exact, operator):
    if hasattr(operator, "ranks"):
        return exact.round(max(operator.ranks)).train
    return exact.largest_terms(len(operator)).terms


@pytest.mark.parametrize("seed", range(6))
def test_a_proved_target_holds_on_random_equations(backend_name, seed):
    h, dh = random_equation(3 + seed % 3, seed)
    eta, goal = 10.0 ** -(seed % 4), 10.0 ** -(1 + seed // 2)
    result = solve_agp(h, dh, eta, backend=backend_name, target_error=goal)
    exact = dense_agp(h, dh, eta=eta)
    error = norm(as_qiskit(result.operator).to_matrix() - exact)
    assert result.converged
    assert error <= result.certificate.error_bound <= goal * norm(exact)


def test_the_result_is_cut_back_to_about_the_least_that_could_do(backend_name):
    exact = CHAIN.train(0.4, 1e-3)
    result = solve_agp(*CHAIN.problem.path(0.4), backend=backend_name, target_error=1e-2)
    assert result.converged
    assert "proved to be at most" in result.message
    assert relative_error(best_of_its_size(exact, result.operator), exact) > 1e-3
    assert relative_error(result.operator, exact) <= 1e-2


def test_a_name_has_no_cap():
    result = solve_agp(*ising_path(8, field=0.5), 1.0, backend="pauli", target_error=0.05)
    assert result.converged
    assert len(result.operator) > make_backend("pauli").max_terms


def test_under_a_cap_the_error_is_near_the_best_and_the_solve_says_that_it_fell_short(backend_name):
    backend, exact = capped_at(backend_name, 6, 200), CHAIN.train(0.6, 1e-3)
    result = solve_agp(*CHAIN.problem.path(0.6), backend=backend, target_error=1e-9)
    error = relative_error(result.operator, exact)
    assert result.stop_reason == "stalled"
    assert "not proved" in result.message
    assert (max(result.operator.ranks) if backend_name == "tt" else len(result.operator)) in (
        6,
        200,
    )
    assert error < 3 * relative_error(best_of_its_size(exact, result.operator), exact)
    assert error <= result.certificate.error_bound / exact.norm()


def test_a_target_beyond_memory_returns_the_best_result_and_a_remedy(backend_name):
    backend = capped_at(backend_name, None, None, max_memory="4MB")
    with pytest.warns(ConvergenceWarning, match="not proved.*larger η.*4 MB"):
        result = solve_agp(*ising_path(14, field=0.5), backend=backend, target_error=1e-3)
    assert result.stop_reason == "memory_limit"
    assert result.certificate.relative_action < 0.4


def test_a_hopeless_target_is_given_up_long_before_the_memory_is_full(monkeypatch):
    monkeypatch.setattr(target, "_LARGE", 1e5)
    with pytest.warns(ConvergenceWarning, match="progress so far"):
        result = solve_agp(*ising_path(14, field=0.5), target_error=1e-6)
    assert result.operator.nbytes < 1e6


def test_an_interrupted_solve_keeps_to_its_cap(backend_name):
    def press_control_c(step):
        if step.iteration == 3:
            raise KeyboardInterrupt

    backend, path = capped_at(backend_name, 3, 24), ising_path(12, field=0.5)
    with pytest.raises(Interrupted) as stop:
        solve_agp(*path, backend=backend, target_error=1e-3, callback=press_control_c)
    partial = stop.value.partial
    assert (partial.stop_reason, partial.certificate.relative_action < 1) == ("interrupted", True)
    assert partial.operator.nbytes <= solve_agp(*path, backend=backend).operator.nbytes * 1.1


def test_a_path_proves_the_target_at_each_point_and_a_file_keeps_it(backend_name, tmp_path):
    chain, lams = FreeChain.of(12), [0.0, 0.4, 0.6]
    results = solve_path(chain.problem, lams, backend=backend_name, target_error=1e-3)
    for lam, result in zip(lams, results, strict=True):
        assert result.converged
        assert relative_error(result.operator, chain.train(lam, 1e-3)) <= 1e-3
    save_result(results[-1], tmp_path / "agp.npz")
    assert load_result(tmp_path / "agp.npz").settings.target_error == 1e-3


def test_a_potential_of_zero_is_proved(backend_name):
    h, _ = ising_path(3)
    assert solve_agp(h, 2 * h, backend=backend_name, target_error=1e-3).converged


@pytest.mark.parametrize("goal", [0, -1e-3, np.nan, np.inf, "1e-3", True])
def test_a_target_that_is_no_positive_number_is_refused(goal):
    with pytest.raises(InputError, match="target_error must be a positive"):
        solve_path(builtin_problem("chain:3"), [0.5], target_error=goal)


def test_a_target_needs_the_adaptive_method():
    with pytest.raises(InputError, match="adaptive"):
        solve_agp(*ising_path(3), method="cg", target_error=0.1)
