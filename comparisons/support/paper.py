"""The recipes of Cipolla and Durastante that several scripts follow."""

import warnings

import numpy as np
from scipy.sparse.linalg import eigsh

from support.experiment import Rows, instance
from tt_agp import AGPResult, Backend, ConvergenceWarning, Problem, Ramp, make_backend, solve_agp

# The paper names no start for its plain search. This one leads to the optimum that it reports.
START = (0.5, 0.5)


def layer_points(reps: int) -> list[float]:
    """Return λ for each layer that has a generator."""
    return [layer / reps for layer in range(1, reps)]


def gaps(n: int, lam: float) -> Rows:
    """Find the lowest levels for each parity of the spin flip, which keeps the doublet apart."""
    matrix = instance(f"ring:{n}").path(lam)[0].to_matrix(sparse=True).real
    half = 2 ** (n - 1)
    same, flipped = matrix[:half, :half], matrix[:half, : half - 1 : -1]
    start = np.random.default_rng(0).normal(size=half)
    sectors = [eigsh(same + sign * flipped, 2, which="SA", v0=start)[0] for sign in (1, -1)]
    splitting, outer, _ = np.diff(np.sort(np.concatenate(sectors)))
    return [{"qubits": n, "lam": lam, "splitting": splitting, "outer_gap": outer}]


def algorithm_1(
    problem: Problem, lam: float, backend: Backend, iterations: int = 30, eta: float = 1e-3
) -> AGPResult:
    """Run truncated CG as printed. That it diverges is a finding here, and needs no warning."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        h, dh = problem.path(lam)
        return solve_agp(
            h, dh, eta, backend=backend, method="cg", iterations=iterations, refit=False
        )


def pipeline(
    problem: Problem, lam: float, terms: int = 200, iterations: int = 30, working: int | None = 300
) -> AGPResult:
    """Run Algorithm 1 on `working` terms, keep the `terms` largest, and refit them."""
    solved = algorithm_1(problem, lam, make_backend("pauli", max_terms=working), iterations)
    return solved.extract(terms, selection="magnitude")


def ordered_probabilities(ramp: Ramp) -> dict[str, float]:
    """Return P_ord at the optimum of the paper's local search, and at that of the whole box."""
    plain = ramp.plain().optimise(start=START)
    local = plain if ramp.generators is None else ramp.optimise(start=[*plain.parameters, 0.0])
    optima = {"local": local, "global": min(local, ramp.optimise(), key=lambda found: found.energy)}
    return {
        search: float(ramp.probabilities(optimum.parameters)[[0, -1]].sum())
        for search, optimum in optima.items()
    }
