"""Pauli strings, the blocks in which they share CX gates, and the route that a layer takes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from qiskit.quantum_info import SparsePauliOp


class String(NamedTuple):
    """A Pauli string without its identities: a letter for each qubit, in ascending order."""

    letters: str
    qubits: tuple[int, ...]

    @property
    def is_diagonal(self) -> bool:
        """Whether it holds only Z."""
        return not self.letters.strip("Z")

    def with_y(self, qubit: int) -> "String":
        """Return it with a Y on one of its qubits."""
        k = self.qubits.index(qubit)
        return String(f"{self.letters[:k]}Y{self.letters[k + 1 :]}", self.qubits)


Terms = dict[String, float]


class Block(NamedTuple):
    """Rotations about some strings, first to last, and the way in which they become gates.

    Attributes:
        kind: A "pair" holds ZZ, YZ and ZY on two qubits, and takes two CX gates in all. A "fan"
            gathers parities on its target, and takes a CX for each qubit in which a string differs
            from the one before. A "ladder" is any one string.
        strings: Their qubits are the problem's variables, wherever a device holds those.
        target: The qubit that all the strings of a fan share.
    """

    kind: Literal["pair", "fan", "ladder"]
    strings: tuple[String, ...]
    target: int = -1

    @property
    def qubits(self) -> tuple[int, ...]:
        """The variables that it acts on, in ascending order."""
        return tuple(sorted({qubit for string in self.strings for qubit in string.qubits}))

    @property
    def couplings(self) -> list[tuple[int, int]]:
        """The pairs of variables between which it has CX gates."""
        if self.kind == "fan":
            return [(qubit, self.target) for qubit in self.qubits if qubit != self.target]
        return list(pairwise(self.qubits))

    @property
    def gates(self) -> int:
        """The CX gates that it takes on its own."""
        if self.kind == "fan":
            return _tour_length(self.strings, self.target)
        return 2 * len(self.couplings)

    def free_strings(self, string: String) -> list[String]:
        """Return the strings of a gauge potential that need no gates beside this one of its own."""
        hubs = {"pair": string.qubits, "fan": (self.target,), "ladder": ()}[self.kind]
        return [string.with_y(hub) for hub in hubs]


class Swap(NamedTuple):
    """An exchange of two coupled qubits of a device."""

    first: int
    second: int


RouteStep = Block | Swap


class Route(NamedTuple):
    """The order of a layer's blocks. Every second layer takes it backwards, which undoes its swaps.

    Attributes:
        steps: Each block once, at a time when the device joins all its `couplings`.
        layout: The device's qubit for each variable at the start, or None without a device.
    """

    steps: tuple[RouteStep, ...]
    layout: tuple[int, ...] | None = None

    @property
    def blocks(self) -> list[Block]:
        """The steps that are no swaps."""
        return [step for step in self.steps if isinstance(step, Block)]


def terms_of(operator: SparsePauliOp) -> Terms:
    """Return the terms of a Hermitian operator without repeats, less the identity and zeros."""
    terms = operator.to_sparse_list()
    return {String(word, tuple(qubits)): c.real for word, qubits, c in terms if word and c}


def operator_of(terms: Terms, num_qubits: int) -> SparsePauliOp:
    """Return the terms as Qiskit's operator, in their order."""
    return SparsePauliOp.from_sparse_list([(*s, c) for s, c in terms.items()], num_qubits)


def group_into_blocks(strings: Iterable[String]) -> list[Block]:
    """Group the strings on two or more qubits so that they take few CX gates.

    A long Z string goes into a fan, around the qubit that has most ZZ terms with its others. The
    fan takes in the ZZ terms whose parities it passes anyway.

    >>> cost = SparsePauliOp(["IZZ", "ZZI", "ZZZ"])
    >>> [(block.kind, block.target, block.gates) for block in group_into_blocks(terms_of(cost))]
    [('fan', 1, 4)]
    """
    strings = [string for string in strings if len(string.qubits) > 1]
    pairs = dict.fromkeys(string for string in strings if string.letters == "ZZ")
    long = [string for string in strings if string.is_diagonal and string not in pairs]
    fans = [_fan(target, members, pairs) for target, members in _by_target(long, pairs).items()]
    ladders = [Block("ladder", (string,)) for string in strings if not string.is_diagonal]
    return [*fans, *(Block("pair", (string,)) for string in pairs), *ladders]


def _zz(first: int, second: int) -> String:
    return String("ZZ", (min(first, second), max(first, second)))


def _by_target(strings: Sequence[String], pairs: Collection[String]) -> dict[int, list[String]]:
    uses = Counter(qubit for string in strings for qubit in string.qubits)
    groups = defaultdict(list)
    for string in strings:
        links = {t: sum(_zz(t, q) in pairs for q in string.qubits) for t in string.qubits}
        groups[max(links, key=lambda t: (links[t], uses[t]))].append(string)
    return groups


def _fan(target: int, members: list[String], pairs: dict[String, None]) -> Block:
    """Visit the nearest string next. The ZZ terms that are taken in are removed from `pairs`."""
    tour, here = [], {target}
    while members:
        tour.append(min(members, key=lambda string: len(here.symmetric_difference(string.qubits))))
        members.remove(tour[-1])
        here = set(tour[-1].qubits)
    length = _tour_length(tour, target)
    for qubit in sorted({qubit for string in tour for qubit in string.qubits}):
        if (pair := _zz(target, qubit)) in pairs:
            for longer in ([pair, *tour], [*tour, pair]):
                if _tour_length(longer, target) == length:
                    tour = longer
                    del pairs[pair]
                    break
    return Block("fan", tuple(tour), target)


def _tour_length(strings: Sequence[String], target: int) -> int:
    stops = [{target}, *(set(string.qubits) for string in strings), {target}]
    return sum(len(a ^ b) for a, b in pairwise(stops))
