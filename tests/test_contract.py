"""What every backend must do. `--backend NAME` runs this on another, such as pauli-mpi."""

import warnings

import numpy as np
import pytest
from oracles import (
    action,
    as_qiskit,
    bracket,
    ising_path,
    norm,
    random_equation,
    random_operator,
    residual,
)
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import Equation
from tt_agp import ConvergenceWarning, InputError, Interrupted, dense_agp, make_backend, solve_agp

ETA = 1e-3


def error_of(result, h, dh, eta=ETA):
    return norm(as_qiskit(result.operator).to_matrix() - dense_agp(h, dh, eta=eta))


def assert_certified(result, h, dh, eta=ETA):
    a, found = as_qiskit(result.operator), result.certificate
    exact = SparsePauliOp.from_operator(dense_agp(h, dh, eta=eta), atol=0, rtol=0)
    assert found.residual_norm == pytest.approx(norm(residual(h, dh, eta, a)), rel=1e-7, abs=1e-10)
    assert found.action == pytest.approx(action(h, dh, eta, a), rel=1e-9)
    assert norm(a - exact) <= found.error_bound <= found.residual_bound
    assert found.action - action(h, dh, eta, exact) <= found.action_gap_bound + 1e-13


@pytest.mark.parametrize("seed", range(4))
def test_arithmetic_agrees_with_qiskit(uncapped, seed):
    rng = np.random.default_rng(seed)
    h, dh, u, v = (random_operator(seed + 2, 7, rng) for _ in range(4))
    space = uncapped.prepare(Equation.of(h, dh, ETA), 1e-10)
    x, y = space.embed(u), space.embed(v)
    total = space.combine((2.0, space.bracket(space.bracket(x))), (-0.5, y))
    expected = 2 * bracket(h, bracket(h, u)) - 0.5 * v

    assert norm(as_qiskit(space.truncate(total)) - expected) < 1e-11 * norm(expected)
    assert space.norm(total).value == pytest.approx(norm(expected), rel=1e-12)
    assert space.norm(total, rough=True).value == pytest.approx(norm(expected), rel=0.6)
    assert space.inner(total, total) == pytest.approx(norm(expected) ** 2, rel=1e-11)
    antisymmetry = space.inner(space.bracket(x), y) + space.inner(x, space.bracket(y))
    assert antisymmetry == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("num_qubits", [1, 2, 3, 4, 5])
def test_untruncated_solve_matches_the_dense_reference(uncapped, num_qubits):
    h, dh = random_equation(num_qubits, seed=num_qubits)
    result = solve_agp(h, dh, eta=ETA, backend=uncapped)
    assert result.converged
    assert error_of(result, h, dh) < 1e-8


@pytest.mark.parametrize(("num_qubits", "eta"), [(6, 1e-6), (6, 1e-4), (7, 1e-3)])
def test_random_chains_converge_at_small_eta(uncapped, num_qubits, eta):
    rng, words = np.random.default_rng(num_qubits), ("X", "Z", "XX", "YY", "ZZ", "ZIZ")
    strings = [(w, range(k, k + len(w))) for w in words for k in range(num_qubits + 1 - len(w))]
    if num_qubits > 6:  # with both parities, as in a J1–J2 chain, so that Pauli sums are quick
        strings = [(word, sites) for word, sites in strings if word != "Z"]
    h, dh = (
        SparsePauliOp.from_sparse_list([(*s, rng.standard_normal()) for s in strings], num_qubits)
        for _ in range(2)
    )
    result = solve_agp(h, dh, eta, backend=uncapped)
    assert error_of(result, h, dh, eta) < 1e-6 * result.operator.norm()


@pytest.mark.parametrize("num_qubits", [1, 2, 3])
def test_untruncated_cg_converges_and_stops(uncapped, num_qubits):
    h, dh = random_equation(num_qubits, seed=10 + num_qubits)
    result = solve_agp(h, dh, backend=uncapped, method="cg", iterations=500, refit=False)
    assert result.converged
    assert len(result.history) < 200
    assert error_of(result, h, dh) < 1e-8


