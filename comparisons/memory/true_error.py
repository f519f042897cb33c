"""The true error of each format against its bytes, beside the best that those bytes could hold."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from qiskit.quantum_info import SparsePauliOp
from support.experiment import Experiment, Options, Rows, Task, groups, line, main
from support.fermions import FreeChain, relative_error

from tt_agp import PauliTrain, Problem, builtin_problem, dense_agp, make_backend, solve_agp
from tt_agp.compare.figures import BLUE, VERMILION, log_axes, new_figure, shared_legend

FORMATS = {"tt": ("train", "max_rank", BLUE), "pauli": ("Pauli sum", "max_terms", VERMILION)}
WAYS = {
    "default": {"marker": "o", "linestyle": "-"},
    "targeted": {"marker": "x", "linestyle": "none"},
    "best": {"linestyle": ":"},
}
OUT_OF_REACH = 1e-12  # a target under which a solve gives the least error that it can


def exactly(family: str, size: int, lam: float, eta: float) -> tuple[Problem, PauliTrain]:
    """Return a problem and its A*, from free fermions or from dense matrices."""
    if family == "tilted field":
        problem = builtin_problem(f"mixed:{size}")
        matrix = dense_agp(*problem.path(lam), eta=eta)
        return problem, PauliTrain.from_qiskit(SparsePauliOp.from_operator(matrix, 1e-14, 0))
    uneven = np.random.default_rng(0).uniform(0.4, 1.0, size - 1)
    couplings: dict[str, Any] = {"Ising": (1.0,), "uneven Ising": (uneven,), "XY": (1.0, 0.5)}
    chain = FreeChain.of(size, *couplings[family])
    return chain.problem, chain.train(lam, eta)


def measure(family: str, size: int, lam: float, eta: float, name: str, budget: int) -> Rows:
    """Solve at one budget, by default and for a target, and cut A* to that budget."""
    problem, exact = exactly(family, size, lam, eta)
    backend = make_backend(name, **{FORMATS[name][1]: budget})
    solve = partial(solve_agp, *problem.path(lam), eta, backend=backend)
    best = exact.round(budget).train if name == "tt" else exact.largest_terms(budget).terms
    operators = solve().operator, solve(target_error=OUT_OF_REACH).operator, best
    case = {"problem": f"{family}, {size} sites, λ = {lam}, η = {eta:g}", "format": name}
    return [
        case | {"budget": budget, "way": way, "bytes": a.nbytes, "error": relative_error(a, exact)}
        for way, a in zip(WAYS, operators, strict=True)
    ]


def plan(options: Options) -> Iterator[Task]:
    """Take two even chains, whose A* has low ranks, and two whose A* has not."""
    cases = [(family, 40, 0.35, 1e-3) for family in ("Ising", "XY", "uneven Ising")]
    cases.append(("tilted field", 8, 0.5, 0.1))
    budgets = {"tt": [4, 6, 8, 12, 16], "pauli": [100, 200, 400, 800, 1400]}
    if options.quick:
        cases, budgets = [("Ising", 12, 0.35, 1e-3)], {"tt": [5], "pauli": [60]}
    for case in cases:
        yield from (partial(measure, *case, name, k) for name in budgets for k in budgets[name])


def draw(rows: Rows) -> Figure:
    """Give each problem a panel."""
    problems = list(groups(rows, "problem"))
    figure, panels = new_figure(-(-len(problems) // 2), min(len(problems), 2))
    for axes, (title, runs) in zip(panels, problems, strict=False):
        for name, own in groups(runs, "format"):
            label, _, colour = FORMATS[name]
            for way, points in groups(own, "way"):
                line(axes, points, "bytes", "error", f"{label}, {way}", color=colour, **WAYS[way])
        axes.set(title=title, xlabel="stored size", ylabel="‖A − A*‖/‖A*‖")
        log_axes(axes, x="B", y="")
    shared_legend(figure)
    return figure


EXPERIMENT = Experiment(plan, true_error=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
