"""Instances, and answers that owe nothing to the code under test."""

from itertools import pairwise

import numpy as np
from qiskit.quantum_info import SparsePauliOp


def random_operator(num_qubits, num_terms, rng):
    labels = ["".join(rng.choice(list("IXYZ"), num_qubits)) for _ in range(num_terms)]
    return SparsePauliOp(labels, rng.standard_normal(num_terms))


def random_equation(num_qubits, seed):
    rng = np.random.default_rng(seed)
    return tuple(random_operator(num_qubits, 2 * num_qubits + 3, rng) for _ in range(2))


def ising_path(num_qubits, *, periodic=False, field=0.0, scale=1.0, lam=0.5, sites=None):
    sites = list(range(num_qubits) if sites is None else sites)
    bonds = pairwise(sites + sites[:1] * periodic)
    terms = [("ZZ", bond, -scale) for bond in bonds] + [("Z", [q], -field * scale) for q in sites]
    cost = SparsePauliOp.from_sparse_list(terms, num_qubits)
    mixer = SparsePauliOp.from_sparse_list([("X", [q], -1) for q in sites], num_qubits)
    return (1 - lam) * mixer + lam * cost, cost - mixer


def as_qiskit(operator):
    """Every term of a small result, of any backend."""
    return operator.largest_terms(min(4**operator.num_qubits, 20_000)).terms.to_qiskit()


def bracket(h, a):
    return (-1j * (h @ a - a @ h)).simplify(atol=0, rtol=0)


def norm(operator):
    if isinstance(operator, np.ndarray):
        return np.linalg.norm(operator) / np.sqrt(len(operator))
    return np.linalg.norm(operator.simplify(atol=0, rtol=0).coeffs)


def residual(h, dh, eta, a):
    return bracket(h, dh + bracket(h, a)) - eta * a


def action(h, dh, eta, a):
    return (norm(dh + bracket(h, a)) ** 2 + eta * norm(a) ** 2) / 2


def dense_coefficients(train):
    """A train's coefficients, with axis q for qubit q."""
    tensor = np.ones(1)
    for core in train.cores:
        tensor = np.tensordot(tensor, core, 1)
    return tensor[..., 0].transpose(np.argsort(train.order))


def coefficients(operator):
    """A SparsePauliOp's coefficients, with axis q for qubit q."""
    tensor = np.zeros((4,) * operator.num_qubits)
    for label, value in operator.to_list():
        tensor[tuple("IXYZ".index(letter) for letter in reversed(label))] += value.real
    return tensor
