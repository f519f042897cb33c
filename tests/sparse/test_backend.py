"""What the sparse backend does beyond the contract: its refit, its selection and its extraction."""

import runpy
import tracemalloc
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pytest
from oracles import bracket, ising_path, norm, random_equation, residual
from qiskit.quantum_info import SparsePauliOp
from threadpoolctl import threadpool_limits

from pauli_agp.core.equation import Equation
from pauli_agp.parallel import run_tasks
from pauli_agp.problems import builtin_problem, read_problem
from pauli_agp.sparse import PauliBackend, PauliSum
from tt_agp import ConvergenceWarning, InputError, dense_agp, solve_agp

ETA = 1e-3
UNCAPPED = PauliBackend(max_terms=None)
CASES = Path(__file__).parents[2] / "comparisons" / "cases"
SPLIT = Path(__file__).parents[3] / "shared" / "cases" / "split20.pauli"
ADD_AND_DROP = {
    "ring20": 0.1120,
    "chain100": 0.3281,
    "mixed20": 0.2951,
    "maxcut12": 0.4192,
    "blend16": 0.4024,
    "blend20": 0.4049,
}


def action_at_200_terms(file):
    h, dh = read_problem(file).path(0.5)
    return solve_agp(h, dh, backend=PauliBackend(200)).certificate.relative_action


def least_squares(h, dh, labels):
    """The best coefficients on these strings, and their action, from dense matrices."""
    columns = [bracket(h, SparsePauliOp(label)).to_matrix().ravel() for label in labels]
    scale = 2 ** (-h.num_qubits / 2)
    matrix = np.vstack([scale * np.array(columns).T, np.sqrt(ETA) * np.eye(len(labels))])
    target = np.append(-scale * dh.to_matrix().ravel(), np.zeros(len(labels)))
    c = np.linalg.lstsq(matrix, target)[0].real
    return c, np.linalg.norm(matrix @ c - target) ** 2 / 2


def test_refit_is_the_least_squares_solution():
    h, dh = random_equation(4, seed=0)
    found = solve_agp(h, dh, backend=PauliBackend(40)).operator
    assert len(found) == 40
    assert list(found.values()) == pytest.approx(least_squares(h, dh, list(found))[0], abs=1e-11)


def test_prune_drops_the_cheapest_string_each_time():
    h, dh = random_equation(3, seed=1)
    labels = list(solve_agp(h, dh, backend=PauliBackend(18)).operator)
    space = PauliBackend(9).prepare(Equation.of(h, dh, ETA), 1e-10)
    pruned = space.prune(space.refit(space.embed(SparsePauliOp(labels))))
    while len(labels) > 9:
        labels.remove(min(labels, key=lambda j: least_squares(h, dh, set(labels) - {j})[1]))
    assert set(pruned) == set(labels)


def test_iterative_refit_matches_the_dense_reference():
    h, dh = ising_path(7, field=0.5, lam=0.4)
    result = solve_agp(h, dh, 0.05, backend=UNCAPPED)
    assert result.converged
    assert len(result.operator) > 4000
    assert norm(result.operator.to_qiskit().to_matrix() - dense_agp(h, dh, eta=0.05)) < 1e-8


@pytest.mark.parametrize(("scale", "eta"), [(1.0, 1e-12), (1e12, 1e-12), (1e-12, 1e6)])
@pytest.mark.parametrize("max_terms", [300, 2500])
def test_eta_far_from_the_scale_of_h_does_no_harm(scale, eta, max_terms):
    h, dh = (scale * operator for operator in ising_path(8, field=0.5))
    result = solve_agp(h, dh, eta, backend=PauliBackend(max_terms), iterations=8)
    a = result.operator.to_qiskit()
    if eta > scale**2:
        assert norm(a - bracket(h, dh) / eta) < 1e-12 * norm(a)
    else:
        damped = solve_agp(h, dh, 1e-6 * scale**2, backend=PauliBackend(max_terms), iterations=8)
        assert result.certificate.action < 1.02 * damped.certificate.action
        assert norm(a) < 2 * damped.operator.norm()


def test_negligible_eta_leaves_out_what_commutes_with_h():
    h, dh = random_equation(3, seed=2)
    found = solve_agp(h, dh, 1e-12, backend=UNCAPPED).operator.to_qiskit().to_matrix()
    assert norm(found - dense_agp(h, dh, eta=1e-12)) < 1e-5 * norm(found)


@pytest.mark.parametrize(("num_qubits", "periodic", "terms"), [(8, True, 112), (60, False, 3540)])
def test_free_chains_have_exactly_their_terms(num_qubits, periodic, terms):
    result = solve_agp(*ising_path(num_qubits, periodic=periodic), backend=UNCAPPED)
    assert result.converged
    assert len(result.operator) == terms


@pytest.mark.filterwarnings("ignore::tt_agp.ConvergenceWarning")
@pytest.mark.parametrize("method", ["adaptive", "cg"])
@pytest.mark.parametrize("max_terms", [30, None])
def test_caps_are_respected(method, max_terms):
    h, dh = ising_path(9, field=0.5)
    heavy = solve_agp(h, dh, backend=PauliBackend(200))
    backend = PauliBackend(max_terms, max_weight=2)
    for initial in (None, heavy):
        found = solve_agp(h, dh, backend=backend, method=method, iterations=5, initial=initial)
        assert 0 < len(found.operator) <= (max_terms or np.inf)
        assert max(9 - label.count("I") for label in found.operator) == 2


