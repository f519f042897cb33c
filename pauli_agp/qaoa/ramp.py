"""The ramps that users hold: an ansatz, with shortcuts to its statevector."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.ansatz.linear import LinearAnsatz
from pauli_agp.qaoa.evaluators.statevector.engine import Engine
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator, engine_for
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum
from pauli_agp.qaoa.tuning.landscape import Landscape, Optimum
from pauli_agp.qaoa.tuning.linear import search_counterdiabatic, search_plain


class Simulated(Ansatz):
    """Shortcuts from an ansatz to its statevector. They raise LimitError if that does not fit."""

    def energy(self, parameters: ArrayLike) -> float:
        """Return ⟨problem.cost⟩."""
        return self.engine.energy(self.check(parameters)) + self.offset

    def gradient(self, parameters: ArrayLike) -> np.ndarray:
        """Return the derivative of `energy` by each parameter."""
        return self.engine.energy_and_gradient(self.check(parameters))[1]

    def state(self, parameters: ArrayLike) -> np.ndarray:
        """Return the 2ⁿ amplitudes. Bit q of an index is qubit q, as in Qiskit."""
        return self.engine.state(self.check(parameters))

    def probabilities(self, parameters: ArrayLike) -> np.ndarray:
        """Return the probability of each bit string, indexed as in `state`."""
        return np.abs(self.state(parameters)) ** 2

    def approximation_ratio(self, parameters: ArrayLike) -> float:
        """Return (E_max − E)/(E_max − E_min), with the ends of the cost's spectrum."""
        return self._spectrum.ratio(self.engine.energy(self.check(parameters)))

    @cached_property
    def engine(self) -> Engine:
        """The simulator of this ansatz. Its energies leave out the cost's identity term."""
        return engine_for(self)

    def release(self) -> None:
        """Free the engine's arrays. They are made again when they are next needed."""
        vars(self).pop("engine", None)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.cost)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "engine"}


class Ramp(Simulated, LinearAnsatz):
    """The paper's ansatz, on the cost as it stands.

    Layer i = 0, …, p − 1 applies exp(−iγH_C), then exp(−iβH_B), then exp(−iαAᵢ), where
    β = (1 − i/p)·d_beta, γ = λ·d_gamma, α = λ(1 − λ)·d_cd and λ = (i + 1)/p. Each exponential
    stands for the product of its terms' rotations, the first stored term acting first.

    >>> from pauli_agp.problems import chain
    >>> ramp = Ramp(chain(8, periodic=True), reps=4)
    >>> round(ramp.approximation_ratio([0.551, 0.551]), 4)
    0.8422

    Args:
        problem: The cost and the mixer.
        reps: The number of layers, p.
        generators: A Pauli sum Aᵢ for each of the p − 1 layers with λ < 1. None gives the plain
            ramp, whose parameters are d_beta and d_gamma alone. It ignores a third.
        initial_state: A circuit that prepares the start. By default, the mixer's ground state.
        exponential: "product", or "exact" for the dense exponentials with which the paper validates
            its theory. Those are no circuit that a device can run, and suit about ten qubits.

    Raises:
        InputError: If the generators do not fit, or the mixer's ground state cannot be prepared.
    """

    def plain(self) -> "Ramp":
        """Return this ramp without its generators."""
        start, exponential = self.initial_state, self.exponential
        return Ramp(self.problem, self.reps, initial_state=start, exponential=exponential)

    def optimise(
        self,
        *,
        plain: Optimum | None = None,
        start: ArrayLike | None = None,
        callback: Callable[[int, float], object] | None = None,
    ) -> Optimum:
        """Minimise the energy on the engine, with every parameter between −π and π.

        A plain ramp is scanned and then refined from its best points. A counterdiabatic one is
        refined from the plain optimum with d_cd = 0, and from the best points of its own scan.

        Args:
            plain: The optimum of `self.plain()`, to save finding it again.
            start: Only descend from these parameters, to a local minimum.
            callback: Called after each evaluation with their number and the lowest energy so far.

        Raises:
            Interrupted: On Ctrl-C, with the best `Optimum` so far, or None.
        """

        def report(landscape: Landscape) -> None:
            if callback is not None:
                callback(landscape.evaluations, landscape.optimum().energy)

        landscape = Landscape(self, StatevectorEvaluator().prepare(self), report)
        with landscape.keeping_the_best():
            if start is not None:
                landscape.descend(self.check(start))
            elif self.generators is None:
                search_plain(landscape)
            else:
                search_counterdiabatic(landscape, plain or self.plain().optimise())
        return landscape.optimum()


class FusedRamp(Simulated, LayeredAnsatz):
    """The ansatz of a run under a budget or on a device. `LayeredAnsatz` explains it."""
