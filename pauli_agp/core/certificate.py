"""Bounds on the distance from any operator A to the solution A*.

With y = G + MA and R = My − ηA, the error is A − A* = −B⁻¹R, and B ≥ η gives ‖R‖/η.

A second bound needs no residual. On an eigenvector of M with eigenvalue iω, the error is fA + gy,
with f = η/(ω² + η) and |g| = |ω|/(ω² + η). As (f − ½)² + η|g|² = ¼, Cauchy-Schwarz puts the error
within ½√(‖A‖² + ‖y‖²/η) = ½√(2Φ/η) of A/2. So ‖A − A*‖ ≤ ½‖A‖ + ½√(2Φ/η), which is never above
‖A‖ + ‖y‖/(2√η) or √(2Φ/η).
"""

import math
from dataclasses import dataclass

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
    equation, eta = system.equation, system.equation.eta
    size, misfit = system.space.norm(point.operator), system.space.norm(point.misfit)
    residual = point.residual_norm
    action = (misfit.value**2 + eta * size.value**2) / 2

    # A coefficient of a bracket sums at most one product for each term of h.
    gamma = (len(equation.h) + 4) * UNIT_ROUNDOFF
    reach = equation.bracket_bound
    misfit_error = gamma * (equation.dh_norm + reach * _upper(size))
    residual_error = reach * misfit_error + gamma * (reach * _upper(misfit) + eta * _upper(size))

    residual_above = _upper(residual) + residual_error
    action_above = ((_upper(misfit) + misfit_error) ** 2 + eta * _upper(size) ** 2) / 2
    action_bound = (_upper(size) + math.sqrt(2 * action_above / eta)) / 2
    return Certificate(
        residual_norm=residual.value,
        relative_residual=system.relative(residual.value),
        residual_allowance=residual_above - residual.value,
        action=system.full_action(action),
        relative_action=system.relative_action(action),
        residual_bound=residual_above / eta,
        error_bound=min(residual_above / eta, action_bound),
        action_gap_bound=min(residual_above**2 / (2 * eta), action_above),
    )


def _upper(norm: Norm) -> float:
    """The top of a norm's range, raised past the roundoff of the few operations above."""
    return (norm.value + norm.allowance) * (1 + 16 * UNIT_ROUNDOFF)
