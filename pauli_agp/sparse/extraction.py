"""A short Pauli sum from a solution in any format."""

import math
from collections.abc import Sized
from contextlib import suppress
from itertools import islice

from pauli_agp.core.certificate import certify, sharpened
from pauli_agp.core.protocol import Norm
from pauli_agp.core.refinement import pruned, refine
from pauli_agp.core.solution import Solution, StopReason, explain
from pauli_agp.core.system import Point, System
from pauli_agp.errors import LimitError, check_choice, check_count
from pauli_agp.sparse.backend import PauliBackend
from pauli_agp.sparse.pauli_sum import PauliSum

_LEAST_SURPLUS = 400  # terms that a pool has beyond those to be kept
_MOST_ROUNDS = 12
_LEAST_GAIN = 2e-4  # of a round that is worth following with another


def extract(
    solution: Solution, max_terms: int, max_weight: int | None, selection: str
) -> tuple[Solution, PauliBackend, bool]:
    """Select and refit terms of a solution, as `AGPResult.extract` describes.

    Returns:
        The new solution, its backend, and whether the terms drawn are proved to be the largest.
    """
    check_choice("selection", selection, ("action", "magnitude"))
    max_terms = check_count("max_terms", max_terms)
    if isinstance(solution.operator, Sized):  # rounds exchange terms; growing is a solve's job
        max_terms = min(max_terms, max(len(solution.operator), 1))
    backend = PauliBackend(max_terms, max_weight)
    by_action = selection == "action"
    surplus = max(max_terms, _LEAST_SURPLUS) if by_action else 0
    pool, proved = solution.operator.largest_terms(max_terms + surplus, max_weight)

    equation, tolerance = solution.equation, solution.settings.tolerance
    system = System(equation, backend.prepare(equation, tolerance))
    best = _fit(system, pool.largest_terms(max_terms).terms)
    if len(pool) > max_terms:
        best = min(best, _fit(system, pool), key=lambda point: point.action)
    if by_action:
        best = _improve(best, tolerance)

    measure = getattr(solution.operator, "distance", None)
    distance = measure(best.operator) if measure else Norm(0.0, math.inf)
    lost = equation.full_action(best.action) - solution.certificate.action
    own = certify(best, thorough=True, known_gap=lost)
    certificate = sharpened(own, solution.certificate, distance, equation.eta)
    converged = certificate.relative_residual <= tolerance
    reason = StopReason.CONVERGED if converged else StopReason.EXTRACTED
    short = Solution(
        operator=best.operator,
        certificate=certificate,
        stop_reason=reason,
        message=explain(reason, certificate, equation),
        history=(),
        equation=equation,
        settings=solution.settings,
    )
    return short, backend, proved


def _fit(system: System, terms: PauliSum) -> Point:
    return pruned(system, system.space.refit(terms))


def _improve(best: Point, tolerance: float) -> Point:
    """Run rounds of refinement for as long as they pay, and fit in memory."""
    system = best.system
    if system.relative(best.rough_residual_norm) <= tolerance:
        return best
    with suppress(LimitError):
        for point in islice(refine(best), _MOST_ROUNDS):
            gain = best.action - point.action
            if gain > 0:
                _ = point.residual_norm  # whatever is kept can be certified within the limit
                best = point
            if gain <= _LEAST_GAIN * min(best.action, system.origin.action - best.action):
                break
    return best
