"""What a simulator or a device must offer for a search to tune circuits on it.

An evaluator is to circuits what a backend is to operators. It holds options and no state, and
`prepare` turns it into the energy of one ansatz as a function of that ansatz's parameters. Energies
are those of `ansatz.cost`, which has no identity term. The same calls in the same order give the
same numbers, for any number of threads.
"""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.qaoa.ansatz.base import Ansatz


class UnsupportedAnsatzError(InputError):
    """An evaluator cannot take this ansatz. The message says why, and what can."""


class Estimate(NamedTuple):
    """An energy that is fit to report.

    Attributes:
        energy: The best value that the evaluator has.
        error: How far off it may be, from a second, finer or independent value. It is 0 where the
            energy is exact, and infinite where the energy is no more than a guess.
        source: Where the value came from, as a phrase for a report: "a statevector".
    """

    energy: float
    error: float
    source: str


class EnergyFunction(Protocol):
    """The energy of one ansatz."""

    @property
    def work(self) -> float:
        """The cost of one energy, in nominal seconds of one core; infinite if it is paid for.

        It is counted from sizes and never timed, so that a search always takes the same path.
        """

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters, as accurately as a search needs."""

    def estimate(self, parameters: np.ndarray) -> Estimate:
        """Return the energy at one point, as accurately as is affordable, with its error."""


@runtime_checkable
class Differentiable(Protocol):
    """An energy function that also has gradients, each for the work of about four energies."""

    def energy_and_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the energy that `energies` gives, and its derivative by each parameter."""


@runtime_checkable
class Coarsenable(Protocol):
    """An energy function with a cheaper approximation, on which a search can look widely."""

    def coarse(self) -> EnergyFunction | None:
        """Return a function of the same parameters with nearly the same minima, if there is one."""


@runtime_checkable
class Evaluator(Protocol):
    """A way to get energies, which `run_qaoa` takes as `search=`."""

    def prepare(self, ansatz: Ansatz) -> EnergyFunction:
        """Return the energy function of an ansatz.

        Raises:
            UnsupportedAnsatzError: If this evaluator cannot take it.
            LimitError: If it would not fit in memory.
        """
