"""Gauge potentials along a path, each started from its neighbour."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.refinement import PATIENCE
from pauli_agp.core.solution import Settings
from pauli_agp.errors import InputError, Interrupted, check_positive
from pauli_agp.problems import Problem
from pauli_agp.problems.paths import tabulated
from pauli_agp.result import AGPResult, solve_equation
from tt_agp.factory import backend_for
from tt_agp.train.backend import TrainBackend


def solve_path(
    problem: Problem | Callable[[float], Any],
    lams: Iterable[float],
    eta: float = 1e-3,
    *,
    backend: str | Backend = "tt",
    method: str = Settings.method,
    iterations: int | None = Settings.iterations,
    tolerance: float = Settings.tolerance,
    target_error: float | None = None,
    callback: Callable[[float, AGPResult], object] | None = None,
) -> list[AGPResult]:
    """Solve for a certified gauge potential at each λ of a path.

    Each solve starts from the result at the nearest λ so far. If that result did not converge, the
    budget is the limit, and the solve ends at its first round that gains nothing. All trains have
    the qubit order of the first.

    >>> from tt_agp import builtin_problem
    >>> results = solve_path(builtin_problem("chain:4"), [0.2, 0.5, 0.8], backend="pauli")
    >>> [round(result.operator.norm() ** 2, 2) for result in results]
    [0.26, 1.97, 1.52]

    Args:
        problem: A `Problem`, for H(λ) = (1 − λ)·mixer + λ·cost. Or a function of λ that returns
            h or (h, dh), in any forms that `solve_agp` takes. Without dh, it is differentiated
            numerically, from values within 0.004 of each point.
        lams: The points, from 0 to 1, in the order in which to solve them.
        eta: The regularisation η.
        backend: The format and budget, as in `solve_agp`.
        method: As in `solve_agp`.
        iterations: The most steps at each point.
        tolerance: The relative residual that counts as converged.
        target_error: The relative error to prove at each point, as in `solve_agp`.
        callback: Called with λ and its result as each is finished, to show progress or save it.

    Returns:
        A result for each of `lams`.

    Raises:
        InputError: If an argument is out of range, or the path is malformed at any point.
        Interrupted: On Ctrl-C, with the list of the finished results as `partial`.
    """
    settings = Settings(method, iterations, tolerance, target_error=target_error)
    points, backend = checked_lams(lams), backend_for(backend, settings)
    pair_at = tabulated(problem, points)
    results: list[AGPResult] = []
    try:
        for lam in points:
            warm: dict[str, Any] = {}
            if results:
                near = results[min(range(len(results)), key=lambda k: abs(points[k] - lam))]
                warm = {"initial": near.operator, "patience": PATIENCE if near.converged else 1}
            equation = Equation.of(*pair_at(lam), eta)
            results.append(solve_equation(equation, backend, settings, **warm))
            if isinstance(backend, TrainBackend):
                backend = replace(backend, order=results[0].operator.order)
            if callback is not None:
                callback(lam, results[-1])
    except KeyboardInterrupt:
        raise Interrupted(results) from None
    return results


def checked_lams(lams: Iterable[float]) -> list[float]:
    """Return the points as a list, so that a bad one is refused before any work is spent."""
    try:
        points = [check_positive("Each λ", lam, or_zero=True) for lam in lams]
    except TypeError:
        points = []
    if not points or max(points) > 1:
        raise InputError("Give a list of at least one λ, each from 0 to 1, such as [0.2, 0.5].")
    return points
