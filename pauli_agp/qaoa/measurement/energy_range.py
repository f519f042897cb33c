"""The lowest and the highest energy of a cost, from which a ratio is reckoned."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from pauli_agp.core.equation import split_identity
from pauli_agp.errors import InputError
from pauli_agp.problems import Problem
from pauli_agp.qaoa.evaluators.idle import restrict, support
from pauli_agp.qaoa.evaluators.statevector.register import statevector_fits
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum
from pauli_agp.qaoa.measurement.extremes import diagonal_extremes

Ends = tuple[float, float]

_INSTANT_QUBITS = 18
_QUICK_QUBITS = 24  # up to here, listing every energy is the quickest way to the ends
_TIE = 1e-9  # a sample is optimal within this fraction of the range
_ROUNDING = 1e-4  # the fraction by which a range that was copied from a table may be too narrow


class EnergyRange:
    """The ends of a problem's energies: the user's, or else its spectrum's, sought at most once.

    Energies leave out the cost's identity term, except those of `so_far`.

    Args:
        problem: The user's problem.
        objective_range: The user's best and worst objective.
        has_statevector: Whether the run can afford statevectors, if they fit.

    Raises:
        InputError: If `objective_range` is malformed, or the spectrum reaches beyond it.
    """

    def __init__(
        self, problem: Problem, objective_range: Ends | None, has_statevector: bool
    ) -> None:
        self._problem, self._has_statevector = problem, has_statevector
        cost, self._offset = split_identity(problem.cost)
        self._cost = restrict(cost, support(cost))
        self._given = None if objective_range is None else self._check(objective_range)

    def record(self) -> dict[str, Any]:
        """Return what is known, as plain data from which `from_record` makes this again."""
        known = {"spectrum": self._spectrum} if self.is_at_hand else {}
        return known | {"given": self._given, "has_statevector": self._has_statevector}

    @classmethod
    def from_record(cls, problem: Problem, record: dict[str, Any]) -> "EnergyRange":
        """Undo `record`."""

        def ends(pair: Any) -> Ends | None:
            return pair and (float(pair[0]), float(pair[1]))

        made = cls(problem, None, bool(record["has_statevector"]))
        made._given = ends(record["given"])
        if "spectrum" in record:
            vars(made)["_spectrum"] = ends(record["spectrum"])
        return made

    @property
    def is_at_hand(self) -> bool:
        """Whether asking for the ends takes no time."""
        return "_spectrum" in vars(self) or self._cost.num_qubits <= _INSTANT_QUBITS

    def so_far(self) -> Ends | None:
        """Return the ends with the identity term, if they are known without a search."""
        ends = self.is_at_hand and (self._given or self._spectrum)
        return (ends[0] + self._offset, ends[1] + self._offset) if ends else None

    def ratio(self, energy: float) -> float | None:
        """Return (E_max − E)/(E_max − E_min), or None if the ends are unknown."""
        self._confirm_given(energy, energy)
        if (ends := self._given or self._spectrum) is None:
            return None
        low, high = ends
        return (high - energy) / (high - low) if high > low else 1.0

    def are_optimal(self, energies: np.ndarray) -> np.ndarray | None:
        """Return which of these energies are the lowest, or None if that is unknown."""
        self._confirm_given(energies.min(), energies.max())
        if (ends := self._spectrum or self._given) is None:
            return None
        low, high = ends
        return energies <= low + _TIE * (high - low)

    @cached_property
    def _spectrum(self) -> Ends | None:
        width = self._cost.num_qubits
        fits = statevector_fits(width) and (self._has_statevector or width <= _INSTANT_QUBITS)
        if self._problem.is_diagonal and not (fits and width <= _QUICK_QUBITS):
            ends = diagonal_extremes(self._cost)
            if ends is not None:
                return ends
        return Spectrum(self._cost).ends if fits else None

    def _confirm_given(self, least: float, greatest: float) -> None:
        """Give up a range that could not be checked beforehand, once energies lie outside it."""
        if self._given and not self._spectrum and not _holds(self._given, (least, greatest)):
            self._given = None
            message = "The run found objectives outside objective_range, so it gives no ratio."
            warnings.warn(message, stacklevel=2)

    def _check(self, objective_range: Ends) -> Ends:
        values = np.asarray(objective_range)
        numbers = values.dtype.kind in "iuf" and values.shape == (2,)
        if not (numbers and np.isfinite(values).all() and values[0] != values[1]):
            raise InputError(
                "objective_range must be two different finite numbers, the best and the worst "
                f"objective, not {objective_range!r}."
            )
        # The conversion is at most a change of sign, so it is its own inverse.
        convert = self._problem.objective_of_energy
        low, high = sorted(convert(float(value)) - self._offset for value in values)
        if self._spectrum and not _holds((low, high), self._spectrum):
            best, worst = (convert(end + self._offset) for end in self._spectrum)
            raise InputError(
                f"objective_range is {tuple(values.tolist())}, but this problem's cost runs from "
                f"{best:.10g} to {worst:.10g}, so the ratio would be wrong. Leave it out."
            )
        return low, high


def _holds(outer: Ends, inner: Ends) -> bool:
    return max(outer[0] - inner[0], inner[1] - outer[1]) <= _ROUNDING * (outer[1] - outer[0])
