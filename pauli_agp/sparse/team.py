"""The steps of a solve at which processes that share its strings would have to talk."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from pauli_agp.errors import LimitError
from pauli_agp.sparse import selection, summation
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.pauli_sum import PauliSum
from pauli_agp.sparse.terms import Terms

T = TypeVar("T")

# The peak of a refit, beside the keys of the entries of its matrix.
_BYTES_PER_ENTRY, _BYTES_PER_STRING = 64, 256


class Team:
    """A team of one process, which holds every string. `mpi` has the team of several.

    Terms are either a *share*, the strings that one member owns, or *common*, the same on all.
    """

    def __init__(self, max_memory: float | str | None) -> None:
        self.max_memory = max_memory

    def total(self, value: T) -> T:
        """Return the sum of the members' values. Numbers, not arrays, agree to the last bit."""
        return value

    def agree(self, value: T) -> T:
        """Return the first member's value, for a decision that roundoff could sway."""
        return value

    def share(self, common: Terms) -> Terms:
        """Return this member's share."""
        return common

    def gather(self, share: Terms) -> Terms:
        """Return the shares of all as common terms."""
        return share

    def top(self, share: Terms, count: int) -> Terms:
        """Return this member's share of the `count` largest terms of all."""
        return share[selection.top_rows(share, count)]

    def add_up(self, summands: Sequence[summation.Summand]) -> Terms:
        """Return this member's share of a sum, given its share of each summand."""
        return summation.add_up(summands, self.max_memory)

    def columns(self, bracket: Bracket, common: Terms) -> tuple[Terms, np.ndarray]:
        """Return this member's share of the unsummed bracket, and the source row of each term."""
        counts = bracket.counts(common)
        self._check_refit(int(counts.sum()), bracket.width(common), len(common))
        products = bracket.products(common, counts.sum(), bracket.width(common))
        return products, np.repeat(np.arange(len(common), dtype=np.int32), counts)

    def store(self, share: Terms, num_qubits: int) -> Any:
        """Return the operator that users get, which has the share as its `terms`."""
        return PauliSum.from_terms(share, num_qubits)

    def _check_refit(self, entries: int, width: int, strings: int) -> None:
        if entries >= 2**31:
            raise LimitError(
                f"A refit of {strings:,} terms has over 2³¹ entries on one process. "
                "Use fewer terms, or more MPI ranks."
            )
        needed = entries * (8 * width + _BYTES_PER_ENTRY) + strings * _BYTES_PER_STRING
        self._check_memory(needed, f"A refit of {strings:,} terms")

    def _check_memory(self, needed: float, what: str) -> None:
        """Raise LimitError on all members if one of them needs too many bytes."""
        summation.check_memory(needed, what, self.max_memory)