@pytest.mark.filterwarnings("ignore::tt_agp.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("method", ["adaptive", "cg"])
def test_truncated_bounds_hold(capped, method, refit, seed):
    h, dh = random_equation(4, seed)
    eta = 10.0 ** (1 - 2 * seed)
    result = solve_agp(h, dh, eta, backend=capped, method=method, iterations=6, refit=refit)
    assert not result.converged
    assert_certified(result, h, dh, eta)


@pytest.mark.parametrize("selection", ["action", "magnitude"])
def test_extraction_has_its_own_certificate(capped, selection):
    h, dh = ising_path(5, field=0.5)
    short = solve_agp(h, dh, backend=capped).extract(10, max_weight=2, selection=selection)
    assert 0 < len(short.operator) <= 10
    assert all(label.count("I") >= 3 for label in short.operator)
    assert short.proved_largest
    assert_certified(short, h, dh)


def test_ring_of_eight_is_solved_exactly(uncapped):
    result = solve_agp(*ising_path(8, periodic=True), backend=uncapped)
    assert result.converged
    assert result.certificate.relative_action == pytest.approx(0.125546, abs=5e-7)
    assert len(result.extract(1000).operator) == 112
    assert len(result.extract(1000, selection="magnitude").operator) == 112


def test_adaptive_method_returns_its_best_iterate(capped):
    steps = []
    result = solve_agp(*ising_path(7, field=0.5), backend=capped, callback=steps.append)
    assert tuple(steps) == result.history
    assert result.stop_reason == "stalled"
    best = min(step.relative_action for step in steps)
    assert result.certificate.relative_action == pytest.approx(best, rel=1e-9)


def test_printed_algorithm_warns_when_it_diverges(backend_name):
    h, dh = ising_path(6, periodic=True, field=0.5)
    budget = {"max_rank": 3} if backend_name == "tt" else {"max_terms": 4}
    capped = make_backend(backend_name, **budget)
    with pytest.warns(ConvergenceWarning, match="diverged"):
        result = solve_agp(h, dh, backend=capped, method="cg", iterations=10, refit=False)
    assert result.stop_reason == "diverged"


def test_warm_start_from_either_format(uncapped):
    h, dh = ising_path(4, field=0.5)
    cold = solve_agp(h, dh, backend=uncapped)
    for name in ("pauli", "tt"):
        warm = solve_agp(h, dh, backend=uncapped, initial=solve_agp(h, dh, backend=name))
        assert warm.converged
        assert len(warm.history) < len(cold.history)


def test_loose_tolerance_stops_the_growth_early(uncapped):
    h, dh = ising_path(7, field=0.5)
    loose, tight = (solve_agp(h, dh, 1.0, backend=uncapped, tolerance=t) for t in (1e-1, 1e-3))
    assert loose.converged and tight.converged  # noqa: PT018
    assert tight.certificate.relative_residual <= 1e-3
    assert loose.operator.nbytes < tight.operator.nbytes


def test_growth_stops_at_the_memory_limit_and_says_so(backend_name):
    budget = "max_rank" if backend_name == "tt" else "max_terms"
    backend = make_backend(backend_name, max_memory="4MB", **{budget: None})
    with pytest.warns(ConvergenceWarning, match="limit of 4 MB"):
        result = solve_agp(*ising_path(14, field=0.5), backend=backend)
    assert result.stop_reason == "memory_limit"
    assert result.certificate.relative_action < 0.4


def test_interrupt_keeps_the_best_iterate(capped):
    def press_control_c(step):
        if step.iteration == 2:
            raise KeyboardInterrupt

    h, dh = ising_path(5, field=0.5)
    with pytest.raises(Interrupted) as stop:
        solve_agp(h, dh, backend=capped, callback=press_control_c)
    assert stop.value.partial.stop_reason == "interrupted"
    assert stop.value.partial.certificate.relative_action < 0.6
    assert_certified(stop.value.partial, h, dh)


def test_same_seed_gives_the_same_result(capped):
    first, second = (solve_agp(*ising_path(6, field=0.5), backend=capped) for _ in range(2))
    assert first.certificate == second.certificate
    assert first.history == second.history


@pytest.mark.parametrize("method", ["adaptive", "cg"])
@pytest.mark.parametrize("pair", ["diagonal", "proportional", "identity", "zero"])
def test_commuting_operators_give_zero(capped, method, pair):
    mixed = random_equation(3, seed=0)[0]
    h, dh = {
        "diagonal": (SparsePauliOp(["ZZI", "IIZ"]), SparsePauliOp(["ZIZ", "IZI"])),
        "proportional": (mixed, 0.3 * mixed),
        "identity": (SparsePauliOp("III", 2.0), mixed),
        "zero": (mixed, 0 * mixed),
    }[pair]
    result = solve_agp(h, dh, backend=capped, method=method)
    assert result.converged
    assert result.certificate.relative_residual <= 1e-10
    assert norm(as_qiskit(result.operator)) == 0
    assert len(result.extract(5).operator) == 0


@pytest.mark.parametrize(
    ("h", "dh", "eta", "message"),
    [
        (SparsePauliOp("X", np.nan), SparsePauliOp("Z"), 1.0, "NaN"),
        (SparsePauliOp("X"), SparsePauliOp("Z", 1j), 1.0, "dh is not Hermitian"),
        (SparsePauliOp("X"), SparsePauliOp("ZZ"), 1.0, "same width"),
        (SparsePauliOp("X"), SparsePauliOp("Z"), 0.0, "eta must be a positive"),
        (SparsePauliOp("X"), SparsePauliOp("Z"), -1.0, "eta must be a positive"),
        (SparsePauliOp("X"), SparsePauliOp("Z"), np.nan, "eta must be a positive"),
        (SparsePauliOp("X", 1e200), SparsePauliOp("Z"), 1.0, "Rescale"),
        (SparsePauliOp("X"), SparsePauliOp("Z"), 1e300, "Rescale"),
        ("Z", SparsePauliOp("Z"), 1.0, "not this str"),
    ],
)
def test_bad_equations_are_refused(capped, h, dh, eta, message):
    with pytest.raises(InputError, match=message):
        solve_agp(h, dh, eta, backend=capped)


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1e6, 1e12])
def test_solution_is_invariant_under_a_change_of_units(uncapped, scale):
    h, dh = random_equation(3, seed=5)
    result = solve_agp(scale * h, scale * dh, ETA * scale**2, backend=uncapped)
    assert result.converged
    assert error_of(result, h, dh) < 1e-8


