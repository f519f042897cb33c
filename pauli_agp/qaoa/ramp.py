"""The linear ramps of Cipolla and Durastante: LR-QAOA and LR-CD-QAOA."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import as_hermitian, split_identity
from pauli_agp.errors import InputError, check_choice
from pauli_agp.limits import MEMORY
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz import Ansatz
from pauli_agp.qaoa.product import Factor, is_diagonal, is_zero
from pauli_agp.qaoa.search import Landscape, Optimum, search_counterdiabatic, search_plain


class Ramp(Ansatz):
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

    def __init__(
        self,
        problem: Problem,
        reps: int = 4,
        generators: Sequence[Any] | None = None,
        *,
        initial_state: QuantumCircuit | None = None,
        exponential: str = "product",
    ) -> None:
        super().__init__(problem, reps, initial_state)
        self.exponential = check_choice("exponential", exponential, ("product", "exact"))
        if exponential == "exact":
            n = problem.num_qubits
            what = f"A ramp of exact exponentials on {n} qubits"
            MEMORY.check(16 * 4**n * (3 * reps + 5), what, 'Use exponential="product"')
        self.generators = None if generators is None else self._check_generators(generators)
        self.parameter_names = ("d_beta", "d_gamma", "d_cd")[: 2 if generators is None else 3]
        self.factors = [factor for layer in range(reps) for factor in self._layer(layer)]

    def circuit(self, parameters: ArrayLike | None = None) -> QuantumCircuit:
        """Return the unmeasured circuit: bound, or with no argument parameterised.

        Qiskit binds by position in the order of names, so the names are numbered: d0_beta, d1_gamma
        and d2_cd.
        """
        if parameters is not None:
            return super().circuit(parameters)
        symbols = [Parameter(f"d{k}{name[1:]}") for k, name in enumerate(self.parameter_names)]
        return self._build(np.array(symbols, dtype=object))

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
        landscape = Landscape(self, callback=callback)
        with landscape.keeping_the_best():
            if start is not None:
                landscape.descend(self._check(start))
            elif self.generators is None:
                search_plain(landscape)
            else:
                search_counterdiabatic(landscape, plain or self.plain().optimise())
        return landscape.optimum()

    def _layer(self, layer: int) -> list[Factor]:
        lam = (layer + 1) / self.reps
        beta, gamma, *alpha = np.eye(len(self.parameter_names))
        parts = [(self.cost, lam * gamma), (self.mixer, (1 - layer / self.reps) * beta)]
        if self.generators is not None and lam < 1:
            parts.append((self.generators[layer], lam * (1 - lam) * alpha[0]))
        return [
            Factor(operator, rates, self.exponential == "exact" and not _product_is_exact(operator))
            for operator, rates in parts
            if not is_zero(operator)
        ]

    def _check(self, parameters: ArrayLike) -> np.ndarray:
        if self.generators is None and np.shape(parameters) == (3,):
            parameters = np.asarray(parameters)[:2]
        return super()._check(parameters)

    def _check_generators(self, generators: Sequence[Any]) -> tuple[SparsePauliOp, ...]:
        if not isinstance(generators, Sequence) or len(generators) != self.reps - 1:
            raise InputError(
                f"A ramp of {self.reps} layers takes a list of {self.reps - 1} generators: "
                "the last layer has λ = 1, and needs none."
            )
        checked = [as_hermitian(a, f"Generator {k}") for k, a in enumerate(generators)]
        for k, generator in enumerate(checked):
            if generator.num_qubits != self.problem.num_qubits:
                raise InputError(
                    f"Generator {k} acts on {generator.num_qubits} qubits and the cost on "
                    f"{self.problem.num_qubits}. Solve for it on this problem's path."
                )
        return tuple(split_identity(generator)[0] for generator in checked)


def _product_is_exact(operator: SparsePauliOp) -> bool:
    return is_diagonal(operator) or not operator.paulis.z.any()
