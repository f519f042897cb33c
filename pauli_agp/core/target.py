"""A solve for a target error: it grows until that is proved, and is then cut back.

The solve works on a larger operator W than it returns. For any A, ‖A − A*‖ ≤ ‖A − W‖ + ‖W − A*‖.
So W witnesses what is rounded from it, and far more sharply than that operator's own residual can:
rounding makes fast errors, which a residual overstates by up to ‖B‖/η.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from pauli_agp.core.certificate import Certificate, certify, sharpened
from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend, Scalable, Shrinking
from pauli_agp.core.refinement import PATIENCE
from pauli_agp.core.run import Run
from pauli_agp.core.solution import Settings, Solution, Step, StopReason, explain_target
from pauli_agp.core.system import Point, System
from pauli_agp.errors import LimitError
from pauli_agp.limits import MEMORY

_HEADROOM = 2  # the budget of the witness to a target, over the cap
_AMPLE = 0.1  # of a target: a witness this good leaves nothing for a further round to gain
_LARGE = 8e6  # bytes, from which rounds take long enough to ask whether they can end well
_BISECTIONS = 5
_WIDEST = 2  # times the target: a train's rounding uses about half of the distance allowed


class Certified(NamedTuple):
    """An iterate and its certificate."""

    point: Point
    certificate: Certificate

    @classmethod
    def of(cls, point: Point) -> "Certified":
        """Certify an iterate."""
        return cls(point, certify(point))

    @property
    def size(self) -> float:
        """A lower bound on ‖A‖."""
        return self.point.system.space.norm(self.point.operator).lower

    @property
    def error(self) -> float:
        """An upper bound on ‖A − A*‖/‖A*‖."""
        return relative_error(self.certificate.error_bound, self.size)

    def witnessing(self, operator: Any) -> "Certified":
        """Certify another operator, with this one as its witness."""
        system = self.point.system
        own = Certified.of(Point(system, operator))
        own.point.release()
        distance = system.distance(operator, self.point.operator)
        found = sharpened(own.certificate, self.certificate, distance, system.equation.eta)
        return own._replace(certificate=found)


def relative_error(bound: float, size: float) -> float:
    """Turn a bound on ‖A − A*‖ into one on its share of ‖A*‖, which is at least ‖A‖ less that."""
    return bound / (size - bound) if bound < size else math.inf if bound else 0.0


def cut_back(proved: Certified, witness: Certified, target: float) -> Certified:
    """Return about the smallest operator that still proves the target, which `proved` does."""
    system, larger = witness.point.system, witness.point.operator
    if not isinstance(space := system.space, Shrinking):
        return proved
    allowed, doubt = target / (1 + target) * witness.size, witness.certificate.error_bound
    low, high = max(allowed - doubt, 0.0) / 2, _WIDEST * allowed
    rounded: list[Any] = []  # those that the witness proves, ever smaller
    with suppress(LimitError):
        for _ in range(_BISECTIONS + 1):
            candidate = space.shrink(larger, middle := (low + high) / 2)
            bound = system.distance(candidate, larger).upper + doubt
            if relative_error(bound * (1 + 1e-9), system.space.norm(candidate).lower) <= target:
                rounded, low = [candidate], middle
            else:
                high = middle
        for candidate in rounded:
            found = witness.witnessing(candidate)
            if found.error <= target and candidate.nbytes < proved.point.operator.nbytes:
                proved = found
    return proved


class TargetRun(Run):
    """A solve for a target error, which works above its cap and certifies every iterate.

    Attributes:
        witness: The iterate with the least bound on its error.
        proved: The first operator within the cap to prove the target.
    """

    def __init__(
        self,
        equation: Equation,
        backend: Backend,
        settings: Settings,
        callback: Callable[[Step], object] | None,
    ) -> None:
        self.target = target = settings.target_error or 0.0
        # A residual this small would prove the target, so no rounding stands in its way.
        enough = target * equation.eta / (equation.bracket_bound**2 + equation.eta)
        tolerance = min(settings.tolerance, enough)
        roomy = backend.scaled(_HEADROOM) if isinstance(backend, Scalable) else backend
        system = System(equation, roomy.prepare(equation, tolerance))
        super().__init__(system, settings, callback, PATIENCE)
        self.capped = None if roomy == backend else backend.prepare(equation, tolerance)
        self.witness: Certified | None = None
        self.proved: Certified | None = None
        self._max_memory = getattr(backend, "max_memory", None)
        self._trend: list[tuple[int, float]] = []

    def _adapt(self) -> StopReason:
        for phase, point in islice(self._adaptive_iterates(), self.limit):
            self._record(phase, point, point.rough_residual_norm)
            if self._keep_if_converged(point):
                return StopReason.STALLED  # unless the target is proved
        return StopReason.ITERATIONS if len(self.history) == self.limit else StopReason.STALLED

    def _keep_if_converged(self, point: Point, *, always_keep: bool = False) -> bool:
        """Take in an iterate, and say whether further ones could still change the outcome."""
        found, last = Certified.of(point), self.proved is not None
        self._keep_if_better(point)
        if self.witness is None or _bound(found) < _bound(self.witness):
            self.witness = found
        if last:  # this iterate only served to make the cut smaller
            return True
        if found.error <= self.target and (within := self._within_cap(found)).error <= self.target:
            self.proved = within
            return found.error <= _AMPLE * self.target
        if self.capped is None:
            self._check_reach(found)
        if self.capped is None or found.error > 1:
            return False
        lost = self.system.distance(self._cut(point.operator), point.operator).value
        # Then no operator within the cap is much nearer, and none is near enough.
        return _bound(found) < lost / 2 and lost - _bound(found) > self.target * found.size

    def _conclude(self, reason: StopReason, detail: str = "") -> Solution:
        if not self.system.rhs_norm:  # A* is zero, and has no relative error
            return super()._conclude(reason, detail)
        found = self.proved
        if found is None:
            found = self._within_cap(Certified.of(self.kept))
            if self.witness is not None and self.witness.error < 1:
                found = min(self._within_cap(self.witness), found, key=_bound)
        if found.error <= self.target and reason is not StopReason.INTERRUPTED:
            reason, detail = StopReason.CONVERGED, ""
            found = cut_back(found, self.witness or found, self.target)
        elif reason is StopReason.CONVERGED:
            reason = StopReason.STALLED
        message = explain_target(reason, found.error, self.target) + detail
        return self._solution(*found, reason, message)

    def _check_reach(self, found: Certified) -> None:
        """Give up if the operator would outgrow memory, even at twice the pace of its last rounds.

        A train that is about to fill the memory takes hours for a round.
        """
        size, bound = found.point.operator.nbytes, _bound(self.witness or found)
        earlier = [pair for pair in self._trend if 8 * pair[0] <= size]
        self._trend.append((size, bound))
        if size > _LARGE and earlier and bound > self.target * found.size > 0:
            then, old_bound = earlier[-1]
            pace = 2 * math.log(old_bound / bound) / math.log(size / then)
            growth = math.log(bound / (self.target * found.size)) / max(pace, 1e-9)
            needed = size * math.exp(min(growth, 40))
            what = "By its progress so far, an operator that proves this target"
            MEMORY.check(needed, what, "Take a larger η", self._max_memory)

    def _within_cap(self, found: Certified) -> Certified:
        if self.capped is None or found.point is self.system.origin:
            return found
        return found.witnessing(self._cut(found.point.operator))

    def _cut(self, operator: Any) -> Any:
        assert self.capped is not None
        return self.system.space.embed(self.capped.truncate(self.capped.embed(operator)))


def _bound(found: Certified) -> float:
    return found.certificate.error_bound
