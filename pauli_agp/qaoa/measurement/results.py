"""What a run returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.gates import Size
from pauli_agp.qaoa.evaluators.placement import Placement
from pauli_agp.qaoa.measurement.decoding import Answers, Decoder, Shots
from pauli_agp.qaoa.potentials import Layer
from pauli_agp.qaoa.tuning.tuner import MEAN

KINDS = ("plain", "standard", "counterdiabatic")
SHOT_FIELDS = (
    *("counts", "best_bits", "best_objective", "best_assignment"),
    *("optimum_probability", "feasible_share"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """A tuned circuit, and what came of running it.

    Attributes:
        ramp: The ansatz, on the scaled cost. Without a device, `ramp.circuit(parameters)` is
            `circuit`.
        parameters: The tuned values of `ramp.parameter_names`.
        evaluations: The energies that the search took.
        circuit: Bound and unmeasured. It is made of CX and standard one-qubit gates, or of the
            native gates of a device that names them, and acts on the device's qubits.
        energy: ⟨problem.cost⟩, which includes the penalty of any constraints.
        objective: That energy in the user's sense.
        approximation_ratio: (E_max − E)/(E_max − E_min), or None where those are unknown.
        optimum_probability: The weight of the lowest eigenspace, or under constraints of all the
            strings that decode to a feasible optimum, whatever their slack bits. It is exact on a
            statevector, and otherwise, or with the user's sampler, the share of the shots. None
            where the optimum is unknown.
        counts: The shots, most frequent first. As in Qiskit, variable 0 is a key's last character,
            wherever a device holds it. It is empty if no shots were taken.
        best_bits: The best bit string among the shots, or None without shots. Entry i is variable
            i. It is feasible unless `feasible_share` is 0.
        best_objective: Its objective.
        best_assignment: Its value for each of the user's variables.
        discarded_weight: The sum of squared Schmidt values cut from a matrix product state. It is
            not a number if the circuit was too large for Aer to keep count.
        approximate: Whether the energy or the shots come from anything but an exact simulation.
        energy_error: An estimate of the error in `energy`. It is 0 where that is exact, and
            infinite where it is no more than a guess.
        energy_source: Where the energy and the ratio came from, as a phrase: "a statevector".
        sample_source: Where the shots came from, or why there are none.
        measured_qubits: Entry i is the qubit of `circuit` on which variable i ends.
        observable: `problem.cost` on those qubits, to go to an estimator with `circuit`.
        expected_ratio: An estimate of the ratio under the device's error rates, if it has any.
        transpiled_two_qubit_gates: The two-qubit gates after the user's `pass_manager`, if any.
        feasible_share: The share of the shots that meet the problem's constraints, if it has any.
        tuned_for: What the search made best, as a phrase: "the mean energy".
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
    best_bits: tuple[int, ...] | None
    best_objective: float | None
    best_assignment: dict[Hashable, float] | None
    discarded_weight: float
    approximate: bool
    energy_error: float = 0.0
    energy_source: str = ""
    sample_source: str = ""
    measured_qubits: tuple[int, ...] = ()
    observable: SparsePauliOp | None = None
    expected_ratio: float | None = None
    transpiled_two_qubit_gates: int | None = None
    feasible_share: float | None = None
    tuned_for: str = MEAN
    _decoder: Decoder | None = None

    @property
    def reps(self) -> int:
        """The number of layers."""
        return self.ramp.reps

    @property
    def two_qubit_gates(self) -> int:
        """The two-qubit gates in `circuit`. Without a device, any two qubits count as coupled."""
        return Size.of(self.circuit).gates

    @property
    def two_qubit_depth(self) -> int:
        """The depth of `circuit` in its two-qubit gates alone."""
        return Size.of(self.circuit).depth

    @property
    def two_qubit_gate_name(self) -> str:
        """What the two-qubit gates of `circuit` are: "CX", or a device's "CZ" or "ECR"."""
        names = {gate.name.upper() for gate in self.circuit.data if len(gate.qubits) == 2}
        return " and ".join(sorted(names)) or "two-qubit gates"

    @property
    def measured_circuit(self) -> QuantumCircuit:
        """`circuit`, ready for a sampler: bit i of its register `meas` is variable i."""
        qubits = self.measured_qubits or tuple(range(self.circuit.num_qubits))
        return Placement(self.circuit, qubits).measured()

    def decode(self, counts: Any, polish: bool = False) -> "Outcome":
        """Return this outcome with all its figures taken from shots of `measured_circuit`.

        The energy is their mean, with its standard error. Shots cannot give that of a cost that is
        not diagonal, which keeps the energy that it had.

        Args:
            counts: Qiskit's counts, or the `BitArray` that is `result[0].data.meas` of a sampler.
            polish: Whether to take each shot down to a local optimum first, by the descent of
                `QAOARun.classical`. That is then the figure to compare with.

        Raises:
            InputError: If the counts are malformed, empty, or of another width than the problem.
        """
        if self._decoder is None:
            raise InputError("This outcome has no problem to decode for. Take one from run_qaoa.")
        problem = self._decoder.problem
        shots = Shots.from_counts(counts, problem.num_qubits)
        answers = self._decoder.answers(self._decoder.polished(shots) if polish else shots)
        source = "your counts, after a greedy descent" if polish else "your counts"
        fields: dict[str, Any] = {name: getattr(answers, name) for name in SHOT_FIELDS}
        if problem.is_diagonal:
            fields = vars(answers) | {"energy_source": source, "discarded_weight": 0.0}
        return replace(self, sample_source=source, approximate=True, **fields)

    def qasm(self, *, measured: bool = False) -> str:
        """Return `circuit`, or else `measured_circuit`, in OpenQASM 3, up to a global phase.

        It uses the gates of `stdgates.inc`, and defines any other that is native to the device. A
        closing comment gives `measured_qubits`, unless qubit i is variable i.
        """
        source = self.measured_circuit if measured else self.circuit
        circuit = QuantumCircuit(*source.qregs, *source.cregs)  # a layout would rename the qubits
        for gate in source.data:
            is_foreign = gate.name == "sxdg"
            circuit.append(gate.replace(operation=RXGate(-np.pi / 2)) if is_foreign else gate)
        text = qasm3.dumps(circuit, disable_constants=True)
        if self.measured_qubits in ((), tuple(range(circuit.num_qubits))):
            return text
        return f"{text}// The variables end on the qubits {list(self.measured_qubits)}, in turn.\n"

    def __repr__(self) -> str:
        error = f" ± {self.energy_error:.1g}" if self.energy_error else ""
        ratio = (
            "" if self.approximation_ratio is None else f"ratio {self.approximation_ratio:.4f}, "
        )
        note = f", approximate: energy from {self.energy_source}" if self.approximate else ""
        if self.approximate and self.counts:
            note += f", shots from {self.sample_source}"
        lead = f"energy {self.energy:.6g}{error}, {ratio}"
        if self._decoder is not None and self._decoder.problem.is_constrained:
            lead = self._feasible_figures() or lead  # a penalty flatters the ratio
        return f"<Outcome: {lead}{self.two_qubit_gates} {self.two_qubit_gate_name}{note}>"

    def _feasible_figures(self) -> str:
        figures = {
            "best feasible objective {:.10g}, ": self.best_objective
            if self.feasible_share
            else None,
            "feasible share {:.3g}, ": self.feasible_share,
            "chance of an optimum {:.3g}, ": self.optimum_probability,
        }
        return "".join(text.format(value) for text, value in figures.items() if value is not None)


