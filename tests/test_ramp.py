"""Ramps: the engine and the circuit against dense matrices and Aer, and the search."""

import pickle
import tracemalloc

import numba
import numpy as np
import pytest
from oracles import as_qiskit, random_operator
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit_aer.primitives import EstimatorV2
from scipy.linalg import expm

from pauli_agp.errors import InputError, Interrupted, LimitError
from pauli_agp.problems import Problem, chain, random_maxcut
from pauli_agp.qaoa import Ramp
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum
from pauli_agp.sparse import PauliSum
from tt_agp import solve_agp

PARAMETERS = np.array([0.7, -0.45, 1.3])


def local_operator(n, count, rng, letters="XYZ", symmetric=False):
    terms = {}
    for _ in range(count):
        qubits = sorted(rng.choice(n, rng.integers(1, min(n, 4) + 1), replace=False).tolist())
        word = "".join(rng.choice(list(letters), len(qubits)))
        if not symmetric or (len(word) - word.count("X")) % 2 == 0:
            terms[word, tuple(qubits)] = rng.normal()
    return SparsePauliOp.from_sparse_list([(*key, value) for key, value in terms.items()], n)


def random_ramp(n, letters="Z", symmetric=False, reps=3, **options):
    rng = np.random.default_rng(n)
    cost = local_operator(n, 3 * n, rng, letters, symmetric) + SparsePauliOp("I" * n, 2.5)
    generators = [local_operator(n, 50, rng, symmetric=symmetric) for _ in range(reps - 1)]
    return Ramp(Problem(cost), reps, generators, **options), generators


def product(operator, time, state):
    for pauli, value in zip(operator.paulis, operator.coeffs.real, strict=True):
        if pauli.x.any() or pauli.z.any():
            turned = pauli.to_matrix(sparse=True) @ state
            state = np.cos(time * value) * state - 1j * np.sin(time * value) * turned
    return state


def exponential(operator, time, state):
    matrix = operator.to_matrix()
    return expm(-1j * time * (matrix - np.eye(len(state)) * matrix.trace() / len(state))) @ state


def printed_state(problem, generators, parameters, evolve=product, state=None):
    """The paper's formula, on Qiskit's matrices."""
    d_beta, d_gamma, d_cd = parameters
    p, size = len(generators) + 1, 2**problem.num_qubits
    state = np.full(size, size**-0.5) if state is None else state
    for i in range(p):
        lam = (i + 1) / p
        state = evolve(problem.cost, lam * d_gamma, state)
        state = evolve(problem.mixer, (1 - i / p) * d_beta, state)
        if i < p - 1:
            state = evolve(generators[i], lam * (1 - lam) * d_cd, state)
    return state


def finite_differences(ramp, parameters):
    steps = 1e-6 * np.eye(len(parameters))
    return [(ramp.energy(parameters + d) - ramp.energy(parameters - d)) / 2e-6 for d in steps]


@pytest.mark.parametrize("n", [1, 2, 3, 6, 14])
@pytest.mark.parametrize("letters", ["Z", "XYZ"])
@pytest.mark.parametrize("symmetric", [False, True])
def test_engine_circuit_and_formula_agree(n, letters, symmetric):
    ramp, generators = random_ramp(n, letters, symmetric)
    expected = printed_state(ramp.problem, generators, PARAMETERS)
    assert ramp.state(PARAMETERS) == pytest.approx(expected, abs=1e-12)
    on_aer = EstimatorV2().run([(ramp.circuit(PARAMETERS), ramp.problem.cost)]).result()[0]
    assert ramp.energy(PARAMETERS) == pytest.approx(on_aer.data.evs, abs=1e-9)
    slopes = finite_differences(ramp, PARAMETERS)
    assert ramp.gradient(PARAMETERS) == pytest.approx(slopes, abs=1e-7)


def test_many_terms_that_flip_the_same_qubits():
    rng = np.random.default_rng(0)
    strings = local_operator(13, 40, rng, "Z").paulis
    generator = SparsePauliOp("Y").tensor(SparsePauliOp(strings, rng.normal(size=len(strings))))
    ramp = Ramp(chain(14, field=0.3), 2, [generator])
    expected = printed_state(ramp.problem, [generator], PARAMETERS)
    assert ramp.state(PARAMETERS) == pytest.approx(expected, abs=1e-12)
    slopes = finite_differences(ramp, PARAMETERS)
    assert ramp.gradient(PARAMETERS) == pytest.approx(slopes, abs=1e-7)


def test_large_phases_keep_their_accuracy():
    problem = Problem(1e4 * random_maxcut(6).cost)
    expected = printed_state(problem, [], PARAMETERS)
    assert Ramp(problem, 1).state(PARAMETERS) == pytest.approx(expected, abs=1e-10)


