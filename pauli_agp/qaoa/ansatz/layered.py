"""The ansatz for a budget or a device: layers of blocks, each with amplitudes of its own."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import Factor
from pauli_agp.qaoa.circuits.blocks import (
    Block,
    RouteStep,
    String,
    Swap,
    Terms,
    operator_of,
    terms_of,
)
from pauli_agp.qaoa.circuits.gates import Gate, Size
from pauli_agp.qaoa.circuits.synthesis import final_layout, synthesise

ROLES = ("beta", "gamma", "alpha")  # the amplitudes of the mixer, the cost and the generator


class LayerPlan(NamedTuple):
    """One layer. Each *shape* is a sum of terms with a parameter of its own, unless it is empty.

    Attributes:
        steps: The blocks of the cost's terms on two or more qubits, and any swaps, in order.
        beta: The shapes of the mixer.
        gamma: Those of the cost. A term that is in none of the steps acts only if it is a field.
        alpha: Those of the generator.
    """

    steps: Sequence[RouteStep]
    beta: Sequence[Terms]
    gamma: Sequence[Terms]
    alpha: Sequence[Terms] = ()


class Amplitude(NamedTuple):
    """What a parameter multiplies: the shape with this number, of one role in one layer."""

    role: str
    layer: int
    shape: int


class LayeredAnsatz(Ansatz):
    """Layers that apply a generator and the cost together, block by block, and then the mixer.

    A generator's term acts just before the cost's term whose gates it shares. Its other terms act
    in the middle of the layer. So do all fields, which leaves the pairs at either end free to merge
    with those of the neighbouring layer. Without generators this is standard QAOA.

    Args:
        problem: The cost and the mixer.
        plans: Each layer.
        initial_state: As in `Ramp`.
        layout: The device's qubit for each variable at the start, or None without a device.
        ties: Other parameters by name, each as the amplitudes that one unit of it stands for. By
            default the amplitudes themselves are the parameters.
    """

    reach = math.inf

    def __init__(
        self,
        problem: Problem,
        plans: Sequence[LayerPlan],
        *,
        initial_state: QuantumCircuit | None = None,
        layout: Sequence[int] | None = None,
        ties: dict[str, np.ndarray] | None = None,
    ) -> None:
        super().__init__(problem, len(plans), initial_state)
        self.plans, self.layout, self.ties = tuple(plans), layout, ties
        self.amplitudes = [
            Amplitude(role, layer, shape)
            for role in ROLES
            for layer, plan in enumerate(plans)
            for shape, terms in enumerate(getattr(plan, role))
            if terms
        ]
        self.parameter_names = list(ties or map(_name, self.amplitudes))
        self._layers = [list(_lay_out(plan)) for plan in plans]

    @property
    def costs(self) -> tuple[SparsePauliOp, ...]:
        """The first shape of each layer's cost."""
        return self._first_shapes("gamma")

    @property
    def generators(self) -> tuple[SparsePauliOp, ...]:
        """The first shape of each layer's generator."""
        return self._first_shapes("alpha")

    @cached_property
    def strings(self) -> list[String]:
        """The Pauli string of each rotation."""
        return [string for layer in self._layers for string, _ in _rotations(layer)]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """The matrix that takes the parameters to the angle of each rotation."""
        column = {amplitude: k for k, amplitude in enumerate(self.amplitudes)}
        values, columns, ends = [], [], [0]
        for k, (plan, layer) in enumerate(zip(self.plans, self._layers, strict=True)):
            for string, role in _rotations(layer):
                for shape, terms in enumerate(getattr(plan, role)):
                    if string in terms:
                        values.append(terms[string])
                        columns.append(column[Amplitude(role, k, shape)])
                ends.append(len(values))
        matrix = sparse.csr_array((values, columns, ends), shape=(len(ends) - 1, len(column)))
        return (
            matrix @ sparse.csr_array(np.transpose([*self.ties.values()])) if self.ties else matrix
        )

    @cached_property
    def factors(self) -> list[Factor]:
        """The rotations of each layer."""
        ends = np.cumsum([0, *(len(list(_rotations(layer))) for layer in self._layers)])
        return [
            Factor(
                SparsePauliOp.from_sparse_list(
                    [(*string, 1) for string in self.strings[start:stop]], self.num_qubits
                ),
                self.weights[start:stop].toarray(),
            )
            for start, stop in pairwise(ends)
            if stop > start
        ]

    @cached_property
    def units(self) -> np.ndarray:
        """For each parameter, the step that turns a typical qubit through one radian."""
        active = {qubit for string in terms_of(self.cost) for qubit in string.qubits}
        sizes = np.array([len(active.intersection(string.qubits)) for string in self.strings])
        fields = np.sqrt(sizes @ self.weights.power(2) / max(len(active), 1))
        return 1 / np.where(fields > 0, fields, 1)

    @cached_property
    def size(self) -> Size:
        """The two-qubit gates and the depth of the circuit as it is routed."""
        return Size.of(self._gates(np.zeros(len(self.strings)), self.layout))

    @property
    def final_layout(self) -> tuple[int, ...]:
        """The qubit of the routed circuit on which each variable ends."""
        return final_layout(self._steps(), self.layout or range(self.num_qubits))

    def gates(self, parameters: np.ndarray) -> list[Gate]:
        """Return the circuit as a list, without its swaps: qubit i is variable i throughout."""
        return self._gates(self.weights @ parameters, None)

    def routed_circuit(self, parameters: ArrayLike, width: int) -> QuantumCircuit:
        """Return the circuit with its swaps, in CX gates, on a device of this many qubits."""
        gates = self._gates(self.weights @ self.check(parameters), self.layout)
        return self._to_circuit(gates, width)

    def _gates(self, angles: np.ndarray, layout: Sequence[int] | None) -> list[Gate]:
        steps = [s for s in self._steps() if layout is not None or not isinstance(s, Swap)]
        wires = layout or range(self.num_qubits)
        start = [g._replace(qubits=tuple(wires[q] for q in g.qubits)) for g in self.start_gates()]
        return start + synthesise(steps, angles.tolist(), wires)

    def _steps(self) -> Iterator[RouteStep]:
        return (step for layer in self._layers for step, _ in layer)

    def _first_shapes(self, role: str) -> tuple[SparsePauliOp, ...]:
        shapes = (getattr(plan, role) or [{}] for plan in self.plans)
        return tuple(operator_of(first, self.num_qubits) for first, *_ in shapes)


