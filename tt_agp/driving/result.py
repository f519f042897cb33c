"""The outcome of a drive."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pauli_agp.files import csv_text
from pauli_agp.sparse import PauliSum


@dataclass(frozen=True, eq=False, repr=False)
class Drive:
    """Waveforms, and what they do to the first ground state.

    Step k holds H and A at `lams[k]`, and applies exp(−i·(duration·H + A)/steps). In real time,
    the controls are therefore applied with the strengths `coefficients / duration`.

    Attributes:
        fidelity: The probability of ending in the last ground state, or in any of them if there
            are several. None if the drive was interrupted.
        fidelity_error: An estimate of how far that is from an exact replay of the same steps.
        undriven_fidelity: The same probability with no A.
        lams: The middle of each finished step.
        coefficients: A row for each of those, and a column for each control. A drive by a whole
            potential has no controls.
        controls: The controls.
        names: A name for each, such as "Y0 Z1".
        results: The `ControlFit` or `AGPResult` of each step, whose `operator` is A.
        fidelities: The fidelity with the ground state at each of `lams`, on the way.
        undriven_fidelities: The same with no A.
        duration: The time that the whole path takes.
        steps: The number of steps in the whole path.
        simulator: "statevector" or "matrix_product_state".
    """

    fidelity: float | None
    fidelity_error: float | None
    undriven_fidelity: float | None
    lams: np.ndarray
    coefficients: np.ndarray
    controls: tuple[PauliSum, ...]
    names: tuple[str, ...]
    results: tuple[Any, ...]
    fidelities: np.ndarray
    undriven_fidelities: np.ndarray
    duration: float
    steps: int
    simulator: str

    def to_csv(self) -> str:
        """Return a line for each step: λ, each control's coefficient, and the two fidelities."""
        columns = [self.lams, self.coefficients, self.fidelities, self.undriven_fidelities]
        header = ["lam", *self.names, "fidelity", "undriven_fidelity"]
        return csv_text(header, np.column_stack(columns).tolist())

    def __repr__(self) -> str:
        if self.fidelity is None:
            return f"<Drive: interrupted after {len(self.lams)} of {self.steps} steps>"
        return (
            f"<Drive: fidelity {self.fidelity:.4g} ± {self.fidelity_error:.1g}, "
            f"against {self.undriven_fidelity:.3g} undriven>"
        )
