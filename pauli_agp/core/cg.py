"""Truncated conjugate gradients: Algorithm 1 of Cipolla and Durastante, and a safe variant."""

from collections.abc import Iterator
from itertools import islice

from pauli_agp.core.system import Point, System

_MOST_LOSSLESS_STEPS = 50
_LOSSLESS = 1e-4  # the share of Φ(0) by which roundoff may spoil an iterate's orthogonality
_SOLVED = 1e-10  # past this relative residual, CG on trains only amplifies noise


def truncated_cg(point: Point, *, safeguarded: bool = False) -> Iterator[Point]:
    """Yield the iterates that follow `point`, each with its residual recomputed.

    As printed, the step is ⟨r, r⟩/⟨p, Bp⟩, which overshoots once truncation has cost p its
    conjugacy. The safeguarded variant takes the exact line search ⟨r, p⟩/⟨p, Bp⟩, gets by on rough
    norms, and ends as soon as the action fails to fall.
    """
    system = point.system
    space = system.space

    def squared_residual(at: Point) -> float:
        return (at.rough_residual_norm if safeguarded else at.residual_norm.value) ** 2

    # The printed first direction b is untruncated, which a warm start cannot afford.
    as_printed = point is system.origin and not safeguarded
    p = point.residual if as_printed else space.truncate(point.residual)
    while (curvature := system.curvature(p)) > 0 and (rr := squared_residual(point)) > 0:
        alpha = (space.inner(point.residual, p) if safeguarded else rr) / curvature
        point.release()
        after = Point(system, space.truncate(space.combine((1.0, point.operator), (alpha, p))))
        if safeguarded and not after.action < point.action:
            return
        yield after
        beta = squared_residual(after) / rr
        p = space.truncate(space.combine((1.0, after.residual), (beta, p)))
        point = after


def lossless_cg(system: System, max_bytes: int) -> Point:
    """Run CG from zero while truncation costs it nothing and its iterates fit in `max_bytes`."""
    point, lost = system.origin, _LOSSLESS * system.origin.action
    for after in islice(truncated_cg(point), _MOST_LOSSLESS_STEPS):
        if after.operator.nbytes > max_bytes:
            break
        # An untruncated iterate is Galerkin: its residual is orthogonal to it.
        if abs(system.space.inner(after.residual, after.operator)) > lost:
            break
        point = after
        if system.relative(point.residual_norm.value) < _SOLVED:
            break
    return point
