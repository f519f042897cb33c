"""The equation (MᵀM + η)A = MG, with M = −i[h, ·] and G = dh, and the checks on its data."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.commutation import UNIT_ROUNDOFF as UNIT_ROUNDOFF
from pauli_agp.core.commutation import conserved, least_projection
from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError, check_positive
from pauli_agp.hamiltonians import same_width

Operator = TypeVar("Operator", SparseOperator, SparsePauliOp)

# A squared residual holds the sixth power of a coefficient, which must stay a normal double.
_SAFE_SCALE = 1e40


def as_hermitian(operator: Any, name: str) -> SparsePauliOp:
    """Check an operator as `as_sparse` does, and return it in Qiskit's form."""
    return as_sparse(operator, name).to_qiskit()


def split_identity(operator: Operator) -> tuple[Operator, float]:
    """Return the traceless part of a Hermitian operator, and its identity coefficient."""
    if isinstance(operator, SparseOperator):
        acts = operator.weights() > 0
        return operator[acts], float(operator.coeffs[~acts].sum())
    acts = operator.paulis.z.any(axis=1) | operator.paulis.x.any(axis=1)
    offset = float(operator.coeffs.real[~acts].sum())
    if not acts.any():
        return SparseOperator.zero(operator.num_qubits).to_qiskit(), offset
    return operator if acts.all() else operator[acts], offset


@dataclass(frozen=True)
class Equation:
    """A checked instance of the equation.

    `h`, `dh` and `driving` are Qiskit's forms of the sparse operators, built when first asked for.
    On a chain they take memory quadratic in its length, so a solve never asks.

    Attributes:
        sparse_h: The Hamiltonian, less its identity term, which no bracket sees.
        sparse_dh: Its derivative G, less its identity term.
        eta: The regularisation η.
        dh_offset: The identity term of G. It only adds a constant to the action.
    """

    sparse_h: SparseOperator
    sparse_dh: SparseOperator
    eta: float
    dh_offset: float = 0.0

    @classmethod
    def of(cls, h: Any, dh: Any, eta: float) -> Self:
        """Check the user's data, and split off the identity terms."""
        eta = check_positive("eta", eta)
        h, dh = same_width({"h": h, "dh": dh})
        h, _ = split_identity(as_sparse(h, "h"))
        dh, offset = split_identity(as_sparse(dh, "dh"))
        if h.num_qubits != dh.num_qubits:
            raise InputError(
                f"h acts on {h.num_qubits} qubits and dh on {dh.num_qubits}. "
                "Give them the same width, padding with identities."
            )
        scales = {"h": np.abs(h.coeffs).max(), "dh": max(np.abs(dh.coeffs).max(), abs(offset))}
        for name, scale in scales.items():
            if scale and not 1 / _SAFE_SCALE <= scale <= _SAFE_SCALE:
                raise InputError(
                    f"The largest coefficient of {name} is {scale:.3g}, whose powers leave the "
                    f"range of a double. Rescale it to between {1 / _SAFE_SCALE:.0e} and "
                    f"{_SAFE_SCALE:.0e}."
                )
        if not _SAFE_SCALE**-2 <= eta <= _SAFE_SCALE**2:
            raise InputError(f"eta is {eta:.3g}. Rescale it to between 1e-80 and 1e80.")
        return cls(h, dh, eta, offset)

    @property
    def num_qubits(self) -> int:
        """The width of `h` and `dh`."""
        return self.sparse_h.num_qubits

    @cached_property
    def bracket_bound(self) -> float:
        """A bound on ‖M‖, and on the norm of M with every entry made positive."""
        return 2 * float(np.abs(self.sparse_h.coeffs).sum())

    @cached_property
    def dh_norm(self) -> float:
        """‖G‖, without its identity term."""
        return float(np.linalg.norm(self.sparse_dh.coeffs))

    @cached_property
    def sparse_driving(self) -> SparseOperator:
        """The terms of G that fail to commute with some term of h.

        No bracket sees or reaches the others. Like the identity, they only add a constant to the
        action, and a large one would drown the rest in its roundoff.
        """
        return self.sparse_dh[~self._conserved]

    @cached_property
    def h(self) -> SparsePauliOp:
        """The Hamiltonian, less its identity term."""
        return self.sparse_h.to_qiskit()

    @cached_property
    def dh(self) -> SparsePauliOp:
        """Its derivative G, less its identity term."""
        return self.sparse_dh.to_qiskit()

    @cached_property
    def driving(self) -> SparsePauliOp:
        """The terms of G that fail to commute with some term of h."""
        return self.sparse_driving.to_qiskit() if self._conserved.any() else self.dh

    @cached_property
    def zero(self) -> SparsePauliOp:
        """The zero operator of this width."""
        return SparsePauliOp("I" * self.num_qubits, 0.0)

    @cached_property
    def driving_norm(self) -> float:
        """The norm of the driving terms."""
        return math.sqrt(math.fsum(self.sparse_driving.coeffs**2))

    @cached_property
    def projection_on_h(self) -> float:
        """A lower bound on the length of their part along h."""
        return least_projection(self.sparse_h, self.sparse_driving)

    def full_action(self, action: float) -> float:
        """Return Φ(A), given the action of the driving terms."""
        return action + (self._conserved_square + self.dh_offset**2) / 2

    def relative_action(self, action: float) -> float:
        """Return Φ(A)/Φ(0) without the identity term, given the action of the driving terms."""
        return (2 * action + self._conserved_square) / self.dh_norm**2 if self.dh_norm else 1.0

    @cached_property
    def _conserved(self) -> np.ndarray:
        commutes = conserved(self.sparse_h, self.sparse_dh)
        rest = np.abs(self.sparse_dh.coeffs[~commutes]).max(initial=0)
        return commutes & (not 0 < rest < 1 / _SAFE_SCALE)  # the rest must be safe on its own

    @cached_property
    def _conserved_square(self) -> float:
        return math.fsum(self.sparse_dh.coeffs[self._conserved] ** 2)
