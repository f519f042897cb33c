"""The rows of a sweep, and what a format needs to reach an accuracy that lies between them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pauli_agp.core.solution import Settings

FORMATS = {"tt": "tensor train", "pauli": "Pauli sum"}
# What counts as exact. An error's bound is up to 1/η times the residual's.
_FLOORS = {"action": 0.0, "residual": Settings.tolerance, "error": 1e3 * Settings.tolerance}
METRICS = tuple(_FLOORS)

_SAME = 1e-3  # the gain at which a solve stalls, so smaller differences mean nothing


@dataclass(frozen=True)
class Row:
    """One solve. A figure is None where it was not measured: `note` then says why, if refused.

    Attributes:
        backend: "tt" or "pauli".
        budget: The cap on the rank, or on the terms.
        status: The solve's stop reason, or "refused" if a limit kept it from starting.
        size: The highest rank, or the number of terms, that the result has.
        stored_bytes: The result's `nbytes`.
        peak_bytes: The most memory that the solve and its certificate added to the process.
        seconds: Their wall time, on one thread.
        relative_action: Φ(A)/Φ(0).
        relative_residual: ‖b − BA‖/‖b‖.
        extracted_terms: The length of the Pauli sum that was extracted from a train.
        extracted_action: That sum's relative action.
        extracted_residual: Its relative residual.
        note: The message of a limit that was met.
        solve_peak_bytes: The peak up to the solve's last step, and so without its certificate.
        relative_error: The proved bound on ‖A − A*‖/‖A*‖. It is None unless it is below 1, which
            is the error of A = 0.
        extracted_error: That bound for the extracted sum.
    """

    backend: str
    budget: int
    status: str
    size: int | None = None
    stored_bytes: int | None = None
    peak_bytes: int | None = None
    seconds: float | None = None
    relative_action: float | None = None
    relative_residual: float | None = None
    extracted_terms: int | None = None
    extracted_action: float | None = None
    extracted_residual: float | None = None
    note: str = ""
    solve_peak_bytes: int | None = None
    relative_error: float | None = None
    extracted_error: float | None = None


class Cost(NamedTuple):
    """What a format needs for an accuracy.

    Attributes:
        accuracy: The relative action, residual or error.
        stored_bytes: The size of the operator.
        peak_bytes: The peak while solving, or None if it was not measured.
        basis: "measured" for a row of the sweep, "interpolated" between two rows, or "at most"
            where the smallest budget was already more accurate.
    """

    accuracy: float
    stored_bytes: float
    peak_bytes: float | None
    basis: str = "measured"


def frontier(rows: Iterable[Row], backend: str, metric: str) -> list[Cost]:
    """Return a format's solves that are more accurate than every smaller one, smallest first."""
    kept: list[Cost] = []
    solved = [
        Cost(accuracy, row.stored_bytes, row.peak_bytes)
        for row in rows
        if row.backend == backend and row.stored_bytes is not None
        if (accuracy := accuracy_of(row, metric)) is not None
    ]
    for cost in sorted(solved, key=lambda cost: (cost.stored_bytes, cost.accuracy)):
        if not kept or not reaches(kept[-1].accuracy, cost.accuracy):
            kept.append(cost)
    return kept


def accuracy_of(row: Row, metric: str, kind: str = "relative") -> float | None:
    """Return a figure of a row. Residuals and errors that roundoff decides count as equal."""
    value = getattr(row, f"{kind}_{metric}")
    return None if value is None else max(value, _FLOORS[metric])


def reaches(accuracy: float, target: float) -> bool:
    """Whether `accuracy` is as good as `target`, beside what is left or, if less, was gained."""
    return accuracy <= target + _SAME * min(target, abs(1 - target))


def cost_at(points: list[Cost], accuracy: float) -> Cost | None:
    """Read a frontier as its log-log plot shows it. Past its end there is no answer."""
    index = next((k for k, point in enumerate(points) if reaches(point.accuracy, accuracy)), None)
    if index is None:
        return None
    above = points[index]
    if reaches(accuracy, above.accuracy):
        return above
    if index == 0:
        return above._replace(basis="at most")
    below = points[index - 1]
    share = math.log(accuracy / below.accuracy) / math.log(above.accuracy / below.accuracy)

    def between(low: float, high: float) -> float:
        return low ** (1 - share) * high**share

    peak = None
    if below.peak_bytes is not None and above.peak_bytes is not None:
        peak = between(below.peak_bytes, above.peak_bytes)
    return Cost(accuracy, between(below.stored_bytes, above.stored_bytes), peak, "interpolated")
