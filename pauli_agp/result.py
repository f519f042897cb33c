"""The result that users get: a solution from which a short Pauli sum can be extracted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.refinement import PATIENCE
from pauli_agp.core.solution import Settings, Solution, Step
from pauli_agp.core.solver import solve
from pauli_agp.errors import Interrupted
from pauli_agp.sparse.extraction import extract


@dataclass(frozen=True, eq=False, repr=False)
class AGPResult(Solution):
    """A certified gauge potential. It has the attributes of `Solution`, and these.

    Attributes:
        backend: The backend and budget that produced it, as text.
        proved_largest: After an extraction, whether the terms drawn from the source are proved to
            be its largest. Otherwise None.
        max_weight: The backend's cap on the qubits of a term, if it had one.
    """

    backend: str = ""
    proved_largest: bool | None = None
    max_weight: int | None = None

    def extract(
        self, max_terms: int, *, max_weight: int | None = None, selection: str = "action"
    ) -> "AGPResult":
        """Return a refitted `PauliSum` of at most `max_terms` terms, with its own certificate.

        This result is the witness: its certificate tightens the new one from both sides.

        Args:
            max_terms: The most terms to keep.
            max_weight: The most qubits that one term may act on. By default, this result's cap.
            selection: "action" draws a wide pool of large terms and keeps those that lower the
                action most. "magnitude" is the paper's rule: the largest terms.

        Raises:
            InputError: If an argument is out of range.
        """
        max_weight = self.max_weight if max_weight is None else max_weight
        return _result(*extract(self, max_terms, max_weight, selection))


def solve_equation(
    equation: Equation,
    backend: Backend,
    settings: Settings,
    *,
    initial: Any = None,
    callback: Callable[[Step], object] | None = None,
    patience: int = PATIENCE,
) -> AGPResult:
    """Run the core's solve, and return its outcome, or its interrupted state, as a result."""
    try:
        solution = solve(
            equation, backend, settings, initial=initial, callback=callback, patience=patience
        )
    except Interrupted as stop:
        raise Interrupted(_result(stop.partial, backend)) from None
    return _result(solution, backend)


def _result(solution: Solution, backend: Backend, proved: bool | None = None) -> AGPResult:
    cap = getattr(backend, "max_weight", None)
    return AGPResult(**vars(solution), backend=repr(backend), proved_largest=proved, max_weight=cap)
