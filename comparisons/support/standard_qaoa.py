"""Standard QAOA with all its angles tuned, by a search that is independent of the product's."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.optimize import minimize

from pauli_agp.qaoa.ansatz.layered import LayerPlan
from pauli_agp.qaoa.circuits.blocks import Route, terms_of
from pauli_agp.qaoa.ramp import FusedRamp
from tt_agp import Problem

_FIRST_GAMMAS = (0.1, 0.3, 1.0)


def standard_qaoa(problem: Problem, route: Route) -> Iterator[tuple[FusedRamp, np.ndarray]]:
    """Yield the circuit on this route and its angles, with one layer, two layers, and so on.

    Each depth descends from the angles before it, interpolated, and from a linear ramp.
    """
    shapes = [terms_of(problem.mixer)], [terms_of(problem.cost)]
    angles = np.empty((2, 0))
    for reps in count(1):
        plans = [LayerPlan(route.steps[:: -1 if k % 2 else 1], *shapes) for k in range(reps)]
        ramp = FusedRamp(problem, plans, layout=route.layout)
        times = (np.arange(reps) + 0.5) / reps
        if reps == 1:
            starts = [np.array([0.4, gamma * ramp.units[1]]) for gamma in _FIRST_GAMMAS]
        else:
            before = np.linspace(0, 1, reps - 1)
            stretched = [np.interp(np.linspace(0, 1, reps), before, row) for row in angles]
            linear = [0.7 * (1 - times), 0.9 * times * ramp.units[-1]]
            starts = [np.ravel(stretched), np.ravel(linear)]
        slope = ramp.engine.energy_and_gradient
        found = (minimize(slope, start, jac=True, method="L-BFGS-B", tol=1e-7) for start in starts)
        angles = min(found, key=lambda result: result.fun).x.reshape(2, reps)
        yield ramp, angles.ravel()
