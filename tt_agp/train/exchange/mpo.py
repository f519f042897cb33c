"""Trains as matrix product operators (MPOs) and as dense matrices.

An MPO has cores (r, 2, 2, r′), with the row index first.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from opt_einsum import contract, contract_expression

from pauli_agp.hamiltonians.mpo import PAULIS, pauli_cores
from pauli_agp.hamiltonians.terms import check_hermitian
from pauli_agp.limits import MEMORY

_NOISE = 1e-14
_FROM_PAULIS = contract_expression("apb,pij->aijb", (8, 4, 8), PAULIS.shape)


def to_mpo(cores: Iterable[np.ndarray]) -> list[np.ndarray]:
    """Return the MPO of a train's cores, at the same ranks."""
    return [np.ascontiguousarray(_FROM_PAULIS(core, PAULIS)) for core in cores]


def from_mpo(mpo: Any, make_train: Callable[[list[np.ndarray]], Any]) -> Any:
    """Return the train of a Hermitian MPO, which `make_train` builds from real cores.

    The Pauli coefficients of a Hermitian matrix are real, but its cores need not be: any complex
    change of basis on a bond leaves it the same. So the real and the imaginary part are each
    written as a real train of twice the rank. One must vanish, and the other is rounded back.
    """
    cores, epsilon = pauli_cores(mpo, "The MPO")
    if not any(core.imag.any() for core in cores):
        return make_train([core.real for core in cores])
    real, imaginary = (make_train(_part(cores, column)) for column in (0, 1))
    kept, lost = real.norm(), imaginary.norm()
    check_hermitian(kept, lost, epsilon, "The MPO")
    return real.round(max(map(len, cores)), max(_NOISE, 2 * lost / (kept or 1.0))).train


def multiply_out(cores: Sequence[np.ndarray], qubits: Sequence[int]) -> np.ndarray:
    """Return a run of a train's cores as one MPO core (r, 2ᵐ, 2ᵐ, r′), in Qiskit's order.

    Raises:
        LimitError: If it would not fit in memory.
    """
    count, ranks = len(cores), (len(cores[0]), cores[-1].shape[2])
    needed = 3 * 16 * 4**count * ranks[0] * ranks[1]
    MEMORY.check(needed, f"A dense matrix on {count} qubits", "Use the MPO")
    operands: list[Any] = []
    for k, core in enumerate(to_mpo(cores)):
        operands += [core, [f"bond {k}", f"row {k}", f"column {k}", f"bond {k + 1}"]]
    spins = [f"{side} {k}" for side in ("row", "column") for k in np.argsort(qubits)[::-1]]
    block = contract(*operands, ["bond 0", *spins, f"bond {count}"], optimize="greedy")
    return block.reshape(ranks[0], 2**count, 2**count, ranks[1])


def sum_form(cores: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return the same train as a sum of terms, which is how time evolution wants a Hamiltonian.

    Each bond gains a first state, for strings that have been identities so far, and a last, for
    those that are identities from here on. The two ends have just these, and the operator is the
    entry from the first to the last.
    """
    lefts, rights = [np.ones(1)], [np.ones(1)]
    for first, last in zip(cores, reversed(cores), strict=True):
        lefts.append(lefts[-1] @ first[:, 0])
        rights.append(last[:, 0] @ rights[-1])
    result = []
    for core, left, right in zip(cores, lefts, rights[-2::-1], strict=False):
        wide = np.pad(core, [(1, 1), (0, 0), (1, 1)])
        wide[0, 0, 0] = wide[-1, 0, -1] = 1
        wide[1:-1, 1:, -1] = core[:, 1:] @ right
        wide[0, 1:] = left @ wide[1:-1, 1:].swapaxes(0, 1)
        result.append(wide)
    result[0][0, 0, -1] = lefts[-1].item()  # the identity term
    result[0] = result[0][[0, -1]]
    result[-1] = result[-1][:, :, [0, -1]]
    return result


def _part(cores: Sequence[np.ndarray], column: int) -> list[np.ndarray]:
    """Write x + iy as the matrix [[x, y], [−y, x]], and pick x or y from the product."""
    blocks = [
        np.concatenate([np.dstack([c.real, c.imag]), np.dstack([-c.imag, c.real])]) for c in cores
    ]
    blocks[0] = blocks[0][:1]
    blocks[-1] = blocks[-1][:, :, [column]]
    return blocks
