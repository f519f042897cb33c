"""What `protocol.py` promises, on every evaluator. A new one needs a line in `EVALUATORS`."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import pytest
from circuit_oracles import finite_differences, glass, layered, some_parameters
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp, Statevector

from pauli_agp.problems import Problem, chain
from pauli_agp.qaoa import Ramp
from pauli_agp.qaoa.evaluators.aer.mps import AerMPSEvaluator
from pauli_agp.qaoa.evaluators.aer.statevector import AerEvaluator
from pauli_agp.qaoa.evaluators.idle import WithoutIdleQubits
from pauli_agp.qaoa.evaluators.network import NetworkEvaluator
from pauli_agp.qaoa.evaluators.primitives.jobs import EstimatorEvaluator
from pauli_agp.qaoa.evaluators.protocol import (
    Coarsenable,
    Differentiable,
    Evaluator,
    UnsupportedAnsatzError,
)
from pauli_agp.qaoa.evaluators.proxy import ProxyEvaluator
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator


class Entry(NamedTuple):
    evaluator: Evaluator
    refuses: tuple[str, ...] = ()
    approximates: tuple[str, ...] = ()


def tilted(n, entangled=False):
    start = QuantumCircuit(n)
    start.ry(1.1, range(n))
    if entangled:
        start.cx(1, 2)
    return start


TREE = [(0, 1), (1, 2), (1, 3), (3, 4)]
GENERATOR = SparsePauliOp(["IIYZ", "IZYI", "YIII", "ZXYI"], [0.5, -0.8, 0.3, 0.4])
ANSATZES = {
    "plain ramp": Ramp(Problem(chain(4, field=0.3).cost + SparsePauliOp("IIII", 5.0)), 2),
    "paper's ramp": Ramp(chain(4, transverse_field=0.4), 2, [GENERATOR]),
    "exact exponentials": Ramp(chain(4), 2, [GENERATOR], exponential="exact"),
    "fields": layered(glass([*TREE, (0,), (3,)])),
    "fans": layered(glass([*TREE, (0, 1, 2)])),
    "idle qubit": layered(glass([(0, 1), (1, 3), (3,)])),
    "product start": layered(glass(TREE), initial_state=tilted(5)),
    "entangled start": layered(glass(TREE), initial_state=tilted(5, entangled=True)),
    "loops": layered(glass([*pairwise(range(6)), (0, 5), (1, 4)]), [False, False]),
    "dense": layered(glass([*combinations(range(9), 2)]), [True]),
}
EVALUATORS = {
    "engine": Entry(StatevectorEvaluator()),
    "without idle qubits": Entry(WithoutIdleQubits(StatevectorEvaluator())),
    "aer": Entry(AerEvaluator(), ("exact exponentials",)),
    "aer mps": Entry(AerMPSEvaluator(), ("exact exponentials",)),
    "estimator": Entry(EstimatorEvaluator(StatevectorEstimator()), ("exact exponentials",)),
    "network": Entry(NetworkEvaluator(), ("exact exponentials", "dense"), ("loops",)),
    "proxy": Entry(ProxyEvaluator(qubits=7), approximates=("dense",)),
}


def true_energy(ansatz, point):
    return Statevector(ansatz.circuit(point)).expectation_value(ansatz.cost).real


def levels(function):
    """The function, and each coarser approximation of it."""
    while function is not None:
        yield function
        function = function.coarse() if isinstance(function, Coarsenable) else None


@pytest.fixture(params=EVALUATORS.values(), ids=EVALUATORS.keys())
def entry(request):
    return request.param


@pytest.mark.parametrize("name", ANSATZES)
def test_an_ansatz_is_refused_or_gets_its_energy_and_gradient(entry, name):
    ansatz = ANSATZES[name]
    if name in entry.refuses:
        with pytest.raises(UnsupportedAnsatzError):
            entry.evaluator.prepare(ansatz)
        return
    function, point = entry.evaluator.prepare(ansatz), some_parameters(ansatz)
    truth, (energy, error, source) = true_energy(ansatz, point), function.estimate(point)
    assert source
    assert abs(energy - truth) <= error + 1e-8
    if name not in entry.approximates:
        assert error < 1e-3
        assert function.energies(point[None]) == pytest.approx([truth], abs=1e-3)
    for level in levels(function):
        assert level.work > 0
        if isinstance(level, Differentiable):
            value, gradient = level.energy_and_gradient(point)
            assert value == pytest.approx(level.energies(point[None])[0], abs=1e-9)
            slopes = finite_differences(lambda p, f=level: f.energies(p[None])[0], point, 1e-3)
            share = 0.05 if name in entry.approximates else 1e-3
            assert gradient == pytest.approx(slopes, abs=share * np.linalg.norm(slopes))


@pytest.fixture
def ansatz(entry):
    """One on which the evaluator does its own kind of work."""
    return ANSATZES[(*entry.approximates, "fields")[0]]


def test_a_batch_gives_what_single_points_give_and_is_left_unchanged(entry, ansatz):
    points = np.array([some_parameters(ansatz, seed) for seed in range(3)])
    points.flags.writeable = False
    batch = entry.evaluator.prepare(ansatz).energies(points)
    function = entry.evaluator.prepare(ansatz)
    assert batch.shape == (3,)
    assert batch == pytest.approx([function.energies(point[None])[0] for point in points])
    assert len(set(batch)) == 3


def test_the_same_calls_give_the_same_numbers_in_any_thread_or_process(entry, ansatz):
    point = some_parameters(ansatz)

    def calls(evaluator):
        function = evaluator.prepare(ansatz)
        return function.work, *function.energies(point[None]), function.estimate(point)

    assert isinstance(entry.evaluator, Evaluator)
    copy = pickle.loads(pickle.dumps(entry.evaluator))
    with ThreadPoolExecutor(2) as pool:
        found = set(pool.map(calls, [entry.evaluator, entry.evaluator, copy]))
    assert found == {calls(entry.evaluator)}


def test_more_layers_are_more_work_unless_it_is_paid_for(entry):
    shallow, deep = (entry.evaluator.prepare(Ramp(chain(8), reps)).work for reps in (1, 6))
    assert deep > shallow or shallow == math.inf
