"""The proxy, against the statevector and against wide circuits that can be solved exactly."""

import math
from itertools import combinations

import numpy as np
import pytest
from circuit_oracles import glass, layered, some_parameters
from qiskit import QuantumCircuit
from scipy.linalg import expm
from scipy.stats import binom

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import Problem, chain, random_maxcut
from pauli_agp.problems.generators import random_market_split
from pauli_agp.problems.model import ising
from pauli_agp.qaoa import Ramp
from pauli_agp.qaoa.circuits.blocks import terms_of
from pauli_agp.qaoa.evaluators.protocol import UnsupportedAnsatzError
from pauli_agp.qaoa.evaluators.proxy import ProxyEvaluator
from pauli_agp.qaoa.evaluators.proxy.semiclassical import semiclassical_energy
from pauli_agp.qaoa.evaluators.proxy.subproblems import WholeProblem
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from pauli_agp.qaoa.evaluators.statevector.program import Product
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum
from pauli_agp.qaoa.tuning.landscape import Landscape

SMALL = ProxyEvaluator(qubits=10)


def dense(n, mean=0.0, deviation=1.0, field=0.0):
    rng, pairs = np.random.default_rng(n), np.array([*combinations(range(n), 2)])
    return Problem(ising(np.full(n, field), pairs, rng.normal(mean, deviation, len(pairs)), 0.0))


def original(ansatz):
    circuit = Product(ansatz.strings, ansatz.weights)
    return WholeProblem(ansatz.num_qubits, terms_of(ansatz.cost), circuit)


@pytest.mark.parametrize(
    ("problem", "modes"),
    [
        (dense(18), 0),
        (dense(60), 0),
        (chain(30, couplings=[1, 1, 1, 1, 40]), 0),
        (random_maxcut(40), 1),
        (dense(40, mean=-0.6), 1),
        (random_market_split(50, rows=6), 6),
    ],
)
def test_collective_modes_are_counted(problem, modes):
    assert original(Ramp(problem, 1)).modes.shape[1] == modes


@pytest.mark.parametrize(("mean", "deviation", "growth"), [(1, 0, 4), (0, 1, 2)])
def test_coherent_and_random_couplings_grow_differently_and_fields_stay(mean, deviation, growth):
    _, (strings, weights), _ = original(Ramp(dense(48, mean, deviation, 0.3), 1)).shrink(12, 0)
    angles, letters = weights @ np.array([0, 1]), np.array([string.letters for string in strings])
    assert np.mean(angles[letters == "ZZ"] ** 2) ** 0.5 == pytest.approx(growth, rel=0.06)
    assert np.mean(angles[letters == "Z"] ** 2) ** 0.5 == pytest.approx(0.3)


def test_a_thinned_layer_keeps_its_degree():
    rng = np.random.default_rng(0)
    edges = [edge for edge in combinations(range(64), 2) if rng.random() < 5 / 63]
    whole = original(layered(glass(edges), [False]))
    strings = [string for seed in range(8) for string in whole.shrink(16, seed).circuit.strings]
    degree = 2 * sum(string.letters == "ZZ" for string in strings) / 16 / 8
    assert degree == pytest.approx(2 * len(edges) / 64, rel=0.25)


@pytest.mark.parametrize(
    "problem",
    [dense(15), dense(15, field=1.5), random_maxcut(15, probability=1), random_market_split(15)],
)
def test_the_schedule_transfers_and_the_estimate_covers_the_truth(problem):
    ansatz = layered(problem, [False] * 3)
    proxy, exact = ProxyEvaluator(12).prepare(ansatz), StatevectorEvaluator().prepare(ansatz)
    start = ansatz.units * [0.4, 0.3, 0.15, 0.2, 0.4, 0.5]
    point = Landscape(ansatz, proxy).descend(start).parameters
    truth, (low, high) = exact.estimate(point).energy, Spectrum(ansatz.cost).ends
    assert truth - low < 1.15 * (Landscape(ansatz, exact).descend(start).energy - low)
    energy, error, _ = proxy.estimate(point)
    assert abs(energy - truth) <= error < 0.15 * (high - low)


def total_spin_energy(n, field, angles):
    """Standard QAOA on ΣZZ + field·ΣZ, in the n + 1 symmetric states."""
    ones = np.arange(n + 1)
    spin, raising = n - 2 * ones, np.diag(np.sqrt((n - ones[:-1]) * ones[1:]), 1)
    levels, state = (spin**2 - n) / 2 + field * spin, np.sqrt(binom.pmf(ones, n, 0.5))
    for beta, gamma in angles.reshape(2, -1).T:
        state = expm(1j * beta * (raising + raising.T)) @ (np.exp(-1j * gamma * levels) * state)
    return levels @ np.abs(state) ** 2


@pytest.mark.parametrize("field", [0, 20])
def test_the_estimate_covers_the_truth_at_fifty_qubits(field):
    ansatz = layered(dense(50, 1, 0, field), [False] * 2)
    proxy = SMALL.prepare(ansatz)
    point = Landscape(ansatz, proxy).descend(np.array([0.3, 0.15, 0.01, 0.02])).parameters
    truth, (energy, error, _) = total_spin_energy(50, field, point), proxy.estimate(point)
    assert truth < -0.8 * (50 + field**2) / 2  # most of the way to the least energy
    assert abs(energy - truth) <= error < 0.35 * abs(truth)


def test_classical_spins_are_exact_for_one_qubit_and_nearly_so_for_small_angles():
    for ansatz, size in ((layered(glass([(0,), (1,)])), 1), (Ramp(dense(8), 2), 0.6)):
        point, circuit = size * some_parameters(ansatz), Product(ansatz.strings, ansatz.weights)
        truth = StatevectorEvaluator().prepare(ansatz).estimate(point).energy
        n, cost = ansatz.num_qubits, terms_of(ansatz.cost)
        energy, noise = semiclassical_energy(n, cost, circuit, point)
        assert abs(energy - truth) < 4 * noise < 0.25 * abs(truth)


def tilted(n):
    start = QuantumCircuit(n)
    start.ry(1.2, range(n))
    return start


@pytest.mark.parametrize(
    "ansatz",
    [
        Ramp(chain(14), 2),
        layered(glass([*combinations(range(13), 3)]), [False]),
        Ramp(dense(14), 2, initial_state=tilted(14)),
    ],
)
def test_other_circuits_get_a_fair_guess_and_no_promise(ansatz):
    point = 0.7 * some_parameters(ansatz)
    energy, error, _ = SMALL.prepare(ansatz).estimate(point)
    truth = StatevectorEvaluator().prepare(ansatz).estimate(point).energy
    assert error == math.inf
    assert energy == pytest.approx(truth, rel=0.35)


def test_a_narrow_problem_is_simulated_exactly():
    ramp = Ramp(dense(9), 2)
    assert SMALL.prepare(ramp).estimate(np.ones(2))[:2] == (ramp.energy([1, 1]), 0)


def test_what_cannot_be_shrunk_is_named(monkeypatch):
    start = tilted(12)
    start.cx(0, 1)
    with pytest.raises(UnsupportedAnsatzError, match="entangled initial_state"):
        SMALL.prepare(Ramp(dense(12), 1, initial_state=start))
    for option in ({"qubits": 2}, {"samples": 0}):
        with pytest.raises(InputError, match=next(iter(option))):
            ProxyEvaluator(**option)
    ramp = Ramp(chain(500), 1)
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "10MB")
    with pytest.raises(LimitError, match="500 qubits"):
        SMALL.prepare(ramp)
