"""One inequality, which bounds the distance from A to the solution A* through any witness y.

Put d = G + MA − y and u = A − My/η. Write e = A − A*, and w = G + MA* − y. The solution has
M(G + MA*) = ηA*, so d = Me + w and ηu = ηe + Mw. Since Mᵀ = −M, the terms in w cancel from

    ⟨Me, d⟩ + η⟨e, u⟩ = ‖Me‖² + η‖e‖²,

and completing the squares gives

    ‖Me − d/2‖² + η‖e − u/2‖² = (‖d‖² + η‖u‖²)/4.

So in the norm √(‖Me‖² + η‖e‖²), whose square is twice the action gap, the error lies on a sphere
through zero, of diameter √(‖d‖² + η‖u‖²). Dropping the first square puts e in a ball about u/2:

    Φ(A) − Φ(A*) ≤ ½‖d‖² + ½η‖u‖²,        ‖A − A*‖ ≤ ½‖u‖ + ½√(‖u‖² + ‖d‖²/η).

The misfit y = G + MA gives the paper's ‖R‖/η, and y = 0 gives a bound that needs no residual. The
best witness is the misfit of A*, for which the bound on the gap is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from pauli_agp.core.equation import UNIT_ROUNDOFF

# Shares of the way from one witness to another, dense near both ends.
_SHARES = 1 / (1 + 2 ** np.linspace(-40, 40, 641))
_S = 1 - np.concatenate([[0.0, 1.0], _SHARES])
_T = 1 - _S  # so that the two add up to 1 exactly


class Defects(NamedTuple):
    """Upper bounds on ‖d‖ and ‖u‖ for one witness."""

    d: float
    u: float


def upper_bounds(
    first: Defects, second: Defects, overlap: float, eta: float
) -> tuple[float, float]:
    """Bound the error and the action gap by the best witnesses on the line between two.

    Args:
        first: The defects of one witness.
        second: Those of another.
        overlap: An upper bound on the inner product of their u.
        eta: The regularisation.
    """
    s, t = _S, _T
    overlap = min(overlap, first.u * second.u) if math.isfinite(overlap) else first.u * second.u
    with np.errstate(over="ignore", invalid="ignore"):
        squares, cross = (s * first.u) ** 2 + (t * second.u) ** 2, 2 * s * t * overlap
        uu = np.maximum(squares + cross, 0.0) + 8 * UNIT_ROUNDOFF * (squares + abs(cross))
        dd = (s * first.d + t * second.d) ** 2
        errors, gaps = (np.sqrt(uu) + np.sqrt(uu + dd / eta)) / 2, (dd + eta * uu) / 2
    return _least(errors), _least(gaps)


def _least(bounds: np.ndarray) -> float:
    """The least of the bounds that did not overflow, raised past their roundoff."""
    return float(np.fmin.reduce(bounds, initial=np.inf)) * (1 + 16 * UNIT_ROUNDOFF)
