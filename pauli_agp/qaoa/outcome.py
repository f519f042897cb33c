"""What a run reports of a circuit, and the judge that measures it."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit, qasm3

from pauli_agp.core.equation import split_identity
from pauli_agp.errors import InputError
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz import Ansatz
from pauli_agp.qaoa.primitives import Primitives
from pauli_agp.qaoa.search import Optimum
from pauli_agp.qaoa.spectrum import Spectrum

_SAMPLE_TIE = 1e-9  # a sample is optimal within this fraction of the objective's range


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """An optimised circuit, and what came of running it on Aer or on the user's primitives.

    Attributes:
        ramp: The ansatz, on the scaled cost. `ramp.circuit(parameters)` is `circuit`.
        parameters: d_beta, d_gamma and any counterdiabatic amplitudes: `ramp.parameter_names`.
        evaluations: The energies that the search took.
        circuit: Bound, unmeasured, and made of CX and standard one-qubit gates.
        energy: ⟨problem.cost⟩, from the estimator.
        objective: That energy in the user's sense.
        approximation_ratio: (E_max − E)/(E_max − E_min), or None where those are unknown.
        optimum_probability: The weight of the lowest eigenspace. It is exact on a statevector, and
            otherwise, or with the user's sampler, the share of the shots. None where it is unknown.
        counts: The shots, most frequent first. As in Qiskit, qubit 0 is a key's last character.
        best_bits: The best bit string among the shots. Entry i is qubit i.
        best_objective: Its objective.
        best_assignment: Its value for each of the user's variables.
        discarded_weight: The sum of squared Schmidt values cut from a matrix product state.
        approximate: Whether weight was discarded, or the energy came from the user's estimator.
    """

    ramp: Ansatz
    parameters: np.ndarray
    evaluations: int
    circuit: QuantumCircuit
    energy: float
    objective: float
    approximation_ratio: float | None
    optimum_probability: float | None
    counts: dict[str, int]
    best_bits: tuple[int, ...]
    best_objective: float
    best_assignment: dict[Hashable, float]
    discarded_weight: float
    approximate: bool

    @property
    def reps(self) -> int:
        """The number of layers."""
        return self.ramp.reps

    @property
    def two_qubit_gates(self) -> int:
        """The CX gates in `circuit`, which assumes all-to-all connectivity."""
        return self.circuit.count_ops().get("cx", 0)

    def qasm(self) -> str:
        """Return `circuit` in OpenQASM 3."""
        return qasm3.dumps(self.circuit, disable_constants=True)

    def __repr__(self) -> str:
        ratio = (
            "" if self.approximation_ratio is None else f"ratio {self.approximation_ratio:.4f}, "
        )
        note = ", approximate" if self.approximate else ""
        return f"<Outcome: energy {self.energy:.6g}, {ratio}{self.two_qubit_gates} CX{note}>"


class Judge:
    """Runs final circuits, and reports on them in the terms of the user's own problem."""

    def __init__(
        self, problem: Problem, primitives: Primitives, objective_range: tuple[float, float] | None
    ) -> None:
        self.problem, self.primitives = problem, primitives
        self._cost, self._offset = split_identity(problem.cost)
        self._spectrum = Spectrum(self._cost) if primitives.method == "statevector" else None
        self._given = None if objective_range is None else self._check_range(objective_range)

    @property
    def energy_range(self) -> tuple[float, float] | None:
        """The lowest and the highest energy of the cost, where they are known."""
        ends = self._ends()
        return None if ends is None else (ends[0] + self._offset, ends[1] + self._offset)

    def outcome(self, ramp: Ansatz, optimum: Optimum) -> Outcome:
        """Run the circuit of an optimum."""
        problem, primitives = self.problem, self.primitives
        circuit = ramp.circuit(optimum.parameters)
        energy = primitives.energy(circuit, self._cost)
        counts = primitives.counts(circuit)
        discarded = primitives.discarded_weight(circuit)
        samples = np.array([[int(bit) for bit in reversed(key)] for key in counts])
        levels = self._levels(samples)
        best = samples[levels.argmin()]
        probability: float | None
        if self._spectrum is not None and primitives.sampler is None:
            probability = self._spectrum.ground_probability(ramp.state(optimum.parameters))
        else:
            probability = self._optimal_share(levels, list(counts.values()))
        ramp.release()
        return Outcome(
            ramp=ramp,
            parameters=optimum.parameters,
            evaluations=optimum.evaluations,
            circuit=circuit,
            energy=energy + self._offset,
            objective=problem.objective_of_energy(energy + self._offset),
            approximation_ratio=self._ratio(energy),
            optimum_probability=probability,
            counts=counts,
            best_bits=tuple(best.tolist()),
            best_objective=problem.objective(best),
            best_assignment=problem.assignment(best),
            discarded_weight=discarded,
            approximate=discarded > 0 or primitives.estimator is not None,
        )

    def _ends(self) -> tuple[float, float] | None:
        return self._given if self._given or self._spectrum is None else self._spectrum.ends

    def _ratio(self, energy: float) -> float | None:
        if (ends := self._ends()) is None:
            return None
        low, high = ends
        return (high - energy) / (high - low) if high > low else 1.0

    def _levels(self, samples: np.ndarray) -> np.ndarray:
        """Return the energy of each sample, less the offset."""
        levels = np.zeros(len(samples))
        for letters, qubits, value in self._cost.to_sparse_list():
            if set(letters) == {"Z"}:
                levels += value.real * (1 - 2 * (samples[:, qubits].sum(axis=1) % 2))
        return levels

    def _optimal_share(self, levels: np.ndarray, shots: list[int]) -> float | None:
        if not self.problem.is_diagonal or (ends := self._ends()) is None:
            return None
        low, high = ends
        return float(np.average(levels <= low + _SAMPLE_TIE * (high - low), weights=shots))

    def _check_range(self, objective_range: tuple[float, float]) -> tuple[float, float]:
        values = np.asarray(objective_range)
        numbers = values.dtype.kind in "iuf" and values.shape == (2,)
        if not (numbers and np.isfinite(values).all() and values[0] != values[1]):
            raise InputError(
                "objective_range must be two different finite numbers, the best and the worst "
                f"objective, not {objective_range!r}."
            )
        # The conversion is at most a change of sign, so it is its own inverse.
        low, high = sorted(self.problem.objective_of_energy(float(value)) for value in values)
        return low - self._offset, high - self._offset
