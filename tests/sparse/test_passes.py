"""Residuals taken a shard at a time, and pruning on long chains."""

import numpy as np
import pytest
from oracles import as_qiskit, bracket, ising_path, norm, random_operator

from pauli_agp.core.equation import Equation
from pauli_agp.sparse import passes, pruning
from tt_agp import LimitError, builtin_problem, certify, make_backend, solve_agp


@pytest.mark.parametrize("width", [5, 60])
def test_shards_add_up_to_what_qiskit_gives(width, monkeypatch):
    monkeypatch.setattr(passes, "_LONG", 300)
    monkeypatch.setattr(passes, "_LEAST_PRODUCTS", 1)
    rng = np.random.default_rng(width)
    h, a = random_operator(width, 24, rng), random_operator(width, 30, rng)
    sums = make_backend("pauli", max_terms=9).prepare(Equation.of(h, a, 1.0), 1e-10)
    stored = sums.embed(a)
    total = sums.combine((2.0, sums.bracket(sums.bracket(stored))), (-3.0, stored))
    expected = (2 * bracket(h, bracket(h, a)) - 3 * a).simplify()

    assert total.class_bits >= 2
    assert sums.norm(total).value == pytest.approx(norm(expected))
    assert sums.inner(total, total) == pytest.approx(norm(expected) ** 2)
    assert sums.inner(stored, total) == pytest.approx(
        -2 * norm(bracket(h, a)) ** 2 - 3 * norm(a) ** 2
    )
    largest = expected[np.argsort(-abs(expected.coeffs))[:9]]
    assert norm(as_qiskit(sums.truncate(total)) - largest) < 1e-12 * norm(largest)


@pytest.mark.parametrize("settings", [{}, {"refit": False}, {"method": "cg"}])
def test_shards_do_not_change_a_solve(settings, monkeypatch):
    path = builtin_problem("blend:7").path(0.5)
    backend = make_backend("pauli", max_terms=150, max_weight=4)
    whole = solve_agp(*path, backend=backend, iterations=3, **settings)
    monkeypatch.setattr(passes, "_LONG", 2000)
    sharded = solve_agp(*path, backend=backend, iterations=3, **settings)
    assert (sharded.operator - whole.operator).norm() < 1e-9
    assert sharded.certificate.residual_norm == pytest.approx(whole.certificate.residual_norm)


def test_shards_fit_where_the_whole_residual_does_not(monkeypatch):
    path = builtin_problem("split:14").path(0.5)
    result = solve_agp(*path, backend=make_backend("pauli", max_terms=200), iterations=2)
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "1MB")
    with pytest.raises(LimitError):
        certify(result)
    monkeypatch.setattr(passes, "_LONG", 5000)
    monkeypatch.setattr(passes, "_SHARD", 5000)
    assert certify(result).residual_norm == pytest.approx(result.certificate.residual_norm)


def test_a_penalty_finds_one_family_of_strings_on_a_ring(monkeypatch):
    path, backend = ising_path(100, periodic=True), make_backend("pauli", max_terms=2000)
    found = solve_agp(*path, backend=backend, iterations=14).certificate.relative_action
    monkeypatch.setattr(pruning, "_OVERSTATED", np.inf)
    without = solve_agp(*path, backend=backend, iterations=14).certificate.relative_action
    assert found < 0.056 < 0.07 < without