@pytest.mark.parametrize("lam", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("eta", [1e-12, 1e-3, 1e6])
@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_extreme_scales_reach_the_least_action(uncapped, scale, eta, lam):
    h, dh = ising_path(3, field=0.5, scale=scale, lam=lam)
    with warnings.catch_warnings(action="error"):
        result = solve_agp(h, dh, eta, backend=uncapped)
    found, a = result.certificate, as_qiskit(result.operator)
    assert np.isfinite(list(vars(found).values())).all()
    assert found.action == pytest.approx(action(h, dh, eta, a), abs=1e-9 * norm(dh) ** 2)
    assert norm(residual(h, dh, eta, a)) <= eta * found.residual_bound + 1e-12 * norm(h) * norm(dh)
    if scale == 1:  # elsewhere the dense spectrum itself is lost to roundoff
        exact = SparsePauliOp.from_operator(dense_agp(h, dh, eta=eta), atol=0, rtol=0)
        assert found.action <= action(h, dh, eta, exact) + 1e-8


@pytest.mark.parametrize("width", [63, 64, 65, 129])
def test_idle_qubits_change_nothing(uncapped, width):
    sites = [width - 1, 0, width // 2, width - 2]
    narrow = solve_agp(*ising_path(4, field=0.5), backend="pauli").operator.to_qiskit()
    wide = solve_agp(*ising_path(width, field=0.5, sites=sites), backend=uncapped)
    assert wide.converged
    assert norm(as_qiskit(wide.operator) - narrow.apply_layout(sites, width)) < 1e-7


def test_disconnected_parts_add(uncapped):
    parts = [ising_path(6, field=0.3, sites=sites) for sites in ([0, 2, 4], [5, 1], [3])]
    h, dh = (sum(part[k] for part in parts) for k in (0, 1))
    result = solve_agp(h, dh, backend=uncapped)
    assert error_of(result, h, dh) < 1e-8


def test_identity_terms_only_shift_the_action(capped):
    h, dh = ising_path(5, field=0.5)
    shift = SparsePauliOp("IIIII", 1e3)
    plain, shifted = (
        solve_agp(h, dh, backend=capped),
        solve_agp(h + shift, dh + shift, backend=capped),
    )
    assert shifted.certificate.error_bound == plain.certificate.error_bound
    assert shifted.certificate.action == pytest.approx(plain.certificate.action + 5e5, rel=1e-12)
