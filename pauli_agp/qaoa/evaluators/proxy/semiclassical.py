"""A circuit on classical spins, in the discrete truncated Wigner approximation.

Each qubit of |+⟩ⁿ is a spin (1, ±1, ±1) with random signs, which has the qubit's means and
variances. A rotation turns each of its spins in the field of the others. That is nearly exact for
collective modes, and misses part of what a qubit does to itself by way of its neighbours.
"""

import math

import numpy as np

from pauli_agp.qaoa.circuits.blocks import Terms
from pauli_agp.qaoa.evaluators.statevector.program import Product

_AXES = {"X": 0, "Y": 1, "Z": 2}
_SAMPLES = 1 << 14


def semiclassical_energy(
    num_qubits: int, cost: Terms, circuit: Product, parameters: np.ndarray, seed: int = 0
) -> tuple[float, float]:
    """Return the mean energy of many sets of spins, and the standard error of that mean."""
    signs = np.random.default_rng(seed).integers(2, size=(num_qubits, 3, _SAMPLES), dtype=np.int8)
    spins = (2 * signs - 1).astype(np.float32)
    spins[:, 0] = 1
    for string, angle in zip(circuit.strings, (circuit.weights @ parameters).tolist(), strict=True):
        axes = [(qubit, _AXES[letter]) for letter, qubit in zip(*string, strict=True)]
        for own in axes:
            turn = math.prod((spins[other] for other in axes if other != own), start=2 * angle)
            cos, sin = np.cos(turn, dtype=np.float32), np.sin(turn, dtype=np.float32)
            first, second = (spins[own[0], (own[1] + k) % 3] for k in (1, 2))
            first[:], second[:] = cos * first - sin * second, cos * second + sin * first
    energies = np.zeros(_SAMPLES)
    for string, value in cost.items():
        factors = (spins[qubit, _AXES[letter]] for letter, qubit in zip(*string, strict=True))
        energies += math.prod(factors, start=value)
    return float(energies.mean()), float(energies.std() / math.sqrt(_SAMPLES))
