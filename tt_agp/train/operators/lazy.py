"""Unevaluated sums of brackets of trains, and their norms with all rounding allowed for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement, product
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.core.protocol import Norm
from pauli_agp.limits import MEMORY
from tt_agp.train.linalg.chain import Chain, relaxed, zero
from tt_agp.train.linalg.contraction import Images, image_inner, inner
from tt_agp.train.linalg.maps import Maps, flattened
from tt_agp.train.linalg.orthogonal import core_norm
from tt_agp.train.operators.bracket import bracket, squared
from tt_agp.train.operators.construction import Automaton
from tt_agp.train.rounding import norms
from tt_agp.train.rounding.sketch import Sketch

# The share of a squared norm that the allowance for inner products may reach: where the norm by
# orthogonalisation would take under `_CHEAP` flops, and where it would take more.
_NEGLIGIBLE, _TOLERABLE = 1e-5, 1e-3
_CHEAP = 1e7


@dataclass(eq=False)
class Stored:
    """A train, and what is known about it.

    Attributes:
        train: Its blocks.
        magnitude: The size of the numbers that contracting it meets, at least its norm.
        error: A bound on its distance from the operator that it stands for.
        centre: The core that holds its norm: 0, −1, or None for neither.
        inners: ⟨other, Mᵏ this⟩, by the other train and by k.
    """

    train: Chain
    magnitude: float
    error: float = 0.0
    centre: int | None = None
    inners: WeakKeyDictionary["Stored", dict[int, float]] = field(default_factory=WeakKeyDictionary)

    def __post_init__(self) -> None:
        self.sector, self.parities = self.train.sector, self.train.parities
        self.rank = int(self.train.ranks.max())

    @classmethod
    def centred(cls, train: Chain, centre: int) -> "Stored":
        """Store a train that is orthogonal towards the core at `centre`."""
        if not train.ranks.all():
            train = zero(len(train.table) - 1)
        stored = cls(train, norm := core_norm(train, centre), 0.0, centre)
        stored.note(stored, 0, norm * norm)
        return stored

    def note(self, other: "Stored", power: int, value: float) -> None:
        """Remember ⟨other, Mᵖᵒʷᵉʳ this⟩."""
        self.inners.setdefault(other, {})[power] = value
        other.inners.setdefault(self, {})[power] = (-1) ** power * value


class Term(NamedTuple):
    """scale × Mᵖᵒʷᵉʳ applied to a train."""

    scale: float
    power: int
    of: Stored

    @property
    def sector(self) -> int:
        """The sector of its strings. Each bracket turns over the parity of Ys."""
        return self.of.sector ^ (self.power & 1)


@dataclass
class TrainSum:
    """A sum of terms. Its sketch is kept, since a residual's serves two purposes."""

    terms: list[Term]
    sketch: Sketch | None = None


