"""The entry to the core: one solve, of any equation in any format."""

import warnings
from collections.abc import Callable
from typing import Any

from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.refinement import PATIENCE
from pauli_agp.core.run import Run
from pauli_agp.core.solution import Settings, Solution, Step, StopReason
from pauli_agp.core.system import System
from pauli_agp.core.target import TargetRun
from pauli_agp.errors import ConvergenceWarning, Interrupted


def solve(
    equation: Equation,
    backend: Backend,
    settings: Settings,
    *,
    initial: Any = None,
    callback: Callable[[Step], object] | None = None,
    patience: int = PATIENCE,
) -> Solution:
    """Solve `equation` in the backend's format, from `initial` or from zero.

    The adaptive method has stalled once `patience` rounds in a row have gained nothing.

    Raises:
        LimitError: If not even the first step fits in memory.
        Interrupted: On Ctrl-C, with the best iterate so far, certified. A second Ctrl-C gives up
            on that certificate.
    """
    if settings.target_error is None:
        space = backend.prepare(equation, settings.tolerance)
        system = System(equation, space, exact=settings.method == "cg")
        run = Run(system, settings, callback, patience)
    else:
        run = TargetRun(equation, backend, settings, callback)
    try:
        solution = run.finish(initial)
    except KeyboardInterrupt:
        raise Interrupted(run.abandon()) from None
    if solution.stop_reason in (StopReason.DIVERGED, StopReason.MEMORY_LIMIT):
        warnings.warn(solution.message, ConvergenceWarning, stacklevel=4)
    return solution
