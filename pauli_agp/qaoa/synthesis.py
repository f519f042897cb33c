"""Factors as CX and one-qubit gates."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import HamiltonianGate

from pauli_agp.qaoa.pairs import FUSIBLE, pair_angles
from pauli_agp.qaoa.product import Factor

_INTO_Z = {"X": "h", "Y": "sx"}
_INVERSE = {"h": "h", "sx": "sxdg", "sxdg": "sx", "cx": "cx"}


class Gate(NamedTuple):
    """A call of the `QuantumCircuit` method `name`."""

    name: str
    qubits: tuple[int, ...]
    arguments: tuple[Any, ...] = ()


def build_circuit(
    start: QuantumCircuit, factors: Sequence[Factor], parameters: np.ndarray
) -> QuantumCircuit:
    """Return `start` followed by the factors. `parameters` holds numbers or Qiskit's symbols."""
    circuit = start.copy()
    gates = (gate for factor in factors for gate in _gates(factor, parameters))
    for name, qubits, arguments in _cancel_inverses(gates):
        if name == "append":
            circuit.append(*arguments, qubits)
        else:
            getattr(circuit, name)(*arguments, *qubits)
    return circuit


def _gates(factor: Factor, parameters: np.ndarray) -> Iterator[Gate]:
    if factor.exact:
        evolution = HamiltonianGate(factor.operator.to_matrix(), _combine(factor.rates, parameters))
        yield Gate("append", tuple(range(factor.operator.num_qubits)), (evolution,))
        return
    terms = zip(factor.operator.to_sparse_list(), factor.weights, strict=True)
    rotations = [(*term[:2], _combine(weights, parameters)) for term, weights in terms]
    acting = (r for r in rotations if not isinstance(r[2], float) or r[2])
    for pair, group in groupby(acting, lambda r: factor.fused and r[0] in FUSIBLE and r[1]):
        run = list(group)
        if pair and len(run) > 1:
            yield from _pair_block([(letters, angle) for letters, _, angle in run], *pair)
        else:
            yield from (gate for rotation in run for gate in _rotation(*rotation))


def _combine(weights: np.ndarray, parameters: np.ndarray) -> Any:
    """Return weights·parameters, free of the symbols that have no weight."""
    return sum((float(weights[k]) * parameters[k] for k in np.flatnonzero(weights)), 0.0)


def _rotation(letters: str, qubits: Sequence[int], angle: Any) -> list[Gate]:
    """Return exp(−i·angle·P). Qiskit's rz(θ) is exp(−iθZ/2), and likewise rx and ry."""
    if len(qubits) == 1:
        return [Gate(f"r{letters.lower()}", tuple(qubits), (2 * angle,))]
    factors = zip(letters, qubits, strict=True)
    opening = [Gate(_INTO_Z[letter], (qubit,)) for letter, qubit in factors if letter != "Z"]
    opening += [Gate("cx", pair) for pair in pairwise(qubits)]
    closing = [Gate(_INVERSE[gate.name], gate.qubits) for gate in reversed(opening)]
    return [*opening, Gate("rz", (qubits[-1],), (2 * angle,)), *closing]


def _pair_block(rotations: list[tuple[str, float]], first: int, second: int) -> list[Gate]:
    """Between the CX gates and S gates, Y on the first qubit is YY, and Z on the second is ZZ."""
    angles = iter(pair_angles(rotations))

    def turn(name: str, qubit: int) -> Gate:
        return Gate(name, (qubit,), (2 * next(angles),))

    cx = Gate("cx", (first, second))
    return [
        *(turn("rx", first), turn("rx", second), Gate("sdg", (second,))),
        *(cx, turn("rz", second), turn("ry", first), cx),
        *(Gate("s", (second,)), turn("rx", first), turn("rx", second)),
    ]


def _cancel_inverses(gates: Iterator[Gate]) -> Iterator[Gate]:
    """Drop each gate that its inverse follows at once, as where two ladders of CX meet."""
    kept: dict[int, Gate] = {}
    wires: dict[int, list[int]] = {}
    for position, gate in enumerate(gates):
        own = [wires.setdefault(qubit, [-1]) for qubit in gate.qubits]
        last = own[0][-1]
        inverse = Gate(_INVERSE.get(gate.name, ""), gate.qubits)
        if kept.get(last) == inverse and all(wire[-1] == last for wire in own):
            del kept[last]
            for wire in own:
                wire.pop()
        else:
            kept[position] = gate
            for wire in own:
                wire.append(position)
    return iter(kept.values())
