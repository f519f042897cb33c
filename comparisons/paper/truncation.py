"""Top-m truncation against rounding in the paper's CG, and both against the adaptive method.

The Pauli sum gets as many terms as fit in the bytes of the train. An adaptive train's
residuals are random estimates, and so they jump about.
"""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main
from support.paper import algorithm_1

from tt_agp import PauliSum, make_backend, solve_agp
from tt_agp.compare.figures import BLUE, GREEN, VERMILION, log_axes, new_figure, shared_legend

CURVES = {
    "CG, top m": (VERMILION, "--", ""),
    "CG, SVD rounding": (GREEN, "-.", ""),
    "CG, randomised rounding": (BLUE, ":", ""),
    "adaptive, Pauli sum": (VERMILION, "-", "s"),
    "adaptive, tensor train": (BLUE, "-", "o"),
}


def histories(spec: str, rank: int, iterations: int) -> Rows:
    """Run the five methods at one size."""
    problem = instance(spec)
    h, dh = problem.path(0.5)
    train = make_backend("tt", max_rank=rank, rounding="randomised")
    swept = solve_agp(h, dh, backend=train, iterations=iterations)
    terms = swept.operator.nbytes * len(h) // PauliSum.from_qiskit(h).nbytes
    sparse = make_backend("pauli", max_terms=terms)
    results = [
        algorithm_1(problem, 0.5, sparse, iterations),
        algorithm_1(problem, 0.5, make_backend("tt", max_rank=rank, rounding="svd"), iterations),
        algorithm_1(problem, 0.5, train, iterations),
        solve_agp(h, dh, backend=sparse, iterations=iterations),
        swept,
    ]
    return [
        {"problem": spec, "rank": rank, "terms": terms, "method": method} | asdict(step)
        for method, result in zip(CURVES, results, strict=True)
        for step in result.history
    ]


def plan(options: Options) -> Iterator[Task]:
    """Take budgets that are too small for the exact solution."""
    if options.quick:
        return iter([partial(histories, "mixed:6", 3, 4)])
    cases = [("ring:32", 4), ("mixed:20", 8), ("blend:12", 8)]
    return (partial(histories, spec, rank, 30) for spec, rank in cases)


def draw(rows: Rows) -> Figure:
    """Put actions above residuals. A run that diverges leaves its panel at the top."""
    figure, panels = new_figure(2, 3, sharex=True)
    for column, (spec, runs) in enumerate(groups(rows, "problem")):
        panels[column].set_title(f"{spec}, rank {runs[0]['rank']} or {runs[0]['terms']:,} terms")
        panels[column + 3].set_xlabel("iteration")
        for axes, metric in zip(panels[column::3], ("action", "residual"), strict=True):
            for method, steps in groups(runs, "method"):
                style = dict(zip(("color", "linestyle", "marker"), CURVES[method], strict=True))
                line(axes, steps, "iteration", f"relative_{metric}", method, **style)
            axes.set_ylabel(f"relative {metric}")
            axes.set_ylim(0.8 * min(step[f"relative_{metric}"] for step in runs), 2)
            log_axes(axes, y="")
    shared_legend(figure, columns=5)
    return figure


EXPERIMENT = Experiment(plan, truncation=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
