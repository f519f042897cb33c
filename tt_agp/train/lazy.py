"""Unevaluated sums of brackets of trains, and their norms with all rounding allowed for."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.core.protocol import Norm
from pauli_agp.limits import MEMORY
from tt_agp.train import norms
from tt_agp.train.construction import Automaton
from tt_agp.train.contraction import Image, ranks_of_sum
from tt_agp.train.linalg import Cores, full_ranks
from tt_agp.train.maps import TrainMap

_TOLERABLE = 1e-3  # the share of a squared norm that the allowance for inner products may reach


class Term(NamedTuple):
    """scale × Mᵖᵒʷᵉʳ applied to a train.

    Attributes:
        magnitude: The size of the numbers that contracting the train meets, at least its norm.
        error: A bound on the train's distance from the operator that it stands for.
    """

    scale: float
    power: int
    cores: Cores
    magnitude: float
    error: float = 0.0


@dataclass
class TrainSum:
    """A sum of terms. Its sketch is kept, since a residual's serves two purposes."""

    terms: list[Term]
    sketch: norms.Sketch | None = None


class Brackets:
    """The powers 0, 1 and 2 of M = −i[h, ·], and what it takes to measure sums of their images."""

    def __init__(self, h: Automaton, least_rank: int, max_memory: float | str | None) -> None:
        self.max_memory = max_memory
        # Refuse at once if no train of `least_rank` could be certified: M has about twice the rank
        # of h, and M² about half the square of that.
        channels = np.array([1, *(2 * len(core) - 2 for core in h.cores[1:]), 1])
        self.check_memory(channels * (channels + 1) // 2 * full_ranks(len(h.cores), least_rank))
        bracket = TrainMap.bracket(h)
        self.powers = (TrainMap.identity(len(h.cores)), bracket, bracket.squared(max_memory))
        self.bound, self.error = 2 * h.weight, 2 * h.error  # on ‖M‖, and on the error of M

    def images(self, a: TrainSum) -> list[Image]:
        """Return the terms, ready to contract."""
        return [Image(term.scale, self.powers[term.power], term.cores) for term in a.terms]

    def inner(self, a: TrainSum, b: TrainSum) -> float:
        """Return ⟨a, b⟩."""
        total = 0.0
        for (s, x), (t, y) in product(*(zip(c.terms, self.images(c), strict=True) for c in (a, b))):
            if s.power + t.power < len(self.powers):  # Mᵀ = −M moves all brackets to one side
                image = y._replace(map=self.powers[s.power + t.power])
                total += (-1) ** s.power * s.scale * image.environments(s.cores)[-1].item()
            else:
                total += norms.image_inner(x, y)
        return total

    def magnitude(self, a: TrainSum) -> float:
        """Return a bound on the terms before they cancel, which sets the scale of roundoff."""
        return sum(abs(t.scale) * self.bound**t.power * t.magnitude for t in a.terms)

    def norm(self, a: TrainSum) -> Norm:
        """Return ‖a‖, by inner products where they are cheaper and lose nothing that matters."""
        images = self.images(a)
        ranks = ranks_of_sum(images)
        exact, quick = norms.orthogonalisation_cost(ranks), norms.inner_product_cost(ranks)
        magnitude, dropped = self.magnitude(a), sum(map(self._dropped, a.terms))
        # Roundoff grows with the length of the sums: over a bond and the channels, at each site.
        lengths = sum(sum(image.map.ranks) + sum(map(len, image.cores)) for image in images)
        roundoff = lengths * UNIT_ROUNDOFF

        exact_fits = exact.nbytes <= MEMORY.value(self.max_memory)
        if quick.flops < exact.flops or not exact_fits:
            self.check_memory(ranks)
            value, doubt = norms.norm_by_inner_products(images), roundoff * magnitude**2
            if doubt <= _TOLERABLE * value**2 or not exact_fits:
                return Norm(value, math.sqrt(value**2 + doubt) - value + dropped)
        return Norm(norms.norm_by_orthogonalisation(images), roundoff * magnitude + dropped)

    def _dropped(self, term: Term) -> float:
        """Bound the effect of what building h, and the term's train, left out."""
        reach = self.bound + self.error
        from_h = (0.0, self.error, 2 * reach * self.error)[term.power] * term.magnitude
        return abs(term.scale) * (from_h + reach**term.power * term.error)

    def check_memory(self, ranks: np.ndarray, held: float = 0.0) -> None:
        """Refuse a residual of these ranks if its norm would not fit beside `held` bytes."""
        costs = norms.orthogonalisation_cost(ranks), norms.inner_product_cost(ranks)
        MEMORY.check(
            held + min(cost.nbytes for cost in costs),
            f"Working with a residual of rank {ranks.max():,.0f}",
            "Set a lower max_rank, or use the pauli backend for densely coupled problems",
            self.max_memory,
        )
