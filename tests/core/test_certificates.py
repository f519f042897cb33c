"""The four bounds, their witnesses, and what a solve says about how it ended."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracles import as_qiskit, bracket, ising_path, norm, random_operator
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core import commutation, run
from pauli_agp.core.equation import Equation
from tt_agp import (
    InputError,
    Interrupted,
    PauliSum,
    PauliTrain,
    builtin_problem,
    certify,
    dense_agp,
    make_backend,
    solve_agp,
)

SCRIPTS = Path(__file__).parents[2] / "comparisons"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return lambda name: runpy.run_path(str(SCRIPTS / name))


def truth(result):
    h, dh, eta = result.equation.h, result.equation.dh, result.equation.eta
    e, matrix = as_qiskit(result.operator).to_matrix() - dense_agp(h, dh, eta=eta), h.to_matrix()
    return norm(e), (norm(matrix @ e - e @ matrix) ** 2 + eta * norm(e) ** 2) / 2


def test_a_slice_of_the_random_solves(script):
    names = script("benchmarks/check_bounds.py")
    tally = names["check"](range(3), trains=0.3)
    with names["forcing_stand_ins"]():
        tally += names["check"](range(3, 4), trains=0.8)
    assert tally["failures"] == 0
    assert sum(count for kind, count in tally.items() if " from " in kind) == 160


def test_the_random_check_sees_a_bound_that_is_slightly_wrong(script):
    names = script("benchmarks/check_bounds.py")
    h, dh = ising_path(3, field=0.5)
    result = solve_agp(h, dh, 0.1, backend=make_backend("tt", max_rank=2, order=[2, 0, 1]))
    exact = names["ExactSolution"](*(dict(PauliSum.from_qiskit(op).items()) for op in (h, dh)), 0.1)
    ranges = exact.measure(result.operator)
    assert names["faults"](result.certificate, ranges) == []
    for name, value in zip(("error", "action_gap"), truth(result), strict=True):
        for field, factor in ((f"{name}_bound", 1 - 1e-9), (f"{name}_lower_bound", 1 + 1e-9)):
            wrong = replace(result.certificate, **{field: factor * value})
            assert names["faults"](wrong, ranges) == [field]


@pytest.mark.parametrize("other", ["pauli", "tt"])
def test_an_exact_witness_closes_the_bounds(capped, other):
    h, dh = ising_path(4, field=0.5)
    rough = solve_agp(h, dh, 0.1, backend=capped)
    order = {"order": [1, 3, 0, 2]} if other == "tt" else {}
    exact = solve_agp(h[::-1], dh, 0.1, backend=make_backend(other, **order))
    found, (error, gap) = certify(rough, witness=exact), truth(rough)
    assert (found.error_lower_bound, found.error_bound) == pytest.approx([error] * 2, rel=1e-5)
    assert (found.action_gap_lower_bound, found.action_gap_bound) == pytest.approx([gap] * 2)
    assert rough.certificate.error_lower_bound < 0.9 * error


def test_a_poor_or_edited_witness_does_no_harm(capped):
    h, dh = ising_path(4, field=0.5)
    result, poor = (solve_agp(h, dh, 0.1, backend=capped, iterations=k) for k in (5, 1))
    edited = replace(poor, certificate=replace(poor.certificate, error_bound=0, action_gap_bound=0))
    alone, found, (error, gap) = certify(result), certify(result, witness=edited), truth(result)
    assert alone.error_lower_bound <= found.error_lower_bound <= error <= found.error_bound
    assert found.action_gap_lower_bound <= gap <= found.action_gap_bound <= alone.action_gap_bound


@pytest.mark.parametrize(
    ("path", "eta", "message"),
    [
        (ising_path(3), 0.2, "eta = 0.2, not 0.1"),
        (ising_path(3, lam=0.6), 0.1, "another h"),
        (ising_path(4), 0.1, "another h"),
        ((ising_path(3)[0], SparsePauliOp("IIZ")), 0.1, "another dh"),
    ],
)
def test_a_witness_for_another_equation_is_refused(path, eta, message):
    result = solve_agp(*ising_path(3), 0.1, backend="pauli", iterations=1)
    with pytest.raises(InputError, match=message):
        certify(result, witness=solve_agp(*path, eta, backend="pauli", iterations=1))


@pytest.mark.parametrize("seed", range(3))
def test_distances_agree_with_qiskit(seed):
    rng = np.random.default_rng(seed)
    a, b = (random_operator(3, 30, rng) for _ in range(2))
    for other in (b, a + 1e-9 * b, 0 * b):
        for operator in (PauliSum.from_qiskit(a), PauliTrain.from_qiskit(a, [1, 2, 0])):
            found = operator.distance(PauliSum.from_qiskit(other))
            assert found.lower - 1e-15 <= norm(a - other) <= found.upper + 1e-15
            assert found.allowance < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_commutation_agrees_with_qiskit(seed, monkeypatch):
    monkeypatch.setattr(commutation, "_PAIRS_AT_ONCE", 10)
    rng = np.random.default_rng(seed)
    equation = Equation.of(random_operator(3, 3, rng), random_operator(3, 40, rng), 1.0)
    h, dh, both = equation.h, equation.dh, (equation.sparse_h, equation.sparse_dh)
    assert commutation.norm_beyond_roundoff(*both) == pytest.approx(norm(bracket(h, dh)))
    assert list(commutation.conserved(*both)) == [norm(bracket(h, term)) == 0 for term in dh]
    along = abs(np.vdot(h.to_matrix(), equation.driving.to_matrix())) / 8 / norm(h)
    assert equation.projection_on_h == pytest.approx(along)


@pytest.mark.parametrize("large", [["ZI"], ["ZI", "XI"]], ids=["commuting", "cancelling"])
def test_large_terms_do_not_hide_small_ones(uncapped, large):
    common = SparsePauliOp(large, [1e8] * len(large))
    result = solve_agp(common + SparsePauliOp("IZ"), common + SparsePauliOp("IX"), backend=uncapped)
    assert norm(as_qiskit(result.operator) - SparsePauliOp("IY", 2 / 4.001)) < 1e-9
    assert result.converged == (result.certificate.relative_residual <= 1e-10)


def test_a_large_conserved_term_does_not_blunt_a_solve(capped):
    h, dh = ising_path(5, field=0.5, sites=range(4))
    plain, shifted = (
        solve_agp(h, dh + SparsePauliOp("ZIIII", c), backend=capped).certificate for c in (1, 1e9)
    )
    assert shifted.error_bound == pytest.approx(plain.error_bound, rel=1e-6)


@pytest.mark.parametrize(("scale", "tolerance"), [(1e12, 1e-10), (1.0, 0.0)])
def test_convergence_follows_the_certificate(capped, scale, tolerance):
    h = scale * random_operator(3, 12, np.random.default_rng(0))
    for dh in (0.3 * h, SparsePauliOp("IXY")):
        result = solve_agp(h, dh, backend=capped, tolerance=tolerance, iterations=1)
        assert result.converged == (result.certificate.relative_residual <= tolerance)
    assert solve_agp(h, dh, backend=capped, tolerance=1.0, iterations=0).converged


def test_the_relative_action_leaves_out_the_identity_alone(capped):
    h, dh = builtin_problem("maxcut:5").path(1.0)  # where the whole cost is conserved
    result = solve_agp(h, dh, backend=capped)
    constant = result.equation.dh_offset**2
    expected = (2 * result.certificate.action - constant) / (norm(dh) ** 2 - constant)
    assert constant > 0.5
    assert result.certificate.relative_action == pytest.approx(expected)
    assert min(step.relative_action for step in result.history) == pytest.approx(expected)


def test_ctrl_c_in_the_last_certificate_keeps_the_solve(capped, monkeypatch):
    whole, original = solve_agp(*ising_path(5, field=0.5), backend=capped), run.certify

    def press_once(point):
        monkeypatch.setattr(run, "certify", original)
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "certify", press_once)
    with pytest.raises(Interrupted) as stop:
        solve_agp(*ising_path(5, field=0.5), backend=capped)
    assert stop.value.partial.certificate == whole.certificate


def test_ctrl_c_in_diverging_cg_keeps_the_best_iterate():
    def press(step):
        if step.iteration == 10:
            raise KeyboardInterrupt

    backend = make_backend("pauli", max_terms=4)
    with pytest.raises(Interrupted) as stop:
        solve_agp(
            *ising_path(6, periodic=True, field=0.5), backend=backend, method="cg", callback=press
        )
    actions = [step.relative_action for step in stop.value.partial.history]
    assert stop.value.partial.certificate.relative_action == pytest.approx(min(actions))
    assert min(actions) < actions[-1]


def test_a_settled_solve_says_what_is_left_to_gain(capped):
    result = solve_agp(*ising_path(5, field=0.5), 1.0, backend=capped)
    least, most = map(float, result.message.rstrip(".").split("between ")[1].split(" and "))
    assert result.message.startswith("Settled")
    assert 0 < least <= 2 * truth(result)[1] / result.equation.dh_norm**2 <= most


def test_extraction_keeps_the_cap_on_weight():
    backend = make_backend("pauli", max_terms=40, max_weight=2)
    result = solve_agp(*ising_path(6, field=0.5), backend=backend)

    def heaviest(found):
        return max(6 - label.count("I") for label in found.operator)

    assert heaviest(result.extract(20)) == heaviest(result.extract(20).extract(15)) == 2
    assert heaviest(result.extract(20, max_weight=3)) == 3
