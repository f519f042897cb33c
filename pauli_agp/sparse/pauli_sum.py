"""A real sum of Pauli strings, which reads like a dictionary."""

import math
from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.linalg
from qiskit.quantum_info import PauliList, SparsePauliOp

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.core.protocol import Norm
from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError, check_cap, check_count
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.selection import largest, within_weight
from pauli_agp.sparse.summation import Index, Summand, add_up, check_memory, inner, values_at
from pauli_agp.sparse.terms import Terms
from pauli_agp.threads import slices

_ALPHABET = np.frombuffer(b"IXYZ", dtype=np.uint8)
_CODES = bytes.maketrans(b"IXYZ", bytes(range(4)))
_SHOWN = 6


class PauliSum(Mapping[str, float]):
    """A Hermitian operator, as a read-only mapping from label to coefficient.

    Qubit 0 is the rightmost letter of a label, as in Qiskit. Terms keep the order in which they
    were given, and a term whose coefficient is zero is not stored.

    >>> h = PauliSum({"ZZ": 1.0, "IX": 0.5})
    >>> h.bracket(PauliSum({"XI": 1.0}))
    PauliSum({'YZ': 2.0})
    >>> (2 * h)["IX"], len(h), h.nbytes
    (1.0, 2, 32)

    Args:
        coefficients: A real coefficient for each label.
        num_qubits: The width, which only a sum without terms needs.

    Raises:
        InputError: If a label is malformed, or a coefficient is not a finite real number.
    """

    terms: Terms
    num_qubits: int
    __array_ufunc__ = None  # a NumPy scalar would otherwise multiply the labels

    def __init__(self, coefficients: Mapping[str, float], *, num_qubits: int | None = None) -> None:
        if not isinstance(coefficients, Mapping):
            raise InputError(
                f"PauliSum takes a dict of label: coefficient, not this "
                f"{type(coefficients).__name__}. PauliSum.from_qiskit converts an operator."
            )
        if num_qubits is None:
            if not coefficients:
                raise InputError("A PauliSum without terms has no width. Give num_qubits.")
            num_qubits = getattr(coefficients, "num_qubits", len(str(next(iter(coefficients)))))
        self.num_qubits = check_count("num_qubits", num_qubits)
        for label, value in coefficients.items():
            if not self._is_label(label):
                raise InputError(
                    f"{label!r} is not a label. Give {num_qubits} letters from I, X, Y and Z."
                )
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"{label} has the coefficient {value!r}. Give a finite real one.")
        digits = "".join(coefficients).encode().translate(_CODES)
        letters = np.frombuffer(digits, dtype=np.uint8).reshape(-1, num_qubits)[:, ::-1]
        self.terms = Terms.from_letters(
            letters, np.fromiter(coefficients.values(), float)
        ).nonzero()

    @classmethod
    def from_terms(cls, terms: Terms, num_qubits: int) -> Self:
        """Wrap packed terms, each of which occurs once. This is for the library's own use."""
        pauli_sum = cls.__new__(cls)
        pauli_sum.terms, pauli_sum.num_qubits = terms, num_qubits
        return pauli_sum

    @classmethod
    def from_qiskit(cls, operator: Any) -> Self:
        """Convert a SparsePauliOp or SparseObservable, keeping its order and summing repeats.

        >>> PauliSum.from_qiskit(SparsePauliOp(["ZI", "XY", "ZI"], [1, 1e-12, 2]))
        PauliSum({'ZI': 3.0, 'XY': 1e-12})

        Raises:
            InputError: If the operator is not finite and Hermitian.
        """
        operator = as_sparse(operator, "The operator")
        return cls.from_terms(Terms.from_sparse(operator), operator.num_qubits)

    def to_qiskit(self) -> SparsePauliOp:
        """Return the terms in their order. As in Qiskit, the zero operator is 0·I.

        Raises:
            LimitError: If Qiskit's two bytes a letter would not fit in memory.
        """
        if not self:
            return SparsePauliOp("I" * self.num_qubits, 0.0)
        check_memory(6 * len(self) * self.num_qubits, "This SparsePauliOp", None)
        letters = self.terms.letters(self.num_qubits)
        paulis = PauliList.from_symplectic(letters >= 2, (letters == 1) | (letters == 2))
        return SparsePauliOp(paulis, self.terms.values.astype(complex), copy=False)

    def as_sparse_operator(self) -> SparseOperator:
        """Return the terms by their factors. This is for the library's own use."""
        return SparseOperator.from_factors(
            self.num_qubits, *self.terms.factors(), self.terms.values
        )

    @property
    def nbytes(self) -> int:
        """The size of the packed strings and their coefficients."""
        return self.terms.nbytes

    def norm(self) -> float:
        """Return the root of the sum of the squared coefficients."""
        return float(scipy.linalg.norm(self.terms.values))

    def inner(self, other: "PauliSum") -> float:
        """Return 2⁻ⁿ Tr(self · other)."""
        return inner(self.terms, self._terms_of(other))

    def distance(self, other: "PauliSum") -> Norm:
        """Return ‖self − other‖, with an allowance for its roundoff."""
        value = (self - other).norm()
        return Norm(value, (len(self) + len(other) + 4) * UNIT_ROUNDOFF * value)

    def bracket(self, other: "PauliSum") -> "PauliSum":
        """Return −i[self, other]. It is quickest with the shorter sum on the left.

        Raises:
            InputError: If the widths differ.
            LimitError: If the products would not fit in memory.
        """
        return self._like(add_up([Summand(1.0, self._terms_of(other), self._bracket)]))

    def largest_terms(self, count: int, max_weight: int | None = None) -> "LargestTerms":
        """Return the `count` largest terms on at most `max_weight` qubits, largest first.

        >>> PauliSum({"XX": 3.0, "ZI": 1.0, "IY": -2.0}).largest_terms(1, max_weight=1).terms
        PauliSum({'IY': -2.0})
        """
        light = within_weight(self.terms, check_cap("max_weight", max_weight))
        return LargestTerms(self._like(largest(light, check_count("count", count))), proved=True)

    def __add__(self, other: "PauliSum") -> "PauliSum":
        """Add, keeping the order of the terms: those of `self`, then the new ones of `other`."""
        if not isinstance(other, PauliSum):
            return NotImplemented
        mine, theirs = self.terms, self._terms_of(other)
        summed = mine.with_values(mine.values + values_at(theirs, mine))
        return self._like(Terms.join([summed, theirs[values_at(mine, theirs) == 0]]).nonzero())

    def __sub__(self, other: "PauliSum") -> "PauliSum":
        return self + -other if isinstance(other, PauliSum) else NotImplemented

    def __mul__(self, scalar: float) -> "PauliSum":
        if not isinstance(scalar, Real):
            return NotImplemented
        if not math.isfinite(scalar):
            raise InputError(f"Cannot scale a PauliSum by {scalar}. Give a finite number.")
        return self._like(self.terms.with_values(float(scalar) * self.terms.values).nonzero())

    __rmul__ = __mul__

    def __neg__(self) -> "PauliSum":
        return self * -1.0

    def __len__(self) -> int:
        return len(self.terms)

    def __iter__(self) -> Iterator[str]:
        n = self.num_qubits
        for rows in slices(len(self), 2**20 // n + 1):
            text = _ALPHABET[self.terms[rows].letters(n)[:, ::-1]].tobytes().decode()
            yield from (text[start : start + n] for start in range(0, len(text), n))

    def __getitem__(self, label: str) -> float:
        if self._is_label(label):
            wanted = Terms.from_label(label)
            if wanted.width <= self.terms.width and (row := self._index.find(wanted)[0]) >= 0:
                return float(self.terms.values[row])
        raise KeyError(label)

    def items(self) -> ItemsView[str, float]:
        """Return the pairs of label and coefficient, in their order."""
        return dict(zip(self, self.terms.values.tolist(), strict=True)).items()

    def values(self) -> ValuesView[float]:
        """Return the coefficients, in their order."""
        return dict(enumerate(self.terms.values.tolist())).values()

    def __repr__(self) -> str:
        if not self:
            return f"PauliSum({{}}, num_qubits={self.num_qubits})"
        shown = repr(dict(self._like(self.terms[:_SHOWN]).items()))
        if len(self) > _SHOWN:
            shown = f"{shown[:-1]}, ... {len(self) - _SHOWN:,} more}}"
        return f"PauliSum({shown})"

    def __reduce__(self) -> tuple:
        return type(self).from_terms, (self.terms, self.num_qubits)

    @cached_property
    def _index(self) -> Index:
        return Index(self.terms)

    @cached_property
    def _bracket(self) -> Bracket:
        return Bracket(self.terms, self.num_qubits)

    def _is_label(self, label: object) -> bool:
        return isinstance(label, str) and len(label) == self.num_qubits and not label.strip("IXYZ")

    def _like(self, terms: Terms) -> "PauliSum":
        return self.from_terms(terms, self.num_qubits)

    def _terms_of(self, other: "PauliSum") -> Terms:
        if not isinstance(other, PauliSum):
            raise InputError(
                f"Expected a PauliSum, not this {type(other).__name__}. "
                "PauliSum.from_qiskit converts an operator."
            )
        check_width(other, self.num_qubits)
        return other.terms


class LargestTerms(NamedTuple):
    """An operator's largest terms, largest first, and whether they are proved to be so."""

    terms: PauliSum
    proved: bool


def check_width(operator: Any, num_qubits: int) -> None:
    """Raise InputError unless the operator acts on so many qubits."""
    if operator.num_qubits != num_qubits:
        raise InputError(
            f"An operator on {operator.num_qubits} qubits does not match one on {num_qubits}. "
            "Give them the same width, padding with identities."
        )