@dataclass(frozen=True, eq=False)
class QAOARun:
    """The circuits of a run. In the partial run of an interruption or a failure, any may be None.

    Attributes:
        problem: The user's problem.
        scale: What its cost was divided by. Parameters and layers belong to the scaled cost.
        energy_range: The lowest and highest energy of `problem.cost`, or None if they are unknown.
        layers: The certified gauge potential behind each layer's generator.
        plain: Linear-ramp QAOA, with two tuned parameters.
        counterdiabatic: QAOA with generators drawn from the gauge potential.
        standard: Under a budget or on a device, QAOA on the whole cost with all its 2p angles
            tuned, within the same limits. It is the control for `counterdiabatic`.
        terms_from_solve: How many terms of the generators, in all layers, the backend's solves
            supplied. Under a budget the others are those that cost no gate.
        shots: How many were asked for of each circuit.
        seed: The seed of the simulated shots, and of the random strings of `classical`.
    """

    problem: Problem
    scale: float
    energy_range: tuple[float, float] | None
    layers: tuple[Layer, ...]
    plain: Outcome
    counterdiabatic: Outcome
    standard: Outcome | None = None
    terms_from_solve: int = 0
    shots: int = 0
    seed: int = 0
    _decoder: Decoder | None = field(default=None, repr=False)

    @cached_property
    def classical(self) -> Answers | None:
        """The control without a circuit: a greedy descent from as many random strings as `shots`.

        It has an outcome's `best_objective`, `energy`, `approximation_ratio` and other figures of
        shots, and is worked out on first use. It is None without shots or a diagonal cost.
        """
        if self._decoder is None or not (self.shots and self.problem.is_diagonal):
            return None
        return self._decoder.classical(self.shots, self.seed)
