"""The gauge potential at each point of a ramp."""

from dataclasses import dataclass
from typing import NamedTuple

from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.solution import Settings
from pauli_agp.problems import Problem
from pauli_agp.result import AGPResult, solve_equation


class Layer(NamedTuple):
    """The certified gauge potential behind one layer's generator, for the scaled cost.

    Attributes:
        lam: The layer's λ.
        solved: The backend's solution. Under a gate budget it is the one that the terms were drawn
            from, at the nearest of λ = ¼, ½ and ¾.
        generator: The short Pauli sum that the circuit applies, with its own certificate.
    """

    lam: float
    solved: AGPResult
    generator: AGPResult


@dataclass(frozen=True)
class LayerSolver:
    """How each point is solved. Its methods are tasks that can be sent to another process."""

    problem: Problem
    backend: Backend
    settings: Settings
    max_weight: int | None
    selection: str

    def layer(self, lam: float, eta: float, max_terms: int) -> Layer:
        """Solve at λ, and extract at most `max_terms` terms."""
        equation = Equation.of(*self.problem.path(lam), eta)
        solved = solve_equation(equation, self.backend, self.settings)
        short = solved.extract(max_terms, max_weight=self.max_weight, selection=self.selection)
        return Layer(lam, solved, short)
