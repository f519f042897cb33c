"""Why a gauge potential helps: a fast sweep of a short Ising chain, evolved exactly."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.linalg import expm_multiply
from support.experiment import Experiment, Options, Rows, Task, line, main

from pauli_agp.problems import chain
from tt_agp import make_backend, solve_path
from tt_agp.compare.figures import BLUE, GREEN, GREY, VERMILION, new_figure

DURATION = 1.0


def sweep(sites: int, steps: int) -> Rows:
    """Evolve with no potential, with its 2n − 2 best terms, and with all of its terms."""
    problem, middles = chain(sites), (np.arange(steps) + 0.5) / steps
    whole = solve_path(problem, middles, backend=make_backend("pauli", max_terms=None))
    # The state is even under flipping all spins, and so are the only levels that it can reach.
    half = np.eye(2**sites)[:, : 2 ** (sites - 1)]
    even = (half + half[::-1]) / np.sqrt(2)
    states = dict.fromkeys(("none", "few", "all"), np.full(2**sites, 2 ** (-sites / 2)))
    rows = []
    for step, result in enumerate(whole):
        lam = (step + 1) / steps
        levels, vectors = np.linalg.eigh(even.T @ problem.path(lam)[0].to_matrix().real @ even)
        row = {"lam": lam, "gap": levels[1] - levels[0]}
        row |= {"middle": middles[step], "norm": result.operator.norm()}
        potentials = {"few": result.extract(2 * sites - 2).operator, "all": result.operator}
        for name, state in states.items():
            generator = DURATION * result.equation.h
            if name in potentials:
                generator += potentials[name].to_qiskit()
            states[name] = expm_multiply(-1j / steps * generator.to_matrix(True), state)
            row[name] = abs(even @ vectors[:, 0] @ states[name]) ** 2
        rows.append(row)
    return rows


def plan(options: Options) -> Iterator[Task]:
    """One chain is enough."""
    yield partial(sweep, *((4, 10) if options.quick else (8, 50)))


def draw(rows: Rows) -> Figure:
    """Draw the gap and the norm, and beside them the weight left in the ground state."""
    figure, (path, weights) = new_figure(1, 2)
    line(path, rows, "lam", "gap", "gap", color=GREY)
    line(path, rows, "middle", "norm", "‖A‖", color=VERMILION, linestyle="--")
    line(weights, rows, "lam", "all", "all of A", color=BLUE)
    line(weights, rows, "lam", "few", "its 2n − 2 best terms", color=GREEN, linestyle="--")
    line(weights, rows, "lam", "none", "no potential", color=GREY, linestyle=":")
    path.set(xlabel="λ", ylim=(0, None), title="along the path")
    weights.set(xlabel="λ", ylabel="weight in the ground state", title="in a fast sweep")
    path.legend(frameon=False, loc="upper right")
    weights.legend(frameon=False, loc="lower left")
    return figure


EXPERIMENT = Experiment(plan, background=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
