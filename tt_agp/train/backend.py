"""The options of the tensor-train backend."""

from collections.abc import Sequence
from dataclasses import dataclass

from pauli_agp.core.equation import Equation
from pauli_agp.errors import check_cap, check_choice, check_count, check_positive
from pauli_agp.limits import MEMORY
from tt_agp.train.amen import Options
from tt_agp.train.rounding import ROUNDINGS
from tt_agp.train.space import TrainSpace


@dataclass(frozen=True, kw_only=True)
class TrainBackend:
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

    max_rank: int | None = 16
    rounding_tolerance: float | None = None
    rounding: str = "randomised"
    order: Sequence[int] | None = None
    seed: int = 0
    max_memory: float | str | None = None

    def __post_init__(self) -> None:
        check_cap("max_rank", self.max_rank)
        if self.rounding_tolerance is not None:
            check_positive("rounding_tolerance", self.rounding_tolerance)
        check_choice("rounding", self.rounding, ROUNDINGS)
        check_count("seed", self.seed, least=0)
        MEMORY.value(self.max_memory)

    def prepare(self, equation: Equation, tolerance: float) -> TrainSpace:
        """Return the arithmetic for one solve."""
        options = Options(*(getattr(self, name) for name in Options._fields))
        return TrainSpace(options, equation, tolerance)
