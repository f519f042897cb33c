"""What can go wrong, and the checks of plain arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A mistake in the user's input. The message names the cause and a remedy."""


class LimitError(InputError):
    """A request beyond one of the stated limits, refused before anything was allocated."""


class ConvergenceWarning(RuntimeWarning):
    """A solve diverged, or ran out of memory before it met its tolerance."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, carrying the work that was finished as `partial`."""

    def __init__(self, partial: Any) -> None:
        super().__init__()
        self.partial = partial

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.partial,), vars(self)


def check_count(name: str, value: object, *, least: int = 1) -> int:
    """Return `value` if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_cap(name: str, value: object) -> int | None:
    """Return `value` if it is a positive whole number, or None for no cap."""
    return None if value is None else check_count(name, value)


def check_positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` if it is a finite number above zero, or zero where that is allowed."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not (0 < number < math.inf or (or_zero and number == 0)):
        kind = "zero or a positive" if or_zero else "a positive"
        raise InputError(f"{name} must be {kind} finite number, not {value!r}.")
    return number


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")
    return value
