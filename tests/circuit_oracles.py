"""Random circuits, and their states on Qiskit's matrices."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector

from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz, LayerPlan
from pauli_agp.qaoa.circuits.blocks import String, group_into_blocks, operator_of, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route


def glass(supports, seed=0):
    """The problem with a random Z string on each of these tuples of qubits."""
    rng = np.random.default_rng(seed)
    terms = {String("Z" * len(qubits), tuple(qubits)): rng.normal() for qubits in supports}
    return Problem(operator_of(terms, max(map(max, supports)) + 1))


def layered(problem, generators=(True, True), **options):
    """Layers on the whole cost. Those that are to have a generator get a random one."""
    cost, rng = terms_of(problem.cost), np.random.default_rng(1)
    blocks = coloured_route(group_into_blocks(cost)).steps
    free = [f for block in blocks for string in block.strings for f in block.free_strings(string)]
    free += [string.with_y(*string.qubits) for string in cost if len(string.qubits) == 1]
    plans = [
        LayerPlan(
            blocks[:: -1 if layer % 2 else 1],
            [terms_of(problem.mixer)],
            [cost],
            [{string: rng.normal() for string in free}] if wanted else [],
        )
        for layer, wanted in enumerate(generators)
    ]
    return LayeredAnsatz(problem, plans, **options)


def some_parameters(ansatz, seed=0):
    return ansatz.units * np.random.default_rng(seed).uniform(0.2, 0.7, len(ansatz.units))


def rotated_state(ansatz, parameters):
    """The product of an ansatz's rotations, one sparse matrix at a time."""
    n = ansatz.num_qubits
    state = Statevector(ansatz.initial_state or Statevector.from_label("+" * n)).data
    for string, angle in zip(ansatz.strings, ansatz.weights @ parameters, strict=True):
        matrix = SparsePauliOp.from_sparse_list([(*string, 1)], n).to_matrix(sparse=True)
        state = np.cos(angle) * state - 1j * np.sin(angle) * (matrix @ state)
    return state


def finite_differences(energy, parameters, step=1e-6):
    moves = step * np.eye(len(parameters))
    return [(energy(parameters + move) - energy(parameters - move)) / (2 * step) for move in moves]
