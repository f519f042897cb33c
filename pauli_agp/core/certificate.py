"""What can be proved about an operator A, however it was found. `duality` has the main proof.

The lower bounds come from the error e = A − A*, for which Be = −R and twice the action gap is
⟨e, Be⟩. That is at least ‖R‖²/‖B‖ and η‖e‖², and at most ‖e‖‖R‖. And no action is below Φ(A*), so
whatever another operator gains on A is a part of the gap.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pauli_agp.core.duality import Defects, upper_bounds
from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.core.protocol import Norm
from pauli_agp.core.system import Point
from pauli_agp.errors import LimitError

# Factors that carry a bound past the roundoff of the few operations that made it.
_UP, _DOWN = 1 + 16 * UNIT_ROUNDOFF, 1 - 16 * UNIT_ROUNDOFF
_NEARLY_SOLVED = 1e-6  # the relative residual below which no fitted witness beats the misfit
_MOST_WITNESSES = 3


@dataclass(frozen=True)
class Certificate:
    """How good an operator is. The bounds include every allowance for rounding.

    Attributes:
        residual_norm: ‖b − BA‖, untruncated, as computed. For a train on a densely coupled
            problem it can be an estimate.
        relative_residual: That norm over ‖b‖.
        residual_allowance: The most by which the true norm can exceed the computed one.
        action: Φ(A) = ½‖G + MA‖² + ½η‖A‖².
        relative_action: Φ(A)/Φ(0), both without the constant that an identity term of G adds.
        residual_bound: ‖R‖/η, the paper's bound on ‖A − A*‖.
        error_bound: The sharpest upper bound on ‖A − A*‖ that we can prove.
        action_gap_bound: An upper bound on Φ(A) − Φ(A*).
        error_lower_bound: A lower bound on ‖A − A*‖.
        action_gap_lower_bound: A lower bound on Φ(A) − Φ(A*).
        action_allowance: The most by which the true action can differ from the computed one. It is
            infinite where that is not known, as in a file of format 1.
    """

    residual_norm: float
    relative_residual: float
    residual_allowance: float
    action: float
    relative_action: float
    residual_bound: float
    error_bound: float
    action_gap_bound: float
    error_lower_bound: float = 0.0
    action_gap_lower_bound: float = 0.0
    action_allowance: float = math.inf


def certify(point: Point, *, thorough: bool = False, known_gap: float = 0.0) -> Certificate:
    """Bound the error of an iterate from both sides, with the witnesses that cost little.

    If `thorough`, go on to the space's further witnesses, while the gap is in doubt and they pay.
    `known_gap`, a part of the gap that the caller knows of, only helps to decide that.
    """
    system, measured = point.system, _Measured(point)
    equation, eta = system.equation, system.equation.eta

    if (y := point.stand_in) is None:
        residual = measured.residual()
        own, overlap = Defects(0.0, residual.upper / eta), measured.overlap()
        least_residual = residual.lower
    else:
        own, overlap = measured.defects(y), math.inf
        above = (eta * own.u + equation.bracket_bound * own.d) * _UP
        value = min(point.residual_norm.value, above)
        residual, least_residual = Norm(value, above - value), 0.0
    energy = measured.energy_defects()
    error, gap = upper_bounds(energy, own, overlap, eta)
    least_gap = least_residual**2 / (2 * (equation.bracket_bound**2 + eta)) * _DOWN

    with suppress(LimitError):  # the bounds so far hold without these
        guide = point
        if point.wider is not None:
            guide = Point(system, point.wider)
            least_gap = max(least_gap, _minus(measured.least_action, _Measured(guide).most_action))
        if system.witnesses and system.relative(residual.value) > _NEARLY_SOLVED:
            fits = system.witnesses(guide.operator, guide.misfit)
            for count, fitted in enumerate(map(measured.defects, fits), 1):
                before = gap
                for other in (own, energy):
                    error, gap = map(min, (error, gap), upper_bounds(other, fitted, math.inf, eta))
                settled, stalled = gap < 2 * max(least_gap, known_gap), gap > 0.9 * before
                if settled or (stalled and count > 1) or not thorough or count == _MOST_WITNESSES:
                    break

    action = equation.full_action(measured.action)
    doubt = measured.most_action - measured.least_action
    certificate = Certificate(
        residual_norm=residual.value,
        relative_residual=system.relative(residual.value),
        residual_allowance=residual.upper - residual.value,
        action=action,
        relative_action=equation.relative_action(measured.action),
        residual_bound=residual.upper / eta,
        error_bound=min(error, residual.upper / eta),
        action_gap_bound=gap,
        action_gap_lower_bound=least_gap,
        action_allowance=doubt + 16 * UNIT_ROUNDOFF * action,
    )
    return _reconciled(certificate, eta)


def sharpened(own: Certificate, other: Certificate, distance: Norm, eta: float) -> Certificate:
    """Tighten a certificate by that of another operator for the same equation, `distance` away.

    The two gaps differ as the two actions do, and the two errors by at most the distance.
    """
    doubt = own.action_allowance + other.action_allowance
    least_lead, most_lead = own.action - other.action - doubt, own.action - other.action + doubt
    other_gap = min(other.action_gap_bound, _plus(own.action_gap_bound, -least_lead))
    other_error = min(other.error_bound, math.sqrt(2 * max(other_gap, 0.0) / eta) * _UP)
    tighter = replace(
        own,
        error_bound=min(own.error_bound, _plus(distance.upper, other_error)),
        action_gap_bound=min(own.action_gap_bound, _plus(other_gap, most_lead)),
        error_lower_bound=max(own.error_lower_bound, _minus(distance.lower, other_error)),
        action_gap_lower_bound=max(
            own.action_gap_lower_bound, _minus(other.action_gap_lower_bound, -least_lead)
        ),
    )
    return _reconciled(tighter, eta)


def _reconciled(found: Certificate, eta: float) -> Certificate:
    """Pass what is known of the gap to the error, and back, by η‖e‖² ≤ 2·gap ≤ ‖e‖‖R‖."""
    residual, least_gap = eta * found.residual_bound, found.action_gap_lower_bound
    error = min(found.error_bound, math.sqrt(2 * found.action_gap_bound / eta) * _UP)
    least_error = max(found.error_lower_bound, 2 * least_gap / residual * _DOWN if residual else 0)
    return replace(
        found,
        error_bound=error,
        action_gap_bound=min(found.action_gap_bound, error * residual / 2 * _UP),
        error_lower_bound=float(least_error),
        action_gap_lower_bound=max(least_gap, eta * least_error**2 / 2 * _DOWN),
    )


class _Measured:
    """The norms that follow from an iterate, widened by the roundoff of their brackets."""

    def __init__(self, point: Point) -> None:
        self.point, self.space = point, point.system.space
        self.equation = equation = point.system.equation
        # A coefficient of a bracket sums at most one product for each term of h.
        self.gamma, eta = (len(equation.sparse_h) + 4) * UNIT_ROUNDOFF, equation.eta
        self.size = size = self.space.norm(point.operator)
        self.slip = self.gamma * (equation.driving_norm + equation.bracket_bound * size.upper)
        self.misfit = misfit = self.space.norm(point.misfit).widened(self.slip)
        self.action = (misfit.value**2 + eta * size.value**2) / 2
        self.least_action = (misfit.lower**2 + eta * size.lower**2) / 2
        self.most_action = (misfit.upper**2 + eta * size.upper**2) / 2

    def residual(self) -> Norm:
        """Return ‖R‖."""
        inherited = self.equation.bracket_bound * self.slip
        return self.point.residual_norm.widened(inherited + self._roundoff(self.misfit))

    def defects(self, y: Any) -> Defects:
        """Return the defects of a stored witness."""
        size = self.space.norm(y)
        d = self.space.norm(self.space.combine((1.0, self.point.misfit), (-1.0, y)))
        pulled = self.space.norm(self.point.residual_for(y)).widened(self._roundoff(size))
        slip = self.slip + self.gamma * size.upper
        return Defects(d.widened(slip).upper, pulled.upper / self.equation.eta)

    def energy_defects(self) -> Defects:
        """Return the defects of the best multiple of h, for which My = 0 and ⟨MA, y⟩ = 0."""
        dd = _plus(self.misfit.upper**2, -(self.equation.projection_on_h**2))
        return Defects(math.sqrt(max(dd, 0.0)) * _UP, self.size.upper)

    def overlap(self) -> float:
        """Bound ⟨A, −R/η⟩ = ‖A‖² + ⟨MA, G + MA⟩/η from above, by the law of cosines."""
        moved = self.space.norm(self.space.bracket(self.point.operator)).widened(self.slip)
        twice = _plus(moved.upper**2 + self.misfit.upper**2, -(self.equation.driving_norm**2))
        return _plus(self.size.upper**2, twice / (2 * self.equation.eta))

    def _roundoff(self, y: Norm) -> float:
        """Bound the floating-point error of My − ηA."""
        equation = self.equation
        return self.gamma * (equation.bracket_bound * y.upper + equation.eta * self.size.upper)


def _plus(a: float, b: float) -> float:
    """Return at least a + b, even if each of them is a few roundings off."""
    return a + b + 16 * UNIT_ROUNDOFF * (abs(a) + abs(b))


def _minus(a: float, b: float) -> float:
    """Return at most a − b, likewise."""
    return -_plus(-a, b)
