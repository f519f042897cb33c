"""Fits, against least squares on dense matrices."""

import sys

import numpy as np
import pytest
import quimb.tensor as qtn
import tenpy
from oracles import ising_path, norm, random_equation, random_operator
from qiskit.quantum_info import SparsePauliOp, Statevector

from tt_agp import InputError, LimitError, builtin_problem, certify, dense_agp, fit_controls

ETA = 0.01
CHAIN = ising_path(5, field=0.3)


def least_squares(h, dh, controls, state=None):
    """Stack the misfit, on a state or as a whole, above √η·A."""
    h, matrices = h.to_matrix(), [control.to_matrix() for control in controls]

    def seen(matrix):
        if state is None:
            return matrix.ravel() / len(h) ** 0.5
        return matrix @ state - np.vdot(state, matrix @ state) * state

    def column(misfit, a):
        return np.concatenate([seen(misfit), (ETA / len(h)) ** 0.5 * a.ravel()]).view(float)

    columns = [column(-1j * (h @ a - a @ h), a) for a in matrices]
    return np.linalg.lstsq(np.transpose(columns), -column(dh.to_matrix(), 0 * h))[0]


def random_controls(count, seed):
    rng = np.random.default_rng(seed)
    return [random_operator(count, 1 + k % 3, rng) for k in range(7)]


def ground_state(h):
    return np.linalg.eigh(h.to_matrix())[1][:, 0]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("weighting", ["uniform", "ground", "state"])
def test_a_fit_is_the_least_squares_solution(weighting, seed):
    count = 3 + seed % 3
    (h, dh), controls = random_equation(count, seed), random_controls(count, seed + 50)
    h += SparsePauliOp.from_sparse_list([(p, [q], 0.3) for q in range(count) for p in "XZ"], count)
    state = {"uniform": None, "ground": ground_state(h), "state": ground_state(dh)}[weighting]
    given = Statevector(3 * state) if weighting == "state" else weighting
    fit = fit_controls(h, dh, controls, ETA, weighting=given)
    for weights in (fit.coefficients, least_squares(h, dh, controls, state)):
        total = sum(float(a) * control for a, control in zip(weights, controls, strict=True))
        assert norm(fit.operator.to_qiskit() - total) < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_product_state_weighs_as_its_vector_does(seed):
    (h, dh), controls = random_equation(6, seed), random_controls(6, seed + 50)
    state = qtn.MPS_rand_state(6, 3, dtype=complex, seed=seed, normalize=False)
    vector = np.asarray(state.to_dense()).reshape([2] * 6).T.ravel()
    expected = least_squares(h, dh, controls, vector / np.linalg.norm(vector))
    fit = fit_controls(h, dh, controls, ETA, weighting=state)
    np.testing.assert_allclose(fit.coefficients, expected, atol=1e-8)


@pytest.mark.parametrize("site", [tenpy.SpinSite(conserve="Sz"), tenpy.SpinHalfSite("Sz")])
def test_tenpys_states_go_by_their_sites_own_spins(site):
    spins = ["up", "down", "down", "up", "up"]
    state = tenpy.MPS.from_product_state([site] * 5, spins, unit_cell_width=5)
    controls = [*random_controls(5, 0), SparsePauliOp("IIIYI"), SparsePauliOp("IIIIY")]
    expected = least_squares(*CHAIN, controls, Statevector.from_label("00110").data)
    fit = fit_controls(*CHAIN, controls, ETA, weighting=state)
    np.testing.assert_allclose(fit.coefficients, expected, atol=1e-8)


@pytest.mark.parametrize("simulator", ["statevector", "matrix_product_state"])
def test_lanczos_and_dmrg_find_the_ground_state_of_a_shuffled_chain(simulator):
    h, dh = ising_path(8, field=0.3, lam=0.6, sites=[3, 0, 6, 1, 7, 2, 5, 4])
    fit = fit_controls(h, dh, 2, ETA, simulator=simulator)
    exact = fit_controls(h, dh, 2, ETA, weighting=ground_state(h))
    assert len(fit.controls) == 8 + 4 * 7
    np.testing.assert_allclose(fit.coefficients, exact.coefficients, atol=2e-4)


