"""From tuned shapes to what a user gets: one generator for each layer, with its certificate."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pauli_agp.core.equation import Equation
from pauli_agp.core.solution import EXPLANATIONS, Settings, StopReason
from pauli_agp.qaoa.ansatz.layered import ROLES, LayeredAnsatz, LayerPlan
from pauli_agp.qaoa.budget.shapes import Shapes, midpoints
from pauli_agp.qaoa.circuits.blocks import String, Terms
from pauli_agp.qaoa.potentials import Layer
from pauli_agp.result import solve_equation
from pauli_agp.sparse import PauliBackend


def frozen(
    ansatz: LayeredAnsatz, parameters: np.ndarray, shapes: Shapes
) -> tuple[list[LayerPlan], np.ndarray]:
    """Sum each role's shapes into one, and return the layers and their β, γ and α.

    The circuit stays the same. Each mixer and cost gets the norm of the problem's own, and each
    generator the size at which its action is least.
    """
    sums: dict[tuple[str, int], Terms] = defaultdict(lambda: defaultdict[String, float](float))
    for (role, layer, shape), amplitude in zip(ansatz.amplitudes, parameters, strict=True):
        for string, value in getattr(ansatz.plans[layer], role)[shape].items():
            sums[role, layer][string] += amplitude * value
    merged: list[list[list[Terms]]] = [[] for _ in ansatz.plans]
    amplitudes = []
    for role in ROLES:
        for layer, lam in enumerate(midpoints(ansatz.reps)):
            first, total = getattr(ansatz.plans[layer], role)[0], sums[role, layer]
            idle = not any(total.values())
            total = first if idle else total
            if role == "alpha":
                factor = shapes.fit.best_multiple(total, lam, shapes.eta) if total else 1.0
            else:
                factor = _match(total, first)
            merged[layer].append([{string: factor * value for string, value in total.items()}])
            amplitudes += [0.0 if idle else 1 / factor] if total else []
    plans = [LayerPlan(p.steps, *roles) for p, roles in zip(ansatz.plans, merged, strict=True)]
    return plans, np.array(amplitudes)


def certified_layers(ansatz: LayeredAnsatz, eta: float, pools: Sequence[Layer]) -> list[Layer]:
    """Certify each generator as it stands. `pools` are the backend's solutions, if any."""
    layers = []
    for lam, generator in zip(midpoints(ansatz.reps), ansatz.generators, strict=True):
        equation = Equation.of(*ansatz.problem.path(lam), eta)
        as_it_is = Settings(iterations=0, refit=False)
        result = solve_equation(equation, PauliBackend(len(generator)), as_it_is, initial=generator)
        if not result.converged:
            reason = StopReason.EXTRACTED
            result = replace(result, stop_reason=reason, message=EXPLANATIONS[reason])
        nearest = min(pools, key=lambda pool: abs(pool.lam - lam), default=None)
        layers.append(Layer(lam, result if nearest is None else nearest.solved, result))
    return layers


def _match(terms: Terms, model: Terms) -> float:
    """Return the factor that gives the terms the model's norm, and its side."""
    if not terms:
        return 1.0
    own, wanted = np.transpose([(value, model[string]) for string, value in terms.items()])
    return float(np.copysign(np.linalg.norm(wanted) / np.linalg.norm(own), own @ wanted))