def test_results_do_not_depend_on_the_number_of_threads():
    ramp, _ = random_ramp(15)
    threads = numba.get_num_threads()
    expected = ramp.energy(PARAMETERS), *ramp.gradient(PARAMETERS)
    numba.set_num_threads(1)
    try:
        assert (ramp.energy(PARAMETERS), *ramp.gradient(PARAMETERS)) == expected
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize(("n", "letters"), [(1, "XYZ"), (4, "Z"), (4, "XYZ")])
def test_exact_exponentials(n, letters):
    ramp, generators = random_ramp(n, letters, exponential="exact")
    expected = printed_state(ramp.problem, generators, PARAMETERS, exponential)
    assert ramp.state(PARAMETERS) == pytest.approx(expected, abs=1e-11)
    assert Statevector(ramp.circuit(PARAMETERS)).data == pytest.approx(expected, abs=1e-11)
    slopes = finite_differences(ramp, PARAMETERS)
    assert ramp.gradient(PARAMETERS) == pytest.approx(slopes, abs=1e-6)


def test_the_circuit_is_a_product_of_rotations_even_to_operator():
    ramp, generators = random_ramp(3)
    state = Operator(ramp.circuit(PARAMETERS)).data[:, 0]
    assert state == pytest.approx(printed_state(ramp.problem, generators, PARAMETERS), abs=1e-12)
    exact = printed_state(ramp.problem, generators, PARAMETERS, exponential)
    assert abs(np.vdot(exact, state)) < 0.99


def test_terms_act_in_stored_order_through_their_full_angle():
    generator = PauliSum({"Z": 1.0, "Y": 2.0})
    ramp = Ramp(Problem(SparsePauliOp("Z")), 2, [generator])
    expected = QuantumCircuit(1)
    expected.h(0)
    expected.rz(2 * 0.25, 0)  # α = ¼, and rz(θ) is exp(−iθZ/2)
    expected.ry(2 * 0.5, 0)
    assert ramp.state([0, 0, 1]) == pytest.approx(Statevector(expected).data)
    assert Statevector(ramp.circuit([0, 0, 1])) == Statevector(expected)


def test_an_identity_term_goes_to_the_offset_and_not_to_the_circuit():
    cost = chain(3).cost
    bare, shifted = (Ramp(Problem(c), 2) for c in (cost, cost + SparsePauliOp("III", 7.0)))
    assert shifted.circuit(PARAMETERS) == bare.circuit(PARAMETERS)
    assert shifted.energy(PARAMETERS) == pytest.approx(bare.energy(PARAMETERS) + 7)


def test_binding_by_position_keeps_the_order_of_the_parameters():
    ramp, _ = random_ramp(3)
    bound = ramp.circuit().assign_parameters(PARAMETERS)
    assert Statevector(bound).data == pytest.approx(ramp.state(PARAMETERS), abs=1e-12)
    assert ramp.plain().circuit().num_parameters == 2


@pytest.mark.parametrize("level", [0, 1])
def test_a_plain_transpile_leaves_the_number_of_gates(level):
    problem = chain(6, periodic=True)
    generator = solve_agp(*problem.path(0.5), backend="pauli").operator
    circuit = Ramp(problem, 2, [generator]).circuit(PARAMETERS)
    again = transpile(circuit, basis_gates=["u", "cx"], optimization_level=level)
    assert again.count_ops()["cx"] == circuit.count_ops()["cx"]


def test_a_ramp_can_be_sent_to_another_process_after_use():
    ramp, _ = random_ramp(4)
    energy = ramp.energy(PARAMETERS)
    assert pickle.loads(pickle.dumps(ramp)).energy(PARAMETERS) == energy


def test_a_one_qubit_mixer_starts_in_its_ground_state():
    rng = np.random.default_rng(1)
    terms = [(letter, [qubit], rng.normal()) for letter in "XYZ" for qubit in (0, 1, 3)]
    problem = Problem(chain(4, field=0.4).cost, SparsePauliOp.from_sparse_list(terms, 4))
    ramp, matrix = Ramp(problem, 2), problem.mixer.to_matrix()
    start = ramp.state([0, 0])
    assert matrix @ start == pytest.approx(np.linalg.eigvalsh(matrix)[0] * start)
    assert Statevector(ramp.circuit(PARAMETERS)).data == pytest.approx(ramp.state(PARAMETERS))