def test_all_the_strings_make_the_whole_potential_and_fewer_are_certified():
    h, dh = ising_path(4, field=0.3)
    exact = dense_agp(h, dh, eta=ETA)
    whole = fit_controls(h, dh, 4, ETA, weighting="uniform")
    assert len(whole.controls) == (4**4 - 2**4) // 2
    assert norm(whole.operator.to_qiskit().to_matrix() - exact) < 1e-8
    fit = fit_controls(h, dh, 2, ETA, weighting="uniform")
    assert 0.01 < norm(fit.operator.to_qiskit().to_matrix() - exact) <= fit.certificate.error_bound
    assert fit.certificate == certify(fit) == certify(fit.operator, h, dh, ETA)


@pytest.mark.parametrize(
    ("spec", "sites", "count"),
    [("ring:6", 2, 6 + 4 * 6), ("lattice:2x3", 2, 6 + 4 * 7), ("rydberg:6", 2, 6 + 4 * 5)],
)
def test_a_number_stands_for_the_strings_on_connected_sites(spec, sites, count):
    fit = fit_controls(*builtin_problem(spec).path(0.5), sites, weighting="uniform")
    assert len(fit.controls) == count


def test_a_complex_hamiltonian_or_state_needs_every_letter():
    fit = fit_controls(SparsePauliOp("Z"), SparsePauliOp("Y"), 1, 4.0)
    assert dict(fit.operator) == pytest.approx({"X": -0.25})
    for amplitudes, count in [([1j, 2j], 5), ([1, 2j], 15)]:
        state = qtn.MPS_product_state([np.array(amplitudes)] * 5)
        for form in (state, state.to_dense()):
            assert len(fit_controls(*CHAIN, 1, weighting=form).controls) == count


@pytest.mark.parametrize("weighting", ["uniform", "ground"])
def test_controls_may_depend_on_each_other(weighting):
    fields = [SparsePauliOp.from_sparse_list([("Y", [q], 1)], 5) for q in range(5)]
    extra = [1e6 * sum(fields), fields[0], 0 * fields[0], SparsePauliOp("IIIII")]
    plain, padded = (fit_controls(*CHAIN, c, weighting=weighting) for c in (fields, fields + extra))
    assert (plain.operator - padded.operator).norm() < 1e-9


@pytest.mark.parametrize(
    ("spec", "lam", "simulator"),
    [
        ("chain:4", 1, "auto"),
        ("heisenberg:5", 1, "auto"),
        ("heisenberg:9", 1, "auto"),
        ("heisenberg:5", 1, "matrix_product_state"),
        ("chain:6", 0.95, "matrix_product_state"),
    ],
)
def test_a_degenerate_ground_state_is_named(spec, lam, simulator):
    with pytest.raises(InputError, match=r"degenerate.*small field"):
        fit_controls(*builtin_problem(spec).path(lam), 1, simulator=simulator)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controls": [SparsePauliOp("YI")]}, "Control 0 acts on 2 qubits and h on 5"),
        ({"controls": [SparsePauliOp("IIIIY", 1j)]}, "Control 0 is not Hermitian"),
        ({"controls": SparsePauliOp("IIIIY")}, "as a list"),
        ({"controls": []}, "at least one"),
        ({"controls": 0}, "whole number"),
        ({"controls": 1.5}, "whole number"),
        ({"weighting": "thermal"}, "Unknown weighting"),
        ({"weighting": np.ones(8)}, "state of 5 qubits"),
        ({"weighting": np.zeros(32)}, "zero"),
        ({"weighting": qtn.MPS_computational_state("000")}, "3 sites"),
        ({"simulator": "aer"}, "Unknown simulator"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit_controls(*CHAIN, **{"controls": 2} | options)


def test_too_many_controls_are_refused_before_they_are_listed():
    with pytest.raises(LimitError, match="controls or more"):
        fit_controls(*ising_path(40), 40)


def test_only_a_long_ground_state_needs_tenpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "tenpy", None)
    assert fit_controls(*ising_path(30), 2, weighting="uniform").operator.norm() > 0
    with pytest.raises(ImportError, match=r"pip install 'tt-agp\[tenpy]'"):
        fit_controls(*ising_path(30), 1)
