"""The tensor-train backend."""

from dataclasses import dataclass, replace
from typing import Self

from pauli_agp.core.equation import Equation
from tt_agp.train.options import TrainOptions
from tt_agp.train.space import TrainSpace


@dataclass(frozen=True, kw_only=True)
class TrainBackend(TrainOptions):
    """Solve on a `PauliTrain`.

    Attributes:
        max_rank: The highest rank of the result, or None to grow until the tolerance is met.
        rounding_tolerance: The relative error that a rounding may make to save rank. By default,
            as much as the solve's tolerance leaves room for.
        rounding: "randomised" compresses sums and products in one pass. "svd" forms them first.
        order: The qubit at each site. By default it is chosen from the interaction graph.
        seed: The seed of the random sketches.
        max_memory: The working memory allowed, in bytes or as "4GB".
    """

    def scaled(self, factor: int | None) -> Self:
        """Return this backend with so many times its rank, or with no cap for None."""
        return replace(self, max_rank=factor and self.max_rank and factor * self.max_rank)

    def prepare(self, equation: Equation, tolerance: float) -> TrainSpace:
        """Return the arithmetic for one solve."""
        return TrainSpace(self, equation, tolerance)
