"""How many strings each round adds to a support, in view of how the rounds before it went.

Where the terms of a large support cancel strongly, as on a chain near a small gap, a string's own
promise says little. The gain lies in strings several brackets away, which a single level of
enrichment reaches only round by round. So such a support is enriched in depth.
"""

from typing import NamedTuple

from pauli_agp.core.refinement import PATIENCE
from pauli_agp.sparse.pruning import LARGE

_LEAST_STRINGS = 256
_WIDE_LEVELS, _NARROW_LEVELS = 5, 2
_WORTH_REPEATING = 0.5  # the share of a pool's gain that its pruning must keep
_ROUGH, _ROUGHER = 1e-2, 3e-2


class Enrichment(NamedTuple):
    """A round's plan.

    Attributes:
        strings: How many to add.
        levels: The fewest levels to spread them over. Each holds what the one before brings in.
        fall: The factor by which the refit of the pool is to cut its residual.
    """

    strings: int
    levels: int = 1
    fall: float = _ROUGH


class Pace:
    """The plans of one solve.

    Attributes:
        patience: The idle rounds that make a stall.
    """

    def __init__(self, max_terms: int | None) -> None:
        self.patience = PATIENCE
        self._max_terms, self._exchanges = max_terms, 0
        self._gain, self._gaining, self._cancelling = 0.0, False, False

    def start_narrow(self) -> None:
        """Note that the start is an earlier result at this budget, which needs few swaps."""
        self._exchanges = 1

    def plan(self, size: int) -> Enrichment:
        """Return the plan for a support of this size."""
        doubling, self.patience = max(size, _LEAST_STRINGS), PATIENCE
        if self._max_terms is None:
            return Enrichment(doubling)
        wide = min(doubling, max(self._max_terms // 2, _LEAST_STRINGS))
        if size < self._max_terms:
            return Enrichment(max(wide, min(doubling, self._max_terms - size)))
        if self._cancelling and self._gaining:
            return Enrichment(wide, _WIDE_LEVELS, _ROUGHER)
        if self._cancelling:
            self.patience = 1  # these rounds are all alike, and each gains less than the last
            return Enrichment(wide // 4, _NARROW_LEVELS, _ROUGHER)
        # At the budget, wide and narrow exchanges take turns: each finds swaps the other misses.
        # A large support is pruned by estimates, which a wide exchange strains, so it gets few.
        self._exchanges += 1
        period = 2 if size < LARGE else 6
        return Enrichment(wide if self._exchanges % period == 1 else wide // 4)

    def note(self, offered: float, kept: float, *, cancelling: bool) -> None:
        """Note a pool's gain over zero before and after its pruning, and whether it cancels."""
        self._gaining = kept - self._gain > _WORTH_REPEATING * (offered - self._gain)
        self._gain, self._cancelling = kept, cancelling
