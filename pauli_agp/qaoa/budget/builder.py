"""From an outline to an ansatz of each kind, and to the size of its circuit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.qaoa.ansatz.layered import LayerPlan
from pauli_agp.qaoa.budget.outlines import Outline
from pauli_agp.qaoa.budget.shapes import Shapes
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.ramp import FusedRamp


@dataclass(frozen=True)
class RampBuilder:
    """Builds ramps with these coefficients, from this start."""

    shapes: Shapes
    start: QuantumCircuit | None = None

    def plain(self, outline: Outline) -> FusedRamp:
        """Return standard layers whose angles follow the paper's linear ramp."""
        free = self.standard(outline)
        roles = np.array([amplitude.role for amplitude in free.amplitudes])
        done = np.array([amplitude.layer for amplitude in free.amplitudes]) / free.reps
        ties = {
            "d_beta": (roles == "beta") * (1 - done),
            "d_gamma": (roles == "gamma") * (done + 1 / free.reps),
        }
        return self.ramp(free.plans, outline.layout, ties)

    def standard(self, outline: Outline) -> FusedRamp:
        """Return standard QAOA."""
        return self.ramp(self.shapes.standard(outline), outline.layout)

    def fused(self, outline: Outline, gates: int = 0) -> FusedRamp:
        """Return layers with generators, each of which may spend `gates` on extra strings."""
        return self.ramp(self.shapes.fused(outline, gates), outline.layout)

    def size(self, outline: Outline) -> Size:
        """Return a size that neither `standard` nor `fused` exceeds, unless it spends gates."""
        return self.ramp(self.shapes.placeholders(outline), outline.layout).size

    def ramp(
        self,
        plans: Sequence[LayerPlan],
        layout: Sequence[int] | None,
        ties: dict[str, np.ndarray] | None = None,
    ) -> FusedRamp:
        """Return the ansatz of these layers."""
        problem = self.shapes.problem
        return FusedRamp(problem, plans, initial_state=self.start, layout=layout, ties=ties)
