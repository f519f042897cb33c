"""The paper's ramps: their circuits and their starts, against dense matrices."""

import pickle
import tracemalloc

import numpy as np
import pytest
from circuit_oracles import exponential, printed_state, random_ramp
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

from pauli_agp.errors import InputError, LimitError
from pauli_agp.problems import Problem, chain
from pauli_agp.qaoa import Ramp
from pauli_agp.sparse import PauliSum
from tt_agp import solve_agp

PARAMETERS = np.array([0.7, -0.45, 1.3])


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