Placed = tuple[RouteStep, Sequence[str]]  # a step, with the role of each of its strings


def _name(amplitude: Amplitude) -> str:
    role, layer, shape = amplitude
    return f"{role}[{layer},{shape}]" if shape else f"{role}[{layer}]"


def _rotations(layer: Sequence[Placed]) -> Iterator[tuple[String, str]]:
    for step, roles in layer:
        if isinstance(step, Block):
            yield from zip(step.strings, roles, strict=True)


def _alone(string: String, role: str) -> Placed:
    return Block("ladder", (string,)), (role,)


def _lay_out(plan: LayerPlan) -> Iterator[Placed]:
    """Yield all that a layer does, in order."""
    mixer, cost, generator = (
        dict.fromkeys(string for shape in shapes for string in shape) for shapes in plan[1:]
    )
    steps = [_fuse(step, generator) for step in plan.steps]
    beside = _places_of_fields(plan.steps)
    inserts: dict[int, list[Placed]] = {}
    for role, strings in (("alpha", generator), ("gamma", cost)):
        for string in strings:
            if len(string.qubits) == 1:
                inserts.setdefault(beside.get(string.qubits[0], 0), []).append(_alone(string, role))
            elif role == "alpha":
                inserts.setdefault(len(steps) // 2, []).append(_alone(string, role))
    for position in range(len(steps) + 1):
        yield from inserts.get(position, ())
        yield from steps[position : position + 1]
    yield from (_alone(string, "beta") for string in mixer)


def _places_of_fields(steps: Sequence[RouteStep]) -> dict[int, int]:
    """Return the step before which each qubit's fields act, so that they part no pair's gates.

    That is after a qubit's first block if the block opens the layer, and otherwise before it.
    """
    places: dict[int, int] = {}
    for position, step in enumerate(steps):
        if isinstance(step, Block):
            opens = places.keys().isdisjoint(step.qubits)
            for qubit in step.qubits:
                places.setdefault(qubit, position + opens)
    return places


def _fuse(step: RouteStep, generator: dict[String, None]) -> Placed:
    """Move the generator's terms that are free in this step out of `generator` and into it."""
    if isinstance(step, Swap):
        return step, ()
    rotations = []
    for string in step.strings:
        for free in step.free_strings(string):
            if free in generator:
                del generator[free]
                rotations.append((free, "alpha"))
        rotations.append((string, "gamma"))
    strings, roles = zip(*rotations, strict=True)
    return step._replace(strings=strings), roles
