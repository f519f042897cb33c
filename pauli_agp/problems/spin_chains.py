"""Quantum spin chains, each with the Hamiltonian that an experiment would start from."""

import numpy as np
from qiskit.quantum_info import SparseObservable

from pauli_agp.errors import check_count
from pauli_agp.problems.model import check_size, real_array
from pauli_agp.problems.problem import Problem


def heisenberg(num_qubits: int, *, anisotropy: float = 1.0, field: float = 0.0) -> Problem:
    """Return the open XXZ chain Σ(XX + YY + anisotropy·ZZ) − field·ΣZ.

    The mixer is the staggered field −Σ(−1)ᵏZₖ, whose ground state is Néel's, with qubit 0 up.

    >>> heisenberg(2, anisotropy=0.5).cost.to_list()
    [('XX', (1+0j)), ('YY', (1+0j)), ('ZZ', (0.5+0j))]

    Raises:
        InputError: If an argument is out of range.
    """
    count = check_count("num_qubits", num_qubits, least=2)
    check_size(count, 4 * count)
    anisotropy, field = real_array([anisotropy, field], "A setting of the chain")
    couplings = {"XX": 1.0, "YY": 1.0, "ZZ": anisotropy}
    cost = [(pair, [k, k + 1], couplings[pair]) for k in range(count - 1) for pair in couplings]
    cost += [("Z", [k], -field) for k in range(count)]
    mixer = [("Z", [k], -((-1.0) ** k)) for k in range(count)]
    ends = (SparseObservable.from_sparse_list(terms, count) for terms in (cost, mixer))
    return Problem(*ends, name=f"heisenberg:{count}")


def rydberg(
    num_qubits: int,
    *,
    rabi: float = 1.0,
    interaction: float = 6.0,
    detuning: float = 3.0,
    initial_detuning: float = -2.0,
    reach: int = 3,
) -> Problem:
    """Return the chain of atoms ½·rabi·ΣX + interaction·Σnᵢnⱼ/|i − j|⁶ − detuning·Σn.

    Here n = (1 − Z)/2 is 1 in the Rydberg state. The mixer is the same chain at `initial_detuning`,
    so the path sweeps the detuning alone. By default it ends with every other atom excited.

    >>> [rydberg(3).objective(bits) for bits in ([1, 0, 1], [1, 1, 0])]
    [-5.90625, 0.0]

    Args:
        num_qubits: The number of atoms.
        rabi: The Rabi frequency.
        interaction: The energy of two excited neighbours.
        detuning: The detuning at λ = 1.
        initial_detuning: The detuning at λ = 0.
        reach: The farthest that two atoms interact, in sites.

    Raises:
        InputError: If an argument is out of range.
    """
    count = check_count("num_qubits", num_qubits)
    reach = min(check_count("reach", reach), count - 1)
    check_size(count, (reach + 2) * count)
    settings = [rabi, interaction, detuning, initial_detuning]
    rabi, interaction, *detunings = real_array(settings, "A setting of the chain")
    fixed = [("X", [k], rabi / 2) for k in range(count)]
    repulsion = np.zeros(count)
    for distance in range(1, reach + 1):
        quarter = interaction / distance**6 / 4  # 4nᵢnⱼ = ZᵢZⱼ − Zᵢ − Zⱼ + 1
        fixed += [("ZZ", [k, k + distance], quarter) for k in range(count - distance)]
        repulsion[distance:] += quarter
        repulsion[:-distance] += quarter

    def at(detuning: float) -> SparseObservable:
        fields = [("Z", [k], detuning / 2 - repulsion[k]) for k in range(count)]
        offset = (repulsion.sum() - count * detuning) / 2
        return SparseObservable.from_sparse_list([*fixed, *fields, ("", [], offset)], count)

    return Problem(*map(at, detunings), name=f"rydberg:{count}")
