"""What can be proved about an operator A, however it was found. `duality` has the proof."""

import math
from dataclasses import dataclass

from pauli_agp.core.duality import Defects, upper_bounds
from pauli_agp.core.equation import UNIT_ROUNDOFF
from pauli_agp.core.protocol import Norm
from pauli_agp.core.system import Point


@dataclass(frozen=True)
class Certificate:
    """How good an operator is. The bounds include every allowance for rounding.

    Attributes:
        residual_norm: ‖b − BA‖, untruncated, as computed.
        relative_residual: That norm over ‖b‖.
        residual_allowance: The most by which the true norm can exceed the computed one.
        action: Φ(A) = ½‖G + MA‖² + ½η‖A‖².
        relative_action: Φ(A)/Φ(0).
        residual_bound: ‖R‖/η, the paper's bound on ‖A − A*‖.
        error_bound: The sharpest bound on ‖A − A*‖ that we can prove.
        action_gap_bound: A bound on Φ(A) − Φ(A*).
    """

    residual_norm: float
    relative_residual: float
    residual_allowance: float
    action: float
    relative_action: float
    residual_bound: float
    error_bound: float
    action_gap_bound: float


def certify(point: Point) -> Certificate:
    """Bound the error of an iterate, however it was found."""
    system = point.system
    space, equation, eta = system.space, system.equation, system.equation.eta
    # A coefficient of a bracket sums at most one product for each term of h.
    gamma, reach = (len(equation.h) + 4) * UNIT_ROUNDOFF, equation.bracket_bound
    size = space.norm(point.operator)
    slip = gamma * (equation.dh_norm + reach * size.upper)
    misfit = space.norm(point.misfit).widened(slip)
    action = (misfit.value**2 + eta * size.value**2) / 2

    if (y := point.stand_in) is None:
        y_norm, distance = misfit, Norm(0.0)
        residual = pulled = point.residual_norm.widened(
            reach * slip + gamma * (reach * misfit.upper + eta * size.upper)
        )
    else:
        y_norm = space.norm(y)
        distance = space.norm(space.combine((1.0, point.misfit), (-1.0, y)))
        distance = distance.widened(slip + gamma * y_norm.upper)
        pulled = space.norm(point.residual_for(y))
        pulled = pulled.widened(gamma * (reach * y_norm.upper + eta * size.upper))
        above = pulled.upper + reach * distance.upper
        value = min(point.residual_norm.value, above)
        residual = Norm(value, above - value)

    error, gap = upper_bounds(
        Defects(misfit.upper, size.upper),
        Defects(distance.upper, pulled.upper / eta),
        math.inf,
        eta,
    )
    return Certificate(
        residual_norm=residual.value,
        relative_residual=system.relative(residual.value),
        residual_allowance=residual.upper - residual.value,
        action=equation.full_action(action),
        relative_action=equation.relative_action(action),
        residual_bound=residual.upper / eta,
        error_bound=min(error, residual.upper / eta),
        action_gap_bound=gap,
    )
