"""The sparse backend: a budget of terms."""

from dataclasses import dataclass, replace
from typing import Self

from pauli_agp.core.equation import Equation
from pauli_agp.errors import check_cap
from pauli_agp.limits import parse_size
from pauli_agp.sparse.space import PauliSpace
from pauli_agp.sparse.team import Team


@dataclass(frozen=True)
class PauliBackend:
    """Solve on sparse Pauli sums.

    >>> PauliBackend(max_terms=200)
    PauliBackend(max_terms=200, max_weight=None, max_memory=None)

    Attributes:
        max_terms: The most terms to keep, or None to grow until the tolerance is met.
        max_weight: The most qubits that one term may act on, or None for any number.
        max_memory: The working memory, in bytes or as a size such as "4GB". None stands for the
            limit that TT_AGP_MAX_MEMORY sets, which is half the machine's memory by default.

    Raises:
        InputError: If an option is out of range.
    """

    max_terms: int | None = 1024
    max_weight: int | None = None
    max_memory: float | str | None = None

    def __post_init__(self) -> None:
        for cap in ("max_terms", "max_weight"):
            object.__setattr__(self, cap, check_cap(cap, getattr(self, cap)))
        if self.max_memory is not None:
            parse_size(self.max_memory)

    def scaled(self, factor: int | None) -> Self:
        """Return this backend with so many times its terms, or with no cap for None."""
        return replace(self, max_terms=factor and self.max_terms and factor * self.max_terms)

    def prepare(self, equation: Equation, tolerance: float) -> PauliSpace:
        """Return the arithmetic for one solve that aims at this relative residual."""
        return PauliSpace(equation, tolerance, self.max_terms, self.max_weight, self._team())

    def _team(self) -> Team:
        return Team(self.max_memory)
