"""How the user's variables are held in bits."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from pauli_agp.errors import InputError


class OutOfRangeError(InputError):
    """A variable was given a value that it cannot take."""


class Encoding(NamedTuple):
    """A variable's value: `offset`, plus steps[k] wherever the bit of qubits[k] is 1."""

    offset: float
    qubits: Sequence[int] = ()
    steps: Sequence[int] = ()

    def value(self, bits: Sequence[int]) -> float:
        """Decode the variable from the bits of all qubits."""
        return self.offset + sum(s * bits[q] for q, s in zip(self.qubits, self.steps, strict=True))

    def raised_qubits(self, name: Hashable, value: Any) -> list[int]:
        """The qubits whose bits are 1 when the variable has `value`."""
        try:
            rest, raised = float(value) - self.offset, []
        except (TypeError, ValueError):
            raise InputError(f"{name!r} has the value {value!r}. Give a number.") from None
        for step, qubit in sorted(zip(self.steps, self.qubits, strict=True), reverse=True):
            if step <= rest:
                rest -= step
                raised.append(qubit)
        if rest:
            low, high = self.offset, self.offset + sum(self.steps)
            allowed = [f"{low}", f"{low} or {high}", f"a whole number from {low} to {high}"]
            raise OutOfRangeError(
                f"{name!r} cannot be {value!r}. Give it {allowed[min(len(self.steps), 2)]}."
            )
        return raised


def binary_steps(span: int, first: int = 1) -> list[int]:
    """The fewest steps whose sums run from 0 to exactly `span`, with no gap above `first`.

    >>> binary_steps(10), binary_steps(10, first=2)
    ([1, 2, 4, 3], [2, 4, 4])
    """
    steps: list[int] = []
    while (rest := span - sum(steps)) > 0:
        steps.append(min(first << len(steps), rest))
    return steps


def encode(
    values: Mapping[Any, Any], encodings: Mapping[Hashable, Encoding], used: Sequence[bool]
) -> list[int]:
    """The qubits whose bits are 1 in an assignment, which may omit variables on no `used` qubit."""
    by_text = {_as_text(name): name for name in encodings}
    given = {k if k in encodings else by_text.get(_as_text(k), k): v for k, v in values.items()}
    for name in given:
        if name not in encodings:
            known = ", ".join(map(repr, list(encodings)[:3]))
            raise InputError(f"There is no variable {name!r}. Use names such as {known}.")
    for name, encoding in encodings.items():
        if name not in given and any(used[qubit] for qubit in encoding.qubits):
            raise InputError(f"The variable {name!r} has no value. Give one to each variable.")
    return [q for name, value in given.items() for q in encodings[name].raised_qubits(name, value)]


def _as_text(name: Hashable) -> str:
    """A name, such that a file's spellings agree: 7, "7" and "007", or (0, 1) and "(0_1)"."""
    text = str(name)
    if text.startswith("("):
        return text.replace(", ", "_")
    return text.lstrip("0") if text.isdigit() else text
