"""What a solve is asked for, and what it gives back."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

from pauli_agp.core.certificate import Certificate
from pauli_agp.core.equation import Equation
from pauli_agp.digits import outwards
from pauli_agp.errors import InputError, check_choice, check_count, check_positive


@dataclass(frozen=True)
class Settings:
    """How to iterate. `tt_agp.solve_agp` explains each field."""

    method: str = "adaptive"
    iterations: int | None = None
    tolerance: float = 1e-10
    refit: bool = True
    target_error: float | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("adaptive", "cg"))
        if self.refit not in (True, False, None):
            raise InputError(f"refit must be True or False, not {self.refit!r}.")
        # Plain values, since these are saved as JSON.
        plain = partial(object.__setattr__, self)
        plain("refit", bool(self.refit))
        plain("tolerance", check_positive("tolerance", self.tolerance, or_zero=True))
        if self.iterations is not None:
            plain("iterations", check_count("iterations", self.iterations, least=0))
        if self.target_error is not None:
            if self.target_error is True:  # which would pass for the number 1
                raise InputError("target_error must be a positive finite number, such as 1e-3.")
            plain("target_error", check_positive("target_error", self.target_error))
            if self.method != "adaptive" or not self.refit:
                raise InputError(
                    "target_error needs the adaptive method with its refits. "
                    "Leave method and refit at their defaults."
                )


class StopReason(StrEnum):
    """Why a solve ended.

    Attributes:
        CONVERGED: The certificate's relative residual meets the tolerance or, if there is a
            `target_error`, the certificate proves that.
        STALLED: The action stopped falling. This is how a solve under a budget normally ends.
        ITERATIONS: The iterations ran out.
        DIVERGED: Truncated CG ended above its starting action, or above both its least action and
            its starting residual. It warns with `ConvergenceWarning`.
        MEMORY_LIMIT: The next step would pass the memory limit. It warns, and the message has the
            figures.
        INTERRUPTED: Ctrl-C. The solve raises `Interrupted`, whose `partial` is this result.
        EXTRACTED: The result comes from `extract`.
    """

    CONVERGED = "converged"
    STALLED = "stalled"
    ITERATIONS = "iterations"
    DIVERGED = "diverged"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    EXTRACTED = "extracted"


BUDGET_BOUND = (StopReason.STALLED, StopReason.EXTRACTED)

EXPLANATIONS = {
    StopReason.CONVERGED: "The residual met the tolerance.",
    StopReason.STALLED: "Settled: the action stopped falling at this budget and precision.",
    StopReason.ITERATIONS: "Not converged: the iterations ran out.",
    StopReason.DIVERGED: "Truncated CG diverged. Use the adaptive method, or a larger budget.",
    StopReason.MEMORY_LIMIT: "Not converged: the solve stopped at its memory limit.",
    StopReason.INTERRUPTED: "Not converged: the solve was interrupted.",
    StopReason.EXTRACTED: "Extracted: these terms were selected and refitted.",
}


def explain(reason: StopReason, certificate: Certificate, equation: Equation) -> str:
    """Say why a solve ended and, if its budget ended it, what a larger one could gain."""
    if reason not in BUDGET_BOUND or not equation.dh_norm:
        return EXPLANATIONS[reason]
    unit = equation.dh_norm**2 / 2
    most = outwards(certificate.action_gap_bound / unit)
    least = outwards(certificate.action_gap_lower_bound / unit, lower=True)
    return (
        f"{EXPLANATIONS[reason]} Enough rank or terms would lower the relative action, "
        f"{certificate.relative_action:.4g}, by between {least} and {most}."
    )


def explain_target(reason: StopReason, error: float, target: float) -> str:
    """Say whether a target was proved, given the proved relative error, and else what to do."""
    if reason is StopReason.CONVERGED:
        return f"The error is proved to be at most {outwards(error)} of ‖A*‖."
    proved = f"at most {outwards(error)} of" if error < math.inf else "not proved to be below"
    cause, remedy = _SHORT_OF_TARGET[reason]
    return (
        f"The target error of {target:g} was not proved, since {cause}. "
        f"The error is {proved} ‖A*‖. {remedy}, take a larger η, or accept a larger error."
    )


_SHORT_OF_TARGET = {
    StopReason.STALLED: ("the operator settled at this budget and precision", "Raise any cap"),
    StopReason.ITERATIONS: ("the iterations ran out", "Allow more"),
    StopReason.MEMORY_LIMIT: ("the solve stopped at its memory limit", "Allow more memory"),
    StopReason.INTERRUPTED: ("the solve was interrupted", "Go on from this result"),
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
        message: That reason in words, with what a larger budget could gain.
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
        """Whether the target error was proved or, without one, the tolerance was met."""
        return self.stop_reason is StopReason.CONVERGED

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.stop_reason}: {self.operator.nbytes} bytes, "
            f"relative action {self.certificate.relative_action:.6g}>"
        )
