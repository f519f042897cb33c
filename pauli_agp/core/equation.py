"""The equation (MᵀM + η)A = MG, with M = −i[h, ·] and G = dh, and the checks on its data."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from pauli_agp.core.commutation import UNIT_ROUNDOFF as UNIT_ROUNDOFF
from pauli_agp.core.commutation import conserved, least_projection, string_keys
from pauli_agp.errors import InputError, check_positive
from pauli_agp.limits import QUBITS, TERMS

# A squared residual holds the sixth power of a coefficient, which must stay a normal double.
_SAFE_SCALE = 1e40


def as_hermitian(operator: Any, name: str) -> SparsePauliOp:
    """Return `operator` with real coefficients, repeats summed and zeros dropped, in its order.

    Unlike `SparsePauliOp.simplify`, this drops no term for being small.

    >>> as_hermitian(SparsePauliOp(["XZ", "II", "XZ"], [1e-12, 0, 1e-12]), "h").to_list()
    [('XZ', (2e-12+0j))]

    Raises:
        InputError: If it is no Pauli operator, or is not finite and Hermitian.
    """
    if hasattr(operator, "to_qiskit"):
        operator = operator.to_qiskit()
    elif isinstance(operator, SparseObservable):
        operator = SparsePauliOp.from_sparse_observable(operator)
    elif isinstance(operator, Pauli):
        operator = SparsePauliOp(operator)
    if not isinstance(operator, SparsePauliOp) or not operator.num_qubits:
        raise InputError(
            f"{name} must be a SparsePauliOp, SparseObservable or PauliSum on at least one qubit, "
            f"not this {type(operator).__name__}. SparsePauliOp.from_operator converts a matrix."
        )
    QUBITS.check(operator.num_qubits, name, "Use fewer qubits")
    TERMS.check(len(operator), name, "Use fewer terms")
    try:
        values = np.asarray(operator.coeffs, dtype=complex) * (-1j) ** operator.paulis.phase
    except (TypeError, RuntimeError):
        raise InputError(f"{name} has unbound parameters. Assign them first.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} has a NaN or infinite coefficient. Give finite numbers.")

    keys = string_keys(operator.paulis)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.zeros(len(keys), dtype=complex)
    np.add.at(sums, first[group], values)
    unreal = np.abs(sums.imag) > 1e-13 * np.abs(values).max(initial=0)
    if unreal.any():
        term = int(unreal.argmax())
        raise InputError(
            f"{name} is not Hermitian: {operator.paulis[term]} has the coefficient {sums[term]}. "
            "Give real coefficients, or take (op + op.adjoint()) / 2."
        )
    return _selected(operator.paulis, sums.real, sums.real != 0)


def split_identity(operator: SparsePauliOp) -> tuple[SparsePauliOp, float]:
    """Return the traceless part of a Hermitian operator, and its identity coefficient."""
    paulis, values = operator.paulis, operator.coeffs.real
    acts = paulis.z.any(axis=1) | paulis.x.any(axis=1)
    traceless = operator if acts.all() else _selected(paulis, values, acts)
    return traceless, float(values[~acts].sum())


def _selected(paulis: PauliList, values: np.ndarray, kept: np.ndarray) -> SparsePauliOp:
    """Return the kept terms, as a copy."""
    if not kept.any():  # Qiskit writes the zero operator as 0·I
        return SparsePauliOp("I" * paulis.num_qubits, 0.0)
    strings = PauliList.from_symplectic(paulis.z[kept], paulis.x[kept])
    return SparsePauliOp(strings, values[kept].astype(complex), ignore_pauli_phase=True, copy=False)


@dataclass(frozen=True)
class Equation:
    """A checked instance of the equation.

    Attributes:
        h: The Hamiltonian, less its identity term, which no bracket sees.
        dh: Its derivative G, less its identity term.
        eta: The regularisation η.
        dh_offset: The identity term of G. It only adds a constant to the action.
    """

    h: SparsePauliOp
    dh: SparsePauliOp
    eta: float
    dh_offset: float = 0.0

    @classmethod
    def of(cls, h: Any, dh: Any, eta: float) -> Self:
        """Check the user's data, and split off the identity terms."""
        eta = check_positive("eta", eta)
        h, _ = split_identity(as_hermitian(h, "h"))
        dh, offset = split_identity(as_hermitian(dh, "dh"))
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
        return self.h.num_qubits

    @cached_property
    def bracket_bound(self) -> float:
        """A bound on ‖M‖, and on the norm of M with every entry made positive."""
        return 2 * float(np.abs(self.h.coeffs).sum())

    @cached_property
    def dh_norm(self) -> float:
        """‖G‖, without its identity term."""
        return float(np.linalg.norm(self.dh.coeffs))

    @cached_property
    def driving(self) -> SparsePauliOp:
        """The terms of G that fail to commute with some term of h.

        No bracket sees or reaches the others. Like the identity, they only add a constant to the
        action, and a large one would drown the rest in its roundoff.
        """
        if not self._conserved.any():
            return self.dh
        return _selected(self.dh.paulis, self.dh.coeffs.real, ~self._conserved)

    @cached_property
    def zero(self) -> SparsePauliOp:
        """The zero operator of this width."""
        return SparsePauliOp("I" * self.num_qubits, 0.0)

    @cached_property
    def driving_norm(self) -> float:
        """The norm of those terms."""
        return math.sqrt(math.fsum(self.driving.coeffs.real**2))

    @cached_property
    def projection_on_h(self) -> float:
        """A lower bound on the length of their part along h."""
        return least_projection(self.h, self.driving)

    def full_action(self, action: float) -> float:
        """Return Φ(A), given the action of the driving terms."""
        return action + (self._conserved_square + self.dh_offset**2) / 2

    def relative_action(self, action: float) -> float:
        """Return Φ(A)/Φ(0) without the identity term, given the action of the driving terms."""
        return (2 * action + self._conserved_square) / self.dh_norm**2 if self.dh_norm else 1.0

    @cached_property
    def _conserved(self) -> np.ndarray:
        commutes = conserved(self.h, self.dh)
        rest = np.abs(self.dh.coeffs[~commutes]).max(initial=0)
        return commutes & (not 0 < rest < 1 / _SAFE_SCALE)  # the rest must be safe on its own

    @cached_property
    def _conserved_square(self) -> float:
        return math.fsum(self.dh.coeffs.real[self._conserved] ** 2)
