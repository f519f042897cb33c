"""What a format must offer for the core to solve in it.

Operators are real vectors in the Pauli basis, with ⟨X, Y⟩ = 2⁻ⁿ Tr X†Y. `combine` and `bracket`
are exact, and may be lazy. `truncate`, `refit` and `prune` return stored operators.
No operation changes its arguments. Any may raise `LimitError` rather than outgrow its memory.

A space may also have the methods of any of the smaller protocols that follow `Space`.
One whose budget is too small for CG to finish in sets `restarts` to False, and is spared trying.
One whose rounds each do much may set a lower `patience`: the idle rounds that make a stall.
One that also embeds a `SparseOperator` sets `embeds_sparse`, and is spared Qiskit's dense form.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF, Equation

V = TypeVar("V")


class Norm(NamedTuple):
    """A computed norm. The true one is within `allowance` of `value`."""

    value: float
    allowance: float = 0.0

    @property
    def upper(self) -> float:
        """The top of the range, raised past the roundoff of a few further operations."""
        return (self.value + self.allowance) * (1 + 16 * UNIT_ROUNDOFF)

    @property
    def lower(self) -> float:
        """The bottom of the range, lowered likewise."""
        return max(self.value - self.allowance, 0.0) * (1 - 16 * UNIT_ROUNDOFF)

    def widened(self, error: float) -> "Norm":
        """Return the norm of an operator that is within `error` of this one."""
        return Norm(self.value, self.allowance + error)


class Space(Protocol[V]):
    """A format's arithmetic for one equation. Stored operators have an `nbytes` attribute."""

    def embed(self, operator: Any) -> V:
        """Return a SparsePauliOp, or an earlier result's operator, as a stored operator."""

    def combine(self, *terms: tuple[float, V]) -> V:
        """Return the sum of coefficient × operator."""

    def bracket(self, a: V) -> V:
        """Return M a = −i[h, a]. The core nests at most two brackets."""

    def inner(self, a: V, b: V) -> float:
        """Return ⟨a, b⟩."""

    def norm(self, a: V, *, rough: bool = False) -> Norm:
        """Return ‖a‖, with an allowance for all that the format dropped or rounded in `a`.

        The core itself allows for the floating-point error of summing a bracket's terms.
        With `rough`, an estimate good to a factor of two will do, and needs no allowance.
        """

    def truncate(self, a: V) -> V:
        """Return the nearest operator within the budget, in norm: the paper's T."""

    def enrich(self, a: V, residual: V) -> V:
        """Return `a` in a wider subspace, chosen from its residual. It may exceed the budget."""

    def refit(self, a: V) -> V:
        """Lower the action within the subspace of `a`, starting from `a`: the Galerkin solve."""

    def prune(self, a: V) -> V:
        """Cut a refitted `a` to the budget at the least cost in action, and leave it refitted."""


@runtime_checkable
class Compressing(Protocol[V]):
    """A space in which the norm of a residual, which holds two brackets, can be out of reach."""

    def stand_in(self, a: V) -> V:
        """Return `a` itself if the norm of Ma is affordable, and else a stored operator near it.

        `a` holds one bracket. The stand-in may exceed the budget, and the core measures how near it
        is. The core then takes only rough norms of the residual, and certifies with norms that hold
        one bracket. The paper's method, whose steps need ‖R‖ exactly, asks for no stand-in.
        """


@runtime_checkable
class Witnessing(Protocol[V]):
    """A space that can fit a witness, which tightens the upper bounds of a certificate."""

    def witnesses(self, a: V, misfit: V) -> Iterator[V]:
        """Yield stored y with an ever smaller ‖G − y‖² + ‖My‖²/η, for as long as that is cheap.

        The least is at By = ηG, which the misfit of A* solves. So the misfit of `a` suggests a
        subspace. The first y should cost about a refit of `a`, and a solve takes only that one.
        Any y gives true bounds, since the core measures it.
        """


@runtime_checkable
class Shrinking(Protocol[V]):
    """A space that can trade accuracy for size, which a solve for a target error ends with."""

    def shrink(self, a: V, distance: float) -> V:
        """Return about the smallest stored operator within `distance` of a stored `a`."""


class Subspace(Protocol):
    """The equation on a linear space of operators, in the coordinates of an orthonormal basis.

    Attributes:
        start: The operator from which the space was made.
        rhs: b, projected on the space.
    """

    start: np.ndarray
    rhs: np.ndarray

    def apply(self, x: np.ndarray) -> np.ndarray:
        """Return Bx, projected on the space."""

    def operator(self, x: np.ndarray) -> Any:
        """Return a vector as a stored operator. It may exceed the budget."""


@runtime_checkable
class Tangential(Shrinking[V], Space[V], Protocol[V]):
    """A space whose `refit` changes a part of the operator at a time. `polishing` has the cure.

    Attributes:
        polishes: How many refits on tangent spaces the budget is worth, even for a good operator.
    """

    polishes: float

    def fills(self, a: V) -> bool:
        """Return whether a stored `a` is at the cap."""

    def tangent(self, a: V) -> Subspace:
        """Return the space of all first-order changes of a stored `a`, which holds `a` too."""


@runtime_checkable
class Backend(Protocol):
    """A format with a budget. It keeps no state between solves."""

    def prepare(self, equation: Equation, tolerance: float) -> Space[Any]:
        """Return the arithmetic for one solve that aims at this relative residual."""


@runtime_checkable
class Scalable(Protocol):
    """A backend whose budget can be raised, so that a larger operator can witness its result."""

    def scaled(self, factor: int | None) -> Backend:
        """Return the backend with so many times its budget, or with no cap for None."""
