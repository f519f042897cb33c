"""Blocks of rotations and swaps as CX and one-qubit gates. No angle changes which gates come."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Any

from pauli_agp.qaoa.circuits.blocks import Block, RouteStep, String, Swap
from pauli_agp.qaoa.circuits.gates import INVERSE, Gate, cancel_inverses
from pauli_agp.qaoa.circuits.pairs import pair_gates

_INTO_Z = {"X": "h", "Y": "sx"}


def synthesise(
    steps: Iterable[RouteStep], angles: Iterable[float], layout: Sequence[int]
) -> list[Gate]:
    """Return the gates of these steps.

    Args:
        steps: Blocks and swaps, first to last.
        angles: The θ in exp(−iθP), for each string of each block in turn.
        layout: The wire on which each variable starts.
    """
    wires, remaining = _Wires(layout), iter(angles)
    for step in steps:
        if isinstance(step, Swap):
            wires.swap(*step)
        else:
            wires.apply(step, remaining)
    wires.close()
    return cancel_inverses(wires.gates)


def final_layout(steps: Iterable[RouteStep], layout: Sequence[int]) -> tuple[int, ...]:
    """Return the wire on which each variable ends."""
    held = {wire: variable for variable, wire in enumerate(layout)}
    for first, second in (step for step in steps if isinstance(step, Swap)):
        held[first], held[second] = held.get(second, -1), held.get(first, -1)
    wire_of = {variable: wire for wire, variable in held.items()}
    return tuple(wire_of[variable] for variable in range(len(layout)))


def ladder(letters: str, qubits: Sequence[int], angle: Any) -> list[Gate]:
    """Return exp(−i·angle·P), where the angle may be one of Qiskit's symbols."""
    if len(qubits) == 1:
        return [Gate(f"r{letters.lower()}", tuple(qubits), (2 * angle,))]
    factors = zip(letters, qubits, strict=True)
    opening = [Gate(_INTO_Z[letter], (qubit,)) for letter, qubit in factors if letter != "Z"]
    opening += [Gate("cx", pair) for pair in pairwise(qubits)]
    closing = [Gate(INVERSE[gate.name], gate.qubits) for gate in reversed(opening)]
    return [*opening, Gate("rz", (qubits[-1],), (2 * angle,)), *closing]


@dataclass
class _OpenPair:
    """Two wires whose latest rotations can still take in more, at no cost in gates.

    Attributes:
        first: One wire.
        second: The other.
        rotations: Those that share the pair's gates, with a letter for each wire before any swap.
        later: One-qubit rotations that follow them, by that wire. Only a swap can still join.
        swapped: Whether the two change places.
    """

    first: int
    second: int
    rotations: list[tuple[str, float]] = field(default_factory=list)
    later: list[tuple[str, int, float]] = field(default_factory=list)
    swapped: bool = False

    def across(self, wire: int) -> int:
        """Return the wire at the other end of any swap."""
        return self.first + self.second - wire if self.swapped else wire

    def add(self, letters: str, wire: int, angle: float) -> None:
        """Add a rotation whose first letter acts on what `wire` now holds."""
        in_order = self.across(wire) == self.first
        self.rotations.append((letters if in_order else letters[::-1], angle))

    def gates(self) -> list[Gate]:
        later = (ladder(letter, (self.across(wire),), angle) for letter, wire, angle in self.later)
        return list(chain(self._shared_gates(), *later))

    def _shared_gates(self) -> list[Gate]:
        first, second, rotations = self.first, self.second, self.rotations
        coupled = [k for k, (letters, _) in enumerate(rotations) if "I" not in letters]
        if len(coupled) > 1 or (coupled and self.swapped):
            return pair_gates(rotations, first, second, swap=self.swapped)
        wires = {"XI": ("X", (first,)), "IX": ("X", (second,))}
        gates = []
        for letters, angle in rotations:
            word, qubits = wires.get(letters, (letters, (first, second)))
            gates += ladder(word, qubits, angle)
        swap = [(first, second), (second, first), (first, second)] if self.swapped else []
        return gates + [Gate("cx", pair) for pair in swap]


class _Wires:
    """A circuit under way: its gates so far, its open pairs, and where each variable is."""

    def __init__(self, layout: Sequence[int]) -> None:
        self.gates: list[Gate] = []
        self._wire = dict(enumerate(layout))
        self._variable = {wire: variable for variable, wire in enumerate(layout)}
        self._open: dict[int, _OpenPair] = {}

    def swap(self, first: int, second: int) -> None:
        self._pair(first, second).swapped ^= True
        a, b = self._variable.get(first, -1), self._variable.get(second, -1)
        self._variable[first], self._variable[second] = b, a
        self._wire[a], self._wire[b] = second, first

    def apply(self, block: Block, angles: Iterator[float]) -> None:
        string = block.strings[0]
        wires = self._wires(string)
        if block.kind == "pair":
            if wires[0] in self._open and self._open[wires[0]].later:
                self.close(wires)
            pair = self._pair(*wires)
            for string in block.strings:
                pair.add(string.letters, wires[0], next(angles))
        elif block.kind == "fan":
            self._fan(block, angles)
        elif len(wires) == 1 and wires[0] in self._open:
            self._turn(self._open[wires[0]], string.letters, wires[0], next(angles))
        else:
            self.close(wires)
            self.gates += ladder(string.letters, wires, next(angles))

    def close(self, wires: Iterable[int] | None = None) -> None:
        """Emit the open pairs on these wires, or all of them."""
        for wire in list(self._open) if wires is None else wires:
            if pair := self._open.get(wire):
                del self._open[pair.first], self._open[pair.second]
                self.gates += pair.gates()

    def _wires(self, string: String) -> list[int]:
        return [self._wire[qubit] for qubit in string.qubits]

    def _pair(self, first: int, second: int) -> _OpenPair:
        if first not in self._open or self._open[first] is not self._open.get(second):
            self.close((first, second))
            self._open[first] = self._open[second] = _OpenPair(first, second)
        return self._open[first]

    def _turn(self, pair: _OpenPair, letter: str, wire: int, angle: float) -> None:
        """Rotate one qubit of an open pair, without parting a swap from the pair's block."""
        if not pair.rotations:
            self.gates += ladder(letter, (pair.across(wire),), angle)
        elif letter == "X" and not pair.later:
            pair.add("XI", wire, angle)
        else:
            pair.later.append((letter, pair.across(wire), angle))

    def _fan(self, block: Block, angles: Iterator[float]) -> None:
        """After a CX from a control, Z and Y on the target stand for their products with its Z."""
        self.close(self._wire[qubit] for qubit in block.qubits)
        target = self._wire[block.target]
        gathered = {target}
        for string in block.strings:
            wanted = set(self._wires(string))
            self.gates += [Gate("cx", (wire, target)) for wire in sorted(gathered ^ wanted)]
            letter = string.letters[string.qubits.index(block.target)]
            self.gates += ladder(letter, (target,), next(angles))
            gathered = wanted
        self.gates += [Gate("cx", (wire, target)) for wire in sorted(gathered - {target})]
