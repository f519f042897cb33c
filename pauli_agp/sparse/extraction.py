"""A short Pauli sum from a solution in any format."""

from dataclasses import replace

from pauli_agp.core.solution import EXPLANATIONS, Settings, Solution, StopReason
from pauli_agp.core.solver import solve
from pauli_agp.errors import check_choice, check_count
from pauli_agp.sparse.backend import PauliBackend

_ROUNDS = 8


def extract(
    solution: Solution, max_terms: int, max_weight: int | None, selection: str
) -> tuple[Solution, PauliBackend, bool]:
    """Select and refit terms of a solution, as `AGPResult.extract` describes.

    Returns:
        The new solution, its backend, and whether the terms drawn are proved to be the largest.
    """
    check_choice("selection", selection, ("action", "magnitude"))
    backend = PauliBackend(check_count("max_terms", max_terms), max_weight)
    by_action = selection == "action"
    drawn = max(2 * max_terms, max_terms + 512) if by_action else max_terms
    pool, proved = solution.operator.largest_terms(drawn, max_weight)
    settings = Settings(iterations=_ROUNDS * by_action, tolerance=solution.settings.tolerance)
    short = solve(solution.equation, backend, settings, initial=pool)
    if not short.converged:
        reason = StopReason.EXTRACTED
        short = replace(short, stop_reason=reason, message=EXPLANATIONS[reason])
    return short, backend, proved
