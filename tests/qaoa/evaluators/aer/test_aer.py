"""Aer as a sampler, its matrix product states, and the order of their qubits."""

import math
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from small_runs import ASYMMETRIC, exact_energy, run

from pauli_agp.problems import Problem, chain
from pauli_agp.qaoa import Ramp, effort
from pauli_agp.qaoa.evaluators.aer import mps as aer_mps
from pauli_agp.qaoa.evaluators.aer.line import chain_sites
from pauli_agp.qaoa.evaluators.aer.mps import AerMPSEvaluator
from pauli_agp.qaoa.evaluators.aer.statevector import AerEvaluator, run_on_aer

POINT = np.array([0.5, 0.7])


def glass(graph, seed=0, reps=2):
    rng = np.random.default_rng(seed)
    terms = [("ZZ", edge, rng.normal()) for edge in graph.edges]
    terms += [("Z", [node], rng.normal()) for node in graph]
    return Ramp(Problem(SparsePauliOp.from_sparse_list(terms, len(graph))), reps)


def distance(bits, ramp):
    """The total variation between shots and the circuit's distribution."""
    chances = Statevector(ramp.circuit(POINT)).probabilities()
    shares = np.bincount(bits @ 2 ** np.arange(bits.shape[1]), minlength=len(chances)) / len(bits)
    return np.abs(shares - chances).sum() / 2


def test_the_statevector_keeps_tiny_terms():
    ramp = Ramp(Problem(SparsePauliOp(["IZ", "ZI"], [1.0, 3e-10])), 1)
    point = np.array([np.pi / 4, np.pi / 4 / 3e-10])
    exact = Statevector(ramp.circuit(point)).expectation_value(ramp.cost).real
    assert AerEvaluator().prepare(ramp).estimate(point).energy == pytest.approx(exact, abs=1e-14)


def test_a_small_circuit_starts_no_threads():
    (result,) = run_on_aer([Ramp(chain(3)).circuit(POINT).measure_all(inplace=False)], 100)
    assert result.metadata["parallel_state_update"] == result.metadata["parallel_shots"] == 1


@pytest.mark.parametrize("seed", range(3))
def test_an_uncut_chain_has_the_circuits_energy_and_shots(seed):
    ramp = glass(nx.gnp_random_graph(6, 0.5, seed), seed)
    function = AerMPSEvaluator().prepare(ramp)
    assert function.estimate(POINT)[:2] == (pytest.approx(ramp.energy(POINT)), 0)
    bits = function.sample(function.state(POINT), 20_000, np.random.default_rng(0))
    assert distance(bits, ramp) < 0.03
    assert distance(function.rough_shots(POINT, 20_000, np.random.default_rng(1)), ramp) < 0.03


def test_the_shots_of_cores_in_any_gauge_follow_their_amplitudes():
    rng = np.random.default_rng(0)
    shapes = [(1, 2, 3), (3, 2, 2), (2, 2, 1)]
    cores = [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]
    chances = np.abs(np.einsum("xai,ibj,jcy->abc", *cores).ravel()) ** 2
    shares = np.bincount(aer_mps.sample_cores(cores, 40_000, rng) @ [4, 2, 1]) / 40_000
    assert shares == pytest.approx(chances / chances.sum(), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_error_of_a_cut_chain_covers_the_truth(seed):
    ramp = glass(nx.random_regular_graph(3, 12, seed), seed, reps=3)
    estimates = [AerMPSEvaluator(bond).prepare(ramp).estimate(POINT) for bond in (2, 8, 16)]
    for energy, error, _ in estimates:
        assert 0 < abs(energy - ramp.energy(POINT)) <= error
    assert math.isinf(estimates[0].error)
    assert estimates[-1].error < 0.1 * abs(ramp.energy(POINT))


def test_threads_get_their_own_discarded_weights():
    ramp = glass(nx.random_regular_graph(3, 8, 0))
    functions = [AerMPSEvaluator(bond).prepare(ramp) for bond in (2, 16, 3)] * 6

    def weight(function):
        return function.state(POINT).discarded_weight

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(weight, functions))
    assert together == [weight(function) for function in functions[:3]] * 6
    assert together[0] > together[2] > together[1] == 0


def test_a_circuit_too_large_for_the_log_is_not_called_exact(monkeypatch):
    monkeypatch.setattr(aer_mps, "_MOST_LOG_ENTRIES", 0)
    outcome = run(chain(8), reps=1, simulator="matrix_product_state", max_bond=2).plain
    assert outcome.approximate
    assert math.isnan(outcome.discarded_weight)


@pytest.mark.parametrize(("rows", "columns"), [(1, 40), (3, 12), (4, 20)])
def test_a_shuffled_grid_is_ordered_at_least_as_well_as_by_columns(rows, columns):
    pairs = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(columns, rows)).edges)
    shuffled = np.random.default_rng(0).permutation(rows * columns)[pairs]
    sites = chain_sites(shuffled, rows * columns)
    assert sorted(sites) == list(range(rows * columns))
    assert abs(np.diff(sites[shuffled])).sum() <= abs(np.diff(pairs)).sum()


def test_the_bond_falls_as_a_circuit_grows_unless_it_is_given():
    graph = nx.random_regular_graph(3, 60, 0)
    bonds = [AerMPSEvaluator().prepare(glass(graph, reps=reps)).bond for reps in (1, 12)]
    assert bonds[0] == 32 > bonds[1]
    assert AerMPSEvaluator(48).prepare(glass(graph, reps=12)).bond == 48


@pytest.mark.parametrize("simulator", ["statevector", "matrix_product_state"])
def test_a_search_on_aer_finds_what_the_engine_does(simulator):
    ours = run(chain(4), search="estimator", simulator=simulator, shots=0).counterdiabatic
    assert ours.energy == pytest.approx(exact_energy(ours, chain(4)))
    assert ours.energy == pytest.approx(ours.ramp.optimise(start=ours.parameters).energy, abs=5e-3)


def test_where_sampling_would_take_too_long_the_circuit_still_comes(monkeypatch):
    monkeypatch.setattr(effort, "MPS_CIRCUIT", 0)
    outcome = run(chain(30), reps=1).plain
    assert (outcome.counts, outcome.best_bits, outcome.two_qubit_gates) == ({}, None, 58)
    assert "too long" in outcome.sample_source
    assert outcome.energy_error < 1e-2


def test_where_aer_is_slow_the_engine_gives_the_shots(monkeypatch):
    monkeypatch.setattr(effort, "AER_SAMPLING", 0)
    outcome = run(ASYMMETRIC, reps=1).plain
    assert outcome.sample_source == outcome.energy_source == "a statevector"
    assert outcome.energy == pytest.approx(exact_energy(outcome, ASYMMETRIC), abs=1e-11)
    for key, chance in Statevector(outcome.circuit).probabilities_dict().items():
        assert outcome.counts.get(key, 0) / 4096 == pytest.approx(chance, abs=0.03)
