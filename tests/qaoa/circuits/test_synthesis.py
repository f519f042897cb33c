"""Blocks and swaps as gates, against products of matrix exponentials."""

from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Operator
from scipy.linalg import expm

from pauli_agp.qaoa.circuits.blocks import Block, String, Swap, group_into_blocks, operator_of
from pauli_agp.qaoa.circuits.gates import Size, to_circuit
from pauli_agp.qaoa.circuits.synthesis import final_layout, synthesise


def rotations(steps, angles, n):
    strings = [string for step in steps if isinstance(step, Block) for string in step.strings]
    product = np.eye(2**n)
    for string, angle in zip(strings, angles, strict=True):
        product = expm(-1j * angle * operator_of({string: 1}, n).to_matrix()) @ product
    return product


def pair(a, b):
    return Block("pair", tuple(String(word, (a, b)) for word in ("YZ", "ZY", "ZZ")))


def single(letter, qubit):
    return Block("ladder", (String(letter, (qubit,)),))


def random_step(rng, n):
    a, b, c = sorted(rng.choice(n, 3, replace=False).tolist())
    fan = (String("ZZ", (a, b)), String("ZYZ", (a, b, c)), String("ZZZ", (a, b, c)))
    steps = [pair(a, b), pair(a, c), Swap(a, b), Swap(c, a), single("X", a), single("X", b)]
    steps += [single("Y", c), Block("fan", fan, b), Block("ladder", (String("XYZ", (a, b, c)),))]
    return steps[rng.integers(len(steps))]


@pytest.mark.parametrize("seed", range(12))
def test_any_steps_give_their_rotations_and_then_their_permutation(seed):
    rng, n = np.random.default_rng(seed), 3 + seed % 2
    steps = [random_step(rng, n) for _ in range(20)]
    count = sum(len(step.strings) for step in steps if isinstance(step, Block))
    angles = rng.normal(size=count) * 10.0 ** -(seed % 3 * 4)
    circuit = to_circuit(synthesise(steps, angles, range(n)), n)
    circuit.append(PermutationGate(final_layout(steps, range(n))), range(n))
    assert Operator(circuit).data == pytest.approx(rotations(steps, angles, n), abs=1e-12)


@pytest.mark.parametrize(
    ("steps", "gates"),
    [
        ([pair(0, 1)], 2),
        ([pair(0, 1), single("X", 0), single("X", 1), pair(0, 1)], 2),
        ([pair(0, 1), Swap(0, 1)], 3),
        ([pair(0, 1), single("Y", 0), Swap(0, 1)], 3),
        ([Swap(0, 1), single("Y", 0), pair(0, 1)], 3),
        ([pair(0, 1), single("Y", 0), pair(0, 1)], 4),
    ],
)
def test_what_shares_a_pairs_gates(steps, gates):
    assert Size.of(synthesise(steps, np.arange(1, 10), range(2))) == (gates, gates)


def test_cubic_terms_share_gates_and_are_priced_as_they_are_emitted():
    strings = [String("ZZZ", qubits) for qubits in combinations(range(6), 3)]
    blocks = group_into_blocks(strings)
    assert sorted(string for block in blocks for string in block.strings) == strings
    for block in blocks:
        assert Size.of(synthesise([block], np.ones(20), range(6))).gates == block.gates
    assert sum(block.gates for block in blocks) < 3 * len(strings)  # a ladder takes 4


def test_depth_is_qiskits_depth_in_two_qubit_gates():
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(7)
    for _ in range(40):
        circuit.cx(*rng.choice(7, 2, replace=False))
        circuit.h(rng.integers(7))
    assert Size.of(circuit) == (40, circuit.depth(lambda gate: len(gate.qubits) == 2))