def test_a_weight_cap_that_nothing_meets_gives_zero():
    result = solve_agp(*ising_path(4), backend=PauliBackend(max_weight=1))
    assert (len(result.operator), result.converged) == (0, False)
    assert len(result.extract(5, max_weight=1).operator) == 0


def test_long_chain_keeps_narrow_keys_and_a_true_residual():
    h, dh = ising_path(110)
    result = solve_agp(h, dh, backend=PauliBackend(2000), iterations=4)
    assert result.operator.nbytes == 24 * len(result.operator)
    short = result.extract(5)
    expected = norm(residual(h, dh, ETA, short.operator.to_qiskit()))
    assert short.certificate.residual_norm == pytest.approx(expected)


@pytest.mark.parametrize("max_terms", [300, 20_000])
def test_result_is_the_same_on_any_number_of_threads(max_terms):
    h, dh = builtin_problem("maxcut:12").path(0.5)
    solve = partial(solve_agp, h, dh, backend=PauliBackend(max_terms), iterations=9)
    with threadpool_limits(2):
        threaded, threads = solve(), numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with threadpool_limits(1):
            assert list(solve().operator.items()) == list(threaded.operator.items())
    finally:
        numba.set_num_threads(threads)


def test_spawned_workers_give_the_serial_result(processes):
    task = partial(solve_agp, *ising_path(6, field=0.5), backend=PauliBackend(30))
    assert run_tasks({"only": task}, processes)["only"].operator == task().operator


@pytest.mark.parametrize("problem", ["mixed:16", "maxcut:14"])
def test_memory_stays_within_its_limit(problem):
    h, dh = builtin_problem(problem).path(0.5)
    solve_agp(h, dh, backend=PauliBackend(500), iterations=3)  # loads the kernels
    tracemalloc.start()
    try:
        with pytest.warns(ConvergenceWarning, match="limit of 100 MB"):
            solve_agp(h, dh, backend=PauliBackend(None, max_memory="100MB"))
        assert 25e6 < tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("options", [{"max_terms": 0}, {"max_weight": 1.5}, {"max_memory": "lots"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=repr(*options.values())):
        PauliBackend(**options)


def test_warm_start_of_another_width_is_refused():
    with pytest.raises(InputError, match="same width"):
        solve_agp(*ising_path(4), backend=UNCAPPED, initial=PauliSum({"XY": 1.0}))


@pytest.mark.parametrize("max_terms", [1, 15, 60])
def test_extraction_by_magnitude_and_by_action(max_terms):
    h, dh = random_equation(4, seed=3)
    source = solve_agp(h, dh, backend=UNCAPPED)
    by_size, by_action = (source.extract(max_terms, selection=s) for s in ("magnitude", "action"))
    labels = sorted(source.operator, key=lambda label: -abs(source.operator[label]))[:max_terms]
    assert set(by_size.operator) <= set(labels)  # the refit can give one exactly zero
    assert by_size.certificate.action == pytest.approx(least_squares(h, dh, labels)[1])
    assert by_action.certificate.action <= by_size.certificate.action
    for short in (by_size, by_action):
        assert short.stop_reason == "extracted"
        assert (np.diff(np.abs(list(short.operator.values()))) <= 1e-9).all()


@pytest.mark.parametrize("options", [{"max_terms": None}, {"max_terms": 5, "selection": "best"}])
def test_bad_extractions_are_refused(options):
    with pytest.raises(InputError, match=list(options)[-1]):
        solve_agp(*ising_path(3), backend=UNCAPPED).extract(**options)


@pytest.mark.parametrize("name", ADD_AND_DROP)
def test_accuracy_at_200_terms(name):
    assert action_at_200_terms(CASES / f"{name}.pauli") <= 1.005 * ADD_AND_DROP[name]


@pytest.mark.skipif(not SPLIT.exists(), reason="the published data are absent")
def test_accuracy_at_200_terms_on_market_split():
    assert action_at_200_terms(SPLIT) <= 1.005 * 0.4219


@pytest.mark.filterwarnings("ignore::tt_agp.ConvergenceWarning")
def test_papers_pipeline_agrees_with_plain_dictionaries():
    plain = runpy.run_path(CASES.parent / "support" / "dictionary_agp.py")
    h, dh = (part.simplify() for part in random_equation(5, seed=4))
    expected = plain["pipeline"](*map(plain["from_qiskit"], (h, dh)), ETA, 6, 60, 30)
    found = solve_agp(h, dh, backend=PauliBackend(60), method="cg", iterations=6, refit=False)
    short = found.extract(30, selection="magnitude")
    assert short.certificate.relative_action == pytest.approx(expected, rel=1e-9)


def test_extraction_is_never_longer_than_its_source():
    source = solve_agp(*ising_path(12, field=0.5), backend=PauliBackend(50))
    assert len(source.extract(10**6).operator) == 50


def test_extraction_stops_improving_at_the_memory_limit(monkeypatch):
    source = solve_agp(*builtin_problem("maxcut:12").path(0.5), backend=PauliBackend(10))
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "100kB")
    assert source.extract(10).certificate.action == pytest.approx(source.certificate.action)
