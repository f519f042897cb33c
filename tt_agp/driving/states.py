"""What a fit can be weighted on: all states alike, or one in a form that users have."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from opt_einsum import contract
from qiskit.quantum_info import Statevector

from pauli_agp.errors import InputError, check_choice
from pauli_agp.hamiltonians.mpo import check_finite_chain, comes_from, spin_up_first
from tt_agp.driving.columns import Columns
from tt_agp.driving.correlations import covariance
from tt_agp.driving.statevector import Statevectors

Moments = Callable[[Columns], np.ndarray]

_NAME = "the state"
_REAL = 1 - 1e-9  # the overlap of a real state with its complex conjugate


class Weighting(NamedTuple):
    """What a fit is weighted on.

    Attributes:
        moments: Gives the inner products of operators. None stands for the ground state's.
        real: Whether it is real, up to a phase, wherever the Hamiltonian is.
    """

    moments: Moments | None
    real: bool


def checked_weighting(weighting: Any, num_qubits: int) -> Weighting:
    """Read "ground", "uniform", or a user's state of any norm.

    Raises:
        InputError: If it is neither name, nor a finite, non-zero state of so many spins ½.
    """
    if isinstance(weighting, str):
        uniform = check_choice("weighting", weighting, ("ground", "uniform")) == "uniform"
        return Weighting(Columns.gram if uniform else None, real=True)
    if comes_from(weighting, "tenpy", "MPS"):
        cores = tenpy_cores(weighting)
    elif comes_from(weighting, "quimb", "MatrixProductState"):
        cores = _quimb_cores(weighting)
    else:
        vector = _vector(weighting, num_qubits)
        moments = partial(Statevectors(num_qubits).covariance, vector)
        return Weighting(moments, abs(vector @ vector) > _REAL)
    if len(cores) != num_qubits:
        raise InputError(
            f"The state has {len(cores)} sites and h has {num_qubits}. Give them the same width."
        )
    overlap = np.ones((1, 1))
    for core in cores:
        overlap = contract("ab,asc,bsd->cd", overlap, core, core)
    return Weighting(partial(covariance, cores, range(num_qubits)), abs(overlap.item()) > _REAL)


def tenpy_cores(state: Any) -> list[np.ndarray]:
    """Return the right-orthogonal cores (χ, 2, χ′) of TeNPy's MPS, with spin up first."""
    check_finite_chain(state, "The state")
    cores = []
    for k, site in enumerate(state.sites):
        core = state.get_B(k, None if state.form[k] is None else "B")
        cores.append(
            core.transpose(["vL", "p", "vR"]).to_ndarray()[:, spin_up_first(site, k, _NAME)]
        )
    return _right_orthogonal(cores)


def _quimb_cores(state: Any) -> list[np.ndarray]:
    if state.cyclic or {state.phys_dim(k) for k in range(state.L)} != {2}:
        raise InputError("The state is not an open chain of spins ½. Give one with cyclic=False.")
    state = state.copy()
    state.permute_arrays("lpr")
    cores = [np.asarray(state[k].data) for k in range(state.L)]
    cores[0] = cores[0][None]
    cores[-1] = cores[-1][..., None]
    return _right_orthogonal(cores)


def _right_orthogonal(cores: list[np.ndarray]) -> list[np.ndarray]:
    result, carry = [], np.ones((1, 1))
    for core in reversed(cores):
        q, r = np.linalg.qr((core @ carry).reshape(len(core), -1).T)
        result.append(q.T.reshape(q.shape[1], 2, -1))
        carry = r.T / _checked_norm(r)
    return result[::-1]


def _vector(state: Any, num_qubits: int) -> np.ndarray:
    known = isinstance(state, Statevector | np.ndarray | list | tuple)
    vector = np.asarray(state).squeeze() if known else np.empty(0)
    if vector.shape != (2**num_qubits,) or vector.dtype.kind not in "iufc":
        raise InputError(
            f"weighting must be 'ground', 'uniform' or a state of {num_qubits} qubits: a vector in "
            "Qiskit's order, or a matrix product state of TeNPy or quimb."
        )
    return vector.astype(complex) / _checked_norm(vector.astype(complex))


def _checked_norm(array: np.ndarray) -> float:
    if not 0 < (norm := float(np.linalg.norm(array))) < np.inf:
        raise InputError("The state is zero or not finite. Give one that can be normalised.")
    return norm
