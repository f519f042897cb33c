"""Truncated conjugate gradients: Algorithm 1 of Cipolla and Durastante, and a safe variant."""

from collections.abc import Iterator

from pauli_agp.core.system import Point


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
    p = (
        point.residual
        if point is system.origin and not safeguarded
        else space.truncate(point.residual)
    )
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
