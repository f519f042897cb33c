"""Layered ansätze: their circuits, against the product of their rotations."""

import numpy as np
import pytest
from circuit_oracles import glass, layered, rotated_state, some_parameters
from qiskit.quantum_info import Statevector

from pauli_agp.qaoa.circuits.gates import Size

RING = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 5)]
FIELDS = [(qubit,) for qubit in range(6)]


@pytest.mark.parametrize(
    "supports", [RING, RING + FIELDS, [*RING, *FIELDS, (0, 1, 2), (1, 3, 4, 5)]]
)
def test_the_circuit_applies_the_rotations_in_the_gates_that_it_reports(supports):
    ansatz = layered(glass(supports), (True, False, True))
    circuit = ansatz.circuit(parameters := some_parameters(ansatz))
    assert Statevector(circuit).data == pytest.approx(rotated_state(ansatz, parameters), abs=1e-12)
    assert Size.of(circuit) == ansatz.size


@pytest.mark.parametrize("supports", [RING, RING + FIELDS])
def test_generators_and_fields_take_no_gates_and_layers_share_their_ends(supports):
    assert layered(glass(supports), (True,) * 5).size == (6 * 6, 2 * 6)


def test_a_field_on_the_end_of_a_chain_takes_no_gates():
    path = RING[:4]
    assert (
        layered(glass(path + FIELDS[:5]), (True,) * 4).size
        == layered(glass(path), (True,) * 4).size
    )


def test_without_generators_it_is_standard_qaoa():
    problem = glass(RING + FIELDS)
    ansatz, betas, gammas = layered(problem, (False, False)), [0.6, 0.2], [0.3, 0.7]
    state, diagonal = np.full(64, 1 / 8), problem.cost.to_matrix().diagonal()
    levels, vectors = np.linalg.eigh(problem.mixer.to_matrix())
    for beta, gamma in zip(betas, gammas, strict=True):
        state = vectors.conj().T @ (np.exp(-1j * gamma * diagonal) * state)
        state = vectors @ (np.exp(-1j * beta * levels) * state)
    assert Statevector(ansatz.circuit(betas + gammas)).data == pytest.approx(state, abs=1e-12)
