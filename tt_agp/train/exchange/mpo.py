"""The change of basis between a train of Pauli coefficients and a matrix product operator.

An MPO, or QTT matrix, has cores (r, 2, 2, r′) with the row index first. Each holds the same
numbers as the train's core (r, 4, r′), in the basis |i⟩⟨j| in place of I X Y Z.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from pauli_agp.errors import InputError

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_HERMITIAN = 1e-10  # the largest anti-Hermitian part that counts as roundoff, beside the norm
_NOISE = 1e-14


def to_mpo(cores: Iterable[np.ndarray]) -> list[np.ndarray]:
    """Return the MPO of a train's cores, at the same ranks."""
    return [np.einsum("apb,pij->aijb", core, _PAULIS, order="C") for core in cores]


def from_mpo(mpo: Iterable[Any], make_train: Callable[[list[np.ndarray]], Any]) -> Any:
    """Return the train of a Hermitian MPO, which `make_train` builds from real cores.

    The Pauli coefficients of a Hermitian matrix are real, but its cores need not be: any complex
    change of basis on a bond leaves it the same. So the real and the imaginary part are each
    written as a real train of twice the rank. One must vanish, and the other is rounded back.
    """
    cores = [np.einsum("aijb,pji->apb", core, _PAULIS / 2) for core in _checked(mpo)]
    if not any(core.imag.any() for core in cores):
        return make_train([core.real for core in cores])
    real, imaginary = (make_train(_part(cores, column)) for column in (0, 1))
    kept, lost = real.norm(), imaginary.norm()
    if lost > _HERMITIAN * kept:
        share = lost / np.hypot(kept, lost)
        raise InputError(
            f"The MPO is not Hermitian: its anti-Hermitian part is {share:.2g} of its norm. "
            "Give (M + M†)/2, or iM for an anti-Hermitian generator."
        )
    return real.round(max(map(len, cores)), max(_NOISE, 2 * lost / (kept or 1.0))).train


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
        wide[0, 1:] = np.tensordot(left, wide[1:-1, 1:], 1)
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


def _checked(mpo: Iterable[Any]) -> list[np.ndarray]:
    cores, rank = [], 1
    for site, core in enumerate(map(np.asarray, mpo)):
        if core.ndim != 4 or core.shape[:3] != (rank, 2, 2) or not core.size:
            raise InputError(
                f"Core {site} has the shape {core.shape}. Give one of ({rank}, 2, 2, r): "
                "left bond, row, column, right bond."
            )
        if core.dtype.kind not in "cfiu" or not np.isfinite(core).all():
            raise InputError(f"Core {site} is not finite. Give finite numbers.")
        cores.append(core)
        rank = core.shape[3]
    if not cores or rank != 1:
        raise InputError("Give at least one core, and end the last with rank 1.")
    return cores
