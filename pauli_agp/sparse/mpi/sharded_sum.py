"""The operator that a sharded solve returns."""

import math
from typing import NoReturn

from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.core.protocol import Norm
from pauli_agp.errors import check_cap, check_count
from pauli_agp.sparse import selection, summation
from pauli_agp.sparse.mpi.channel import Channel
from pauli_agp.sparse.pauli_sum import LargestTerms, PauliSum
from pauli_agp.sparse.team import Team
from pauli_agp.sparse.terms import Terms


class ShardedPauliSum:
    """A Pauli sum of which each rank holds a share.

    Its length, `nbytes` and `norm` are those of the whole, and need no communication. Its other
    methods are collective: every rank must call them, and gets the same answer.
    """

    def __init__(self, share: Terms, num_qubits: int, team: Team, channel: Channel) -> None:
        self.terms, self.num_qubits, self._team = share, num_qubits, team
        squares = summation.dot(share.values, share.values)
        totals = channel.roll_call(len(share), share.nbytes, squares).sum(axis=1)
        self._count, self.nbytes, self._norm = int(totals[0]), int(totals[1]), math.sqrt(totals[2])

    def __len__(self) -> int:
        return self._count

    def norm(self) -> float:
        """Return the root of the sum of the squared coefficients."""
        return self._norm

    def distance(self, other: PauliSum) -> Norm:
        """Return ‖self − other‖, with an allowance for its roundoff. Every rank holds `other`."""
        shares = self.terms, self._team.share(other.terms)
        mine, theirs = (PauliSum.from_terms(share, self.num_qubits) for share in shares)
        value = math.sqrt(self._team.total((mine - theirs).norm() ** 2))
        return Norm(value, (len(self) + len(other) + 8) * UNIT_ROUNDOFF * value)

    def gather(self) -> PauliSum:
        """Return all the terms, largest first."""
        return self._collect(self.terms)

    def to_qiskit(self) -> SparsePauliOp:
        """Return all the terms, largest first."""
        return self.gather().to_qiskit()

    def largest_terms(self, count: int, max_weight: int | None = None) -> LargestTerms:
        """Return the `count` largest terms on at most `max_weight` qubits, largest first."""
        light = selection.within_weight(self.terms, check_cap("max_weight", max_weight))
        top = self._team.top(light, check_count("count", count))
        return LargestTerms(self._collect(top), proved=True)

    def __repr__(self) -> str:
        return f"<ShardedPauliSum of {len(self):,} terms on {self.num_qubits} qubits>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("A rank holds only its share of this sum. Call gather() on every rank.")

    def _collect(self, share: Terms) -> PauliSum:
        return PauliSum.from_terms(selection.largest(self._team.gather(share)), self.num_qubits)
