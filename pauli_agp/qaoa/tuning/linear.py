"""The search for a linear ramp's two or three parameters, in the paper's box from −π to π.

A scan picks the basins, and descents find their minima.
"""

import math
from itertools import product

import numpy as np
from scipy.stats import qmc

from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.tuning.landscape import Landscape, Optimum
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner

# Ramps that are nearly adiabatic, in the ansatz's units: β by γ, and β, γ by α.
_GENTLE_PLAIN = tuple(product((0.3, 0.55, 0.8), (0.4, 0.8, 1.3)))
_GENTLE_COUNTERDIABATIC = tuple(
    (*ramp, alpha) for ramp in ((0.25, 0.4), (0.5, 0.75), (0.72, 1.05)) for alpha in (0.3, 0.7, 1.3)
)
_WIDEST_GAMMA = 4.5  # in those units; beyond it the cost layers only scramble the state


def tune_ramp(tuner: Tuner, ramp: Ansatz, plain: Optimum | None = None) -> Tuned:
    """Tune a plain ramp, or a counterdiabatic one if the plain ramp's optimum is given."""
    kind = "plain" if plain is None else "counterdiabatic"
    landscape = tuner.landscape(kind, ramp)
    if plain is None:
        search_plain(landscape)
    else:
        search_counterdiabatic(landscape, plain)
    return tuner.conclude(kind, Tuned(ramp, landscape.optimum()))


def search_plain(landscape: Landscape, seconds: float = effort.RAMP_SCAN, least: int = 48) -> None:
    """Descend from the best gentle ramp, and from the best points of a scan of the box."""
    landscape.descend(landscape.rank(landscape.units * _GENTLE_PLAIN)[0].parameters)
    _explore(landscape, landscape.affordable(seconds, least, 400))


def search_counterdiabatic(landscape: Landscape, plain: Optimum) -> None:
    """Descend from the best gentle ramps, and from the plain optimum as the paper does."""
    gentle = landscape.rank(landscape.units * _GENTLE_COUNTERDIABATIC)
    count = landscape.affordable(effort.RAMP_SCAN, 0, 200)
    for start in gentle[: 1 + count // 50]:
        landscape.descend(start.parameters)
    landscape.descend(np.append(plain.parameters, 0.0))
    _explore(landscape, count if count >= 100 else 0)


def _explore(landscape: Landscape, count: int) -> None:
    if not count:
        return
    reach = np.full(len(landscape.units), math.pi)
    reach[1] = min(math.pi, _WIDEST_GAMMA * landscape.units[1])
    points = (2 * qmc.Halton(len(reach), scramble=False).random(count + 1)[1:] - 1) * reach
    # With real Hamiltonians, (−β, −γ) gives the complex conjugate of the state.
    if _is_real(landscape.ansatz):
        points[:, 1] = np.abs(points[:, 1])
    for start in landscape.rank(points)[: 1 + count // 40]:
        landscape.descend(start.parameters)


def _is_real(ansatz: Ansatz) -> bool:
    paulis = ansatz.cost.paulis + ansatz.mixer.paulis
    return ansatz.initial_state is None and not ((paulis.x & paulis.z).sum(axis=1) % 2).any()