def test_another_mixer_needs_the_users_start():
    hopping = SparsePauliOp(["IXX", "IYY", "XXI", "YYI"], -1.0)
    problem = Problem(chain(3, field=0.4).cost, hopping)
    with pytest.raises(InputError, match="initial_state"):
        Ramp(problem, 1)
    amplitudes = np.array([0, 1, 2**0.5, 0, 1, 0, 0, 0]) / 2
    start = QuantumCircuit(3)
    start.prepare_state(amplitudes)
    ramp = Ramp(problem, 1, initial_state=start)
    expected = printed_state(problem, [], PARAMETERS, state=amplitudes)
    assert ramp.state(PARAMETERS) == pytest.approx(expected, abs=1e-10)
    assert Statevector(ramp.circuit(PARAMETERS)).data == pytest.approx(expected, abs=1e-10)
    start.measure_all()
    with pytest.raises(InputError, match="unitary"):
        Ramp(problem, 1, initial_state=start)


@pytest.mark.parametrize(
    "cost",
    [
        random_operator(6, 20, np.random.default_rng(0))[1:],
        SparsePauliOp(["XXI", "IXX"], [1.0, 0.5]),  # degenerate
        chain(7, transverse_field=0.6).cost,
        chain(5).cost,
        SparsePauliOp("Y"),
    ],
)
def test_spectrum_against_dense_eigenvectors(cost):
    levels, vectors = np.linalg.eigh(cost.to_matrix())
    state = np.random.default_rng(5).normal(size=2 * len(levels)).view(complex)
    state /= np.linalg.norm(state)
    weight = np.linalg.norm(state.conj() @ vectors[:, levels < levels[0] + 1e-9]) ** 2
    spectrum = Spectrum(cost)
    assert spectrum.ends == pytest.approx((levels[0], levels[-1]), abs=1e-10)
    assert spectrum.ground_probability(state) == pytest.approx(weight, abs=1e-8)


def ordered(ramp, optimum):
    return ramp.probabilities(optimum.parameters)[[0, -1]].sum()


def test_the_papers_ordered_probability(uncapped):
    ring = chain(8, periodic=True)
    solved = [solve_agp(*ring.path(k / 4), eta=1e-3, backend=uncapped) for k in (1, 2, 3)]
    ramp = Ramp(ring, 4, [as_qiskit(result.operator) for result in solved], exponential="exact")
    papers = ramp.optimise(start=[0.7, 0.7, 0.6])
    assert papers.parameters == pytest.approx([0.7051, 0.7051, 0.6465], abs=1e-3)
    assert ordered(ramp, papers) == pytest.approx(0.9873, abs=1e-4)
    best = ramp.optimise()
    assert best.energy <= papers.energy
    assert ordered(ramp, best) >= 0.987


def test_the_plain_search_finds_the_global_optimum():
    ramp = Ramp(chain(8, periodic=True), 4)
    assert ordered(ramp, ramp.optimise(start=[0.5, 0.5])) == pytest.approx(0.3808, abs=1e-4)
    assert ordered(ramp, ramp.optimise()) == pytest.approx(0.5527, abs=1e-4)


def test_an_interrupted_search_keeps_its_best_point():
    def interrupt(evaluations, _):
        if evaluations == 5:
            raise KeyboardInterrupt

    ramp = Ramp(chain(4), 2)
    with pytest.raises(Interrupted) as stop:
        ramp.optimise(callback=interrupt)
    assert stop.value.partial.energy == ramp.energy(stop.value.partial.parameters)


def test_forty_qubits_get_a_circuit_but_no_statevector():
    ramp = Ramp(chain(40), 2)
    assert ramp.circuit(PARAMETERS).count_ops()["cx"] == 2 * 2 * 39
    tracemalloc.start()
    try:
        for method in (ramp.energy, ramp.state, ramp.gradient, ramp.approximation_ratio):
            with pytest.raises(LimitError, match=r"40 qubits needs .* TB.*matrix_product_state"):
                method(PARAMETERS)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Ramp(chain(3).cost, 2), "Problem"),
        (lambda: Ramp(chain(3), 0), "reps"),
        (lambda: Ramp(chain(3), 10**9), "fewer layers"),
        (lambda: Ramp(chain(3), 3, [SparsePauliOp("IIY")]), "2 generators"),
        (lambda: Ramp(chain(3), 2, [SparsePauliOp("IY")]), "2 qubits"),
        (lambda: Ramp(chain(3), 2, [SparsePauliOp("IIY", 1j)]), "Hermitian"),
        (lambda: Ramp(chain(20), 2, exponential="exact"), "product"),
        (lambda: Ramp(chain(3), 2, initial_state=QuantumCircuit(2)), "3 qubits"),
        (lambda: Ramp(chain(3), 2).energy([0.1, np.nan]), "finite"),
        (lambda: Ramp(chain(3), 2, [SparsePauliOp("IIY")]).energy([0.1, 0.2]), "d_cd"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
