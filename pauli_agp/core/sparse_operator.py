"""Sums of Pauli strings held by their factors, so that a chain takes memory linear in its length.

Qiskit's `SparsePauliOp` is sparse in the strings but spells out every qubit of each. Its
`SparseObservable` does not, but copies its arrays on each access and sorts the terms that it sums.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp
from scipy import sparse

from pauli_agp.errors import InputError
from pauli_agp.hamiltonians import KINDS, convert
from pauli_agp.limits import MEMORY, QUBITS, TERMS

_LETTER = np.array([0, 3, 1, 2], dtype=np.uint8)  # from Qiskit's z + 2x to I X Y Z
_DENSE_BYTES = 10  # for each qubit of each term: Qiskit spends two, and its arithmetic copies them
_LONGEST_LABEL = 60  # in a message


@dataclass(frozen=True, eq=False, repr=False)
class SparseOperator:
    """A sum of Pauli strings, with an entry in three arrays for each factor other than I.

    As in Qiskit, adding only lists the terms of both sides, and the zero operator is 0·I.
    `as_sparse` sums the repeats, and checks that the result is Hermitian.

    >>> bonds = SparseOperator.from_list(3, [({0: "Z", 1: "Z"}, 1.0), ({1: "Z", 2: "Z"}, 2.0)])
    >>> as_sparse(bonds + bonds, "h").to_qiskit().to_list()
    [('IZZ', (2+0j)), ('ZZI', (4+0j))]

    Attributes:
        num_qubits: The width.
        terms: The term of each factor, in rising order.
        qubits: Its qubit, in rising order within a term.
        letters: Its letter: 1, 2 or 3 for X, Y or Z.
        coeffs: The coefficient of each term.
    """

    num_qubits: int
    terms: np.ndarray
    qubits: np.ndarray
    letters: np.ndarray
    coeffs: np.ndarray
    __array_ufunc__ = None  # a NumPy scalar would otherwise take this for a sequence

    @classmethod
    def from_factors(
        cls,
        num_qubits: int,
        terms: ArrayLike,
        qubits: ArrayLike,
        letters: ArrayLike,
        coeffs: ArrayLike,
    ) -> Self:
        """Take the factors in any order. One letter may stand for them all.

        Raises:
            InputError: If a factor is out of range, or a term has two on one qubit.
        """
        terms, qubits = np.asarray(terms, dtype=np.intp), np.asarray(qubits, dtype=np.intp)
        letters, coeffs = np.broadcast_to(letters, terms.shape), np.asarray(coeffs)
        places = terms * num_qubits + qubits
        order = np.argsort(places, kind="stable")
        inside = (terms >= 0) & (terms < len(coeffs)) & (qubits >= 0) & (qubits < num_qubits)
        if not (inside & (letters >= 1) & (letters <= 3)).all() or not np.diff(places[order]).all():
            raise InputError(
                f"Give each term at most one X, Y or Z on each of the qubits 0 to {num_qubits - 1}."
            )
        return cls(num_qubits, terms[order], qubits[order], letters[order].astype(np.uint8), coeffs)

    @classmethod
    def from_list(cls, num_qubits: int, terms: Iterable[tuple[Mapping[int, str], complex]]) -> Self:
        """Take each term as the letter of some qubits, and a coefficient."""
        listed = list(terms)
        factors = [
            (row, qubit, "IXYZ".find(letter))
            for row, (string, _) in enumerate(listed)
            for qubit, letter in string.items()
            if letter != "I"
        ]
        rows, qubits, letters = np.array(factors, dtype=np.intp).reshape(-1, 3).T
        return cls.from_factors(num_qubits, rows, qubits, letters, [value for _, value in listed])

    @classmethod
    def zero(cls, num_qubits: int) -> Self:
        """Return 0·I."""
        none = np.zeros(0, dtype=np.intp)
        return cls(num_qubits, none, none, none.astype(np.uint8), np.zeros(1))

    def to_qiskit(self) -> SparsePauliOp:
        """Return the same terms, each spelled out on every qubit.

        Raises:
            LimitError: If they would not fit in memory.
        """
        MEMORY.check(
            _DENSE_BYTES * self.num_qubits * len(self),
            f"A SparsePauliOp of {len(self):,} terms on {self.num_qubits:,} qubits",
            "Use a smaller problem, or solve_path, which needs none",
        )
        z, x = (np.zeros((len(self), self.num_qubits), dtype=bool) for _ in "zx")
        z[self.terms, self.qubits], x[self.terms, self.qubits] = self.has_z, self.has_x
        strings, coeffs = PauliList.from_symplectic(z, x), self.coeffs.astype(complex)
        return SparsePauliOp(strings, coeffs, ignore_pauli_phase=True, copy=False)

    @property
    def has_x(self) -> np.ndarray:
        """Whether each factor is X or Y, and so flips its bit."""
        return self.letters <= 2

    @property
    def has_z(self) -> np.ndarray:
        """Whether each factor is Y or Z."""
        return self.letters >= 2

    def weights(self) -> np.ndarray:
        """Return the number of factors of each term."""
        return np.bincount(self.terms, minlength=len(self))

    def letter_matrix(self) -> sparse.csr_array:
        """Return the letters, with a row for each term and a column for each qubit."""
        arrays = self.letters, self.qubits, self._starts()
        return sparse.csr_array(arrays, shape=(len(self), self.num_qubits), copy=True)

    def diagonal(self) -> "SparseOperator":
        """Return the terms that have only Z factors."""
        return self[np.bincount(self.terms[self.has_x], minlength=len(self)) == 0]

    def first_rows(self) -> np.ndarray:
        """Return, for each term, the first one that has the same string."""
        codes = (4 * self.qubits + self.letters).astype(np.uint32).tobytes()
        spans = enumerate(pairwise((4 * self._starts()).tolist()))
        seen: dict[bytes, int] = {}
        rows = (seen.setdefault(codes[start:stop], row) for row, (start, stop) in spans)
        return np.fromiter(rows, np.intp, len(self))

    def __len__(self) -> int:
        return len(self.coeffs)

    def __getitem__(self, kept: np.ndarray) -> "SparseOperator":
        """Return the terms that a mask keeps."""
        if not kept.any():
            return self.zero(self.num_qubits)
        if kept.all():
            return self
        mine, rows = kept[self.terms], np.cumsum(kept) - 1
        factors = rows[self.terms[mine]], self.qubits[mine], self.letters[mine]
        return SparseOperator(self.num_qubits, *factors, self.coeffs[kept])

    def __add__(self, other: "SparseOperator") -> "SparseOperator":
        if not isinstance(other, SparseOperator):
            return NotImplemented
        if other.num_qubits != self.num_qubits:
            raise InputError(
                f"Cannot add operators on {self.num_qubits} and {other.num_qubits} qubits. "
                "Give them the same width, padding with identities."
            )
        shifted = replace(other, terms=other.terms + len(self))
        arrays = map(np.concatenate, zip(self._arrays(), shifted._arrays(), strict=True))
        return SparseOperator(self.num_qubits, *arrays)

    def __sub__(self, other: "SparseOperator") -> "SparseOperator":
        return self + -other

    def __mul__(self, factor: float) -> "SparseOperator":
        return replace(self, coeffs=self.coeffs * factor)

    __rmul__ = __mul__

    def __neg__(self) -> "SparseOperator":
        return self * -1.0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseOperator):
            return NotImplemented
        same = map(np.array_equal, self._arrays(), other._arrays())
        return self.num_qubits == other.num_qubits and all(same)

    def __repr__(self) -> str:
        return f"<SparseOperator: {self.num_qubits} qubits, {len(self)} terms>"

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.terms, self.qubits, self.letters, self.coeffs

    def _starts(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.weights())])


def as_sparse(operator: Any, name: str) -> SparseOperator:
    """Return `operator` with real coefficients, repeats summed and zeros dropped, in its order.

    Unlike Qiskit's `simplify`, this drops no term for being small.

    >>> as_sparse(SparsePauliOp(["XZ", "II", "XZ"], [1e-12, 0, 1e-12]), "h").coeffs
    array([2.e-12])

    Raises:
        InputError: If it is no Pauli operator, or is not finite and Hermitian.
    """
    given = _converted(operator, name)
    if not np.isfinite(given.coeffs).all():
        raise InputError(f"{name} has a NaN or infinite coefficient. Give finite numbers.")
    sums = np.zeros(len(given), dtype=complex)
    np.add.at(sums, given.first_rows(), given.coeffs)
    unreal = np.abs(sums.imag) > 1e-13 * np.abs(given.coeffs).max(initial=0)
    if unreal.any():
        term = int(unreal.argmax())
        raise InputError(
            f"{name} is not Hermitian: {_spelled(given, term)} has the coefficient {sums[term]}. "
            "Give real coefficients, or take (op + op.adjoint()) / 2."
        )
    return replace(given, coeffs=sums.real.copy())[sums.real != 0]


def _converted(operator: Any, name: str) -> SparseOperator:
    """Return the terms as they are given, if they are within the limits."""
    operator = convert(operator, name)
    if hasattr(operator, "as_sparse_operator"):
        operator = operator.as_sparse_operator()
    elif hasattr(operator, "to_qiskit") and not isinstance(operator, SparseOperator):
        operator = operator.to_qiskit()
    elif isinstance(operator, Pauli):
        operator = SparsePauliOp(operator)
    known = isinstance(operator, SparseOperator | SparsePauliOp | SparseObservable)
    if not known or not operator.num_qubits:
        raise InputError(
            f"{name} must be an operator on at least one qubit, not this "
            f"{type(operator).__name__}. Give {KINDS}."
        )
    QUBITS.check(operator.num_qubits, name, "Use fewer qubits")
    TERMS.check(len(operator), name, "Use fewer terms")
    if isinstance(operator, SparseObservable):
        return _from_observable(operator, name)
    return _from_pauli_op(operator, name) if isinstance(operator, SparsePauliOp) else operator


def _from_pauli_op(operator: SparsePauliOp, name: str) -> SparseOperator:
    try:
        coeffs = np.asarray(operator.coeffs, dtype=complex) * (-1j) ** operator.paulis.phase
    except (TypeError, RuntimeError):
        raise InputError(f"{name} has unbound parameters. Assign them first.") from None
    z, x = operator.paulis.z, operator.paulis.x
    where = np.divmod(np.flatnonzero(z | x), operator.num_qubits)
    return SparseOperator(operator.num_qubits, *where, _LETTER[z[where] + 2 * x[where]], coeffs)


def _from_observable(observable: SparseObservable, name: str) -> SparseOperator:
    def rows(given: SparseObservable) -> np.ndarray:
        return np.arange(len(given)).repeat(np.diff(given.boundaries[:].astype(np.intp)))

    projectors = np.bincount(rows(observable)[observable.bit_terms[:] > 3])  # each doubles a term
    count = int(np.exp2(projectors.clip(max=64)).sum())
    TERMS.check(count, f"{name}, with its projectors multiplied out,", "Use fewer in a term")
    paulis = observable.as_paulis()
    qubits, letters = paulis.indices[:].astype(np.intp), _LETTER[paulis.bit_terms[:]]
    return SparseOperator(paulis.num_qubits, rows(paulis), qubits, letters, paulis.coeffs[:])


def _spelled(operator: SparseOperator, term: int) -> str:
    """Write a string as its label, or by its factors where that would be long."""
    mine = operator.terms == term
    letters = dict(zip(operator.qubits[mine].tolist(), operator.letters[mine], strict=True))
    if operator.num_qubits <= _LONGEST_LABEL:
        return "".join("IXYZ"[letters.get(qubit, 0)] for qubit in range(operator.num_qubits))[::-1]
    factors = [f"{'IXYZ'[letter]}{qubit}" for qubit, letter in letters.items()]
    return " ".join(factors[:_LONGEST_LABEL]) or "the identity"