class Brackets:
    """The powers 0, 1 and 2 of M = −i[h, ·], and what it takes to measure sums of their images.

    Attributes:
        parities: Those that h conserves.
        bound: A bound on ‖M‖.
        error: A bound on the error of M.
    """

    def __init__(self, h: Automaton, max_memory: float | str | None) -> None:
        self.max_memory = max_memory
        self.parities = h.parities & ~h.sector if h.weight else 0  # M = 0 has no sector
        single = bracket(h)
        self.maps = flattened(single, squared(single, max_memory))
        self.bound, self.error = 2 * h.weight, 2 * h.error
        self._relaxed: dict[int, Maps] = {}

    def shared_parities(self, terms: Sequence[Term]) -> int:
        """Return the parities that h conserves, and in which all these terms agree."""
        parities = self.parities
        for term in terms:
            parities &= term.of.parities & ~(term.sector ^ terms[0].sector)
        return parities

    def images(self, terms: Sequence[Term], parities: int | None = None) -> Images:
        """Return the terms, ready to contract, under the parities that they share or fewer."""
        parities = self.shared_parities(terms) if parities is None else parities
        if parities not in self._relaxed:
            self._relaxed[parities] = self.maps.relaxed(parities)
        parts = ((t.scale, t.power, relaxed(t.of.train, parities)) for t in terms)
        return Images.of(self._relaxed[parities], *parts)

    def inner(self, a: TrainSum, b: TrainSum) -> float:
        """Return ⟨a, b⟩."""
        if a is not b:
            return sum(self._inner(s, t) for s, t in product(a.terms, b.terms))
        pairs = combinations_with_replacement(a.terms, 2)
        return sum((1 if s is t else 2) * self._inner(s, t) for s, t in pairs)

    def _inner(self, s: Term, t: Term) -> float:
        parities = self.parities & s.of.parities & t.of.parities
        if (s.sector ^ t.sector) & parities or not (s.of.magnitude and t.of.magnitude):
            return 0.0
        if s.power + t.power > 2:
            pair = self.images([s, t], parities)
            self._check(norms.gram_cost(pair).nbytes / 4, pair)
            return image_inner(pair, 0, 1)
        # Mᵀ = −M moves all brackets to one side.
        power = s.power + t.power
        if power not in t.of.inners.get(s.of, ()):
            image = self.images([Term(1.0, power, t.of)], parities)
            t.of.note(s.of, power, inner(image, relaxed(s.of.train, parities)))
        return (-1) ** s.power * s.scale * t.scale * t.of.inners[s.of][power]

    def magnitude(self, a: TrainSum) -> float:
        """Return a bound on the terms before they cancel, which sets the scale of roundoff."""
        return sum(abs(t.scale) * self.bound**t.power * t.of.magnitude for t in a.terms)

    def norm(self, a: TrainSum) -> Norm:
        """Return ‖a‖, by inner products where they are cheaper and lose nothing that matters."""
        images = self.images(a.terms)
        magnitude, dropped = self.magnitude(a), sum(map(self._dropped, a.terms))
        # Roundoff grows with the length of the sums: over a bond and the channels, at each site.
        lengths = images.maps.channels[images.powers].sum() + images.trains.sizes.sum()
        roundoff = int(lengths) * UNIT_ROUNDOFF

        doubt, limit = roundoff * magnitude**2, MEMORY.value(self.max_memory)
        one_bracket = images.powers.max() < 2
        if one_bracket and doubt <= _NEGLIGIBLE * (square := self.inner(a, a)):
            return _root(square, doubt).widened(dropped)
        exact, gram = norms.orthogonalisation_cost(images), norms.gram_cost(images)
        cheaper = one_bracket or (gram.flops < exact.flops and gram.nbytes <= limit)
        hopeful = a.sketch is None or doubt <= _TOLERABLE * a.sketch.norm**2
        if (cheaper and hopeful and exact.flops > _CHEAP) or exact.nbytes > limit:
            square = self.inner(a, a)
            if doubt <= _TOLERABLE * square or exact.nbytes > limit:
                return _root(square, doubt).widened(dropped)
        value = norms.norm_by_orthogonalisation(images, threads=exact.flops > norms.WORTH_A_THREAD)
        return Norm(value, roundoff * magnitude + dropped)

    def cost(self, a: TrainSum) -> norms.Cost:
        """Return the cost of the norm of a sum that holds two brackets, by the cheaper way."""
        images = self.images(a.terms)
        costs = norms.orthogonalisation_cost(images), norms.gram_cost(images)
        return min(costs, key=lambda cost: (cost.nbytes > MEMORY.value(self.max_memory), cost))

    def _dropped(self, term: Term) -> float:
        """Bound the effect of what building h, and the term's train, left out."""
        reach = self.bound + self.error
        from_h = (0.0, self.error, 2 * reach * self.error)[term.power] * term.of.magnitude
        return abs(term.scale) * (from_h + reach**term.power * term.of.error)

    def _check(self, nbytes: float, images: Images) -> None:
        MEMORY.check(
            nbytes,
            f"The exact norm of a residual of rank {images.sizes.sum(axis=2).max():,}",
            "Use the adaptive method, or a lower max_rank",
            self.max_memory,
        )


def _root(square: float, doubt: float) -> Norm:
    low, value, high = (math.sqrt(max(square + off, 0.0)) for off in (-doubt, 0.0, doubt))
    return Norm(value, max(high - value, value - low))
