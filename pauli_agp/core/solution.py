"""What a solve is asked for, and what it gives back."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from pauli_agp.core.certificate import Certificate
from pauli_agp.core.equation import Equation
from pauli_agp.errors import check_choice, check_count, check_positive


@dataclass(frozen=True)
class Settings:
    """How to iterate. `tt_agp.solve_agp` explains each field."""

    method: str = "adaptive"
    iterations: int | None = None
    tolerance: float = 1e-10
    refit: bool = True

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("adaptive", "cg"))
        check_positive("tolerance", self.tolerance, or_zero=True)
        if self.iterations is not None:
            check_count("iterations", self.iterations, least=0)


class StopReason(StrEnum):
    """Why a solve ended."""

    CONVERGED = "converged"
    STALLED = "stalled"
    ITERATIONS = "iterations"
    DIVERGED = "diverged"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    EXTRACTED = "extracted"


EXPLANATIONS = {
    StopReason.CONVERGED: "The residual met the tolerance.",
    StopReason.STALLED: "Not converged: the action stopped falling at this budget and precision.",
    StopReason.ITERATIONS: "Not converged: the iterations ran out.",
    StopReason.DIVERGED: "Truncated CG diverged. Use the adaptive method, or a larger budget.",
    StopReason.MEMORY_LIMIT: "Not converged: the solve stopped at its memory limit.",
    StopReason.INTERRUPTED: "Not converged: the solve was interrupted.",
    StopReason.EXTRACTED: "Not converged: these terms were selected and refitted, and no more.",
}


@dataclass(frozen=True)
class Step:
    """One entry of a solve's history.

    Attributes:
        iteration: Counted from 1.
        phase: "cg" for a conjugate-gradient step, "refine" for a round of enrich, refit and prune.
        relative_action: Φ(A)/Φ(0) after the step.
        relative_residual: ‖R‖/‖b‖ after the step. The adaptive method takes the backend's
            estimate, which on trains is a random sketch.
        nbytes: The size of the iterate.
    """

    iteration: int
    phase: str
    relative_action: float
    relative_residual: float
    nbytes: int


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """An operator, with its certificate and the record of how it was found.

    Attributes:
        operator: The gauge potential, in the backend's format.
        certificate: Its residual, action and error bounds.
        stop_reason: Why the solve ended.
        message: That reason as a sentence.
        history: One entry for each iteration.
        equation: What was solved.
        settings: How it was solved.
    """

    operator: Any
    certificate: Certificate
    stop_reason: StopReason
    message: str
    history: tuple[Step, ...]
    equation: Equation
    settings: Settings

    @property
    def converged(self) -> bool:
        """Whether the relative residual met the tolerance."""
        return self.stop_reason is StopReason.CONVERGED

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.stop_reason}: {self.operator.nbytes} bytes, "
            f"relative action {self.certificate.relative_action:.6g}>"
        )
