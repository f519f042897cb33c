"""Random circuits, and their states on Qiskit's matrices."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import expm

from pauli_agp.problems import Problem
from pauli_agp.qaoa import Ramp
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
