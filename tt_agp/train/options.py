"""The budget and the choices of a solve on a train, with their checks."""

from collections.abc import Sequence
from dataclasses import dataclass

from pauli_agp.errors import check_cap, check_choice, check_count, check_positive
from pauli_agp.limits import MEMORY

ROUNDINGS = ("randomised", "svd")


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """The fields of `TrainBackend`, which explains them."""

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
