"""A solve under way: it runs a method, keeps the record, stops it, and certifies."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from pauli_agp.core.certificate import Certificate, certify
from pauli_agp.core.cg import truncated_cg
from pauli_agp.core.refinement import pruned, refine, refit_fully
from pauli_agp.core.solution import Settings, Solution, Step, StopReason, explain
from pauli_agp.core.system import Point, System
from pauli_agp.errors import LimitError

_DEFAULT_ITERATIONS = 200
_RUNAWAY = 1e30  # a relative residual at which CG is stopped, well before it overflows


class Run:
    """A solve under way. `kept` is the iterate that it would return now."""

    def __init__(
        self,
        system: System,
        settings: Settings,
        callback: Callable[[Step], object] | None,
        patience: int,
    ) -> None:
        self.system = system
        self.settings = settings
        self.callback = callback
        self.patience = patience
        self.limit = _DEFAULT_ITERATIONS if settings.iterations is None else settings.iterations
        self.history: list[Step] = []
        self.kept = system.origin
        self.best: Point | None = None  # if it is another, as under the paper's method

    def finish(self, initial: Any) -> Solution:
        """Iterate for as long as memory allows, and certify the outcome."""
        try:
            reason, detail = self._iterate(initial), ""
        except LimitError as error:
            if self.kept is self.system.origin:
                raise
            reason, detail = StopReason.MEMORY_LIMIT, f" {error}"
        return self._conclude(reason, detail)

    def abandon(self) -> Solution:
        """Certify the best iterate so far."""
        if self.best is not None and self.best.action < self.kept.action:
            self.kept = self.best
        return self._conclude(StopReason.INTERRUPTED)

    def _iterate(self, initial: Any) -> StopReason:
        """Run the chosen method to its end."""
        system, space = self.system, self.system.space
        if not system.rhs_norm:
            return StopReason.CONVERGED
        adaptive = self.settings.method == "adaptive"
        if initial is not None:
            start = space.embed(initial)
            if adaptive and self.settings.refit:
                point = pruned(system, space.refit(start))
            else:
                point = Point(system, space.truncate(start))
            if self._keep_if_converged(point, always_keep=True):
                return StopReason.CONVERGED
        return self._adapt() if adaptive else self._follow_the_paper()

    def _adapt(self) -> StopReason:
        for phase, point in islice(self._adaptive_iterates(), self.limit):
            self._keep_if_better(point)
            self._record(phase, point, point.rough_residual_norm)
            if self._keep_if_converged(point):
                return StopReason.CONVERGED
        return StopReason.ITERATIONS if len(self.history) == self.limit else StopReason.STALLED

    def _adaptive_iterates(self) -> Iterator[tuple[str, Point]]:
        if not self.settings.refit:
            yield from (("cg", point) for point in truncated_cg(self.kept, safeguarded=True))
            return
        if self.kept is self.system.origin:
            # One step seeds the subspace. A second gains less than a round of refinement does.
            for point in list(islice(truncated_cg(self.kept, safeguarded=True), 1)):
                yield "cg", point
        rounds = refine(self.kept, self.patience, for_norm=self.settings.target_error is not None)
        yield from (("refine", point) for point in rounds)

    def _follow_the_paper(self) -> StopReason:
        best = self.best = self.kept
        for point in islice(truncated_cg(self.kept), self.limit):
            residual = point.residual_norm.value
            best = min(best, point, key=lambda iterate: iterate.action)
            self.kept, self.best = point, best
            self._record("cg", point, residual)
            if self._meets_tolerance(residual):
                return StopReason.CONVERGED
            if not self.system.relative(residual) < _RUNAWAY:
                break
        # Exact CG lowers the action at every step, though its residual may rise for a while.
        last, noise = self.kept, self.system.action_noise
        diverged = last.action > self.system.origin.action + noise or (
            last.action > best.action + noise and last.residual_norm.value > self.system.rhs_norm
        )
        if self.settings.refit:
            last.release()
            if self._keep_if_converged(refit_fully(last), always_keep=True):
                return StopReason.CONVERGED
        if diverged:
            return StopReason.DIVERGED
        return StopReason.ITERATIONS if len(self.history) == self.limit else StopReason.STALLED

    def _meets_tolerance(self, residual_norm: float) -> bool:
        return self.system.relative(residual_norm) <= self.settings.tolerance

    def _keep_if_converged(self, point: Point, *, always_keep: bool = False) -> bool:
        hopeful = self._meets_tolerance(point.rough_residual_norm / 2)
        converged = hopeful and self._meets_tolerance(point.residual_norm.value)
        if converged or always_keep:
            self.kept = point
        return converged

    def _keep_if_better(self, point: Point) -> None:
        # Taking the residual first ensures that whatever is kept can be certified in memory.
        smaller_residual = point.rough_residual_norm < self.kept.rough_residual_norm
        gain, noise = self.kept.action - point.action, self.system.action_noise
        if gain > noise or (gain >= -noise and smaller_residual):
            self.kept = point

    def _record(self, phase: str, point: Point, residual_norm: float) -> None:
        step = Step(
            iteration=len(self.history) + 1,
            phase=phase,
            relative_action=self.system.equation.relative_action(point.action),
            relative_residual=self.system.relative(residual_norm),
            nbytes=int(point.operator.nbytes),
        )
        self.history.append(step)
        if self.callback is not None:
            self.callback(step)

    def _conclude(self, reason: StopReason, detail: str = "") -> Solution:
        """Certify the kept iterate. The certificate has the last word on convergence."""
        certificate = certify(self.kept)
        if certificate.relative_residual <= self.settings.tolerance:
            if reason in (StopReason.STALLED, StopReason.ITERATIONS):
                reason = StopReason.CONVERGED
        elif reason is StopReason.CONVERGED:
            reason = StopReason.STALLED
        message = explain(reason, certificate, self.system.equation) + detail
        return self._solution(self.kept, certificate, reason, message)

    def _solution(
        self, point: Point, certificate: Certificate, reason: StopReason, message: str
    ) -> Solution:
        return Solution(
            operator=point.operator,
            certificate=certificate,
            stop_reason=reason,
            message=message,
            history=tuple(self.history),
            equation=self.system.equation,
            settings=self.settings,
        )
