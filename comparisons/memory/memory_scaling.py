"""The bytes that each format needs for a fixed relative residual, as the qubits grow.

Unlike the action, the residual has no floor that moves with the size.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main

from tt_agp import make_backend, solve_agp
from tt_agp.compare.figures import STYLES, log_axes, new_figure, shared_legend
from tt_agp.compare.frontier import FORMATS, Cost, cost_at

RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24)
TERMS_PER_QUBIT = tuple(2**k for k in range(11))


def climb(title: str, spec: str, target: float, name: str) -> Rows:
    """Raise the budget until the target is met, and interpolate. Unmet, it leaves a blank."""
    problem = instance(spec)
    n, points = problem.num_qubits, []
    sums = [{"max_terms": n * count} for count in TERMS_PER_QUBIT]
    for budget in [{"max_rank": rank} for rank in RANKS] if name == "tt" else sums:
        backend = make_backend(name, **budget)
        result = solve_agp(*problem.path(0.5), backend=backend)
        # The paper's method always takes the residual's exact norm, even after no steps.
        as_it_is: dict[str, Any] = {
            "initial": result,
            "method": "cg",
            "iterations": 0,
            "refit": False,
        }
        exact = (
            solve_agp(*problem.path(0.5), backend=backend, **as_it_is) if name == "tt" else result
        )
        points.append(Cost(exact.certificate.relative_residual, result.operator.nbytes, None))
        if cost := cost_at(points, target):
            break
    found = {"stored_bytes": cost.stored_bytes, "basis": cost.basis} if cost else {}
    where = {"title": title, "problem": spec, "qubits": n, "residual": target, "backend": name}
    return [where | found]


def plan(options: Options) -> Iterator[Task]:
    """Set each family a target that both formats can afford."""
    sparse = [f"maxcut:{n},probability={3 / (n - 1):.3f}" for n in (12, 16, 20, 24, 28)]
    lattices = [f"lattice:{size}" for size in ("3x3", "3x4", "4x4", "4x5", "5x5")]
    families = [
        ("Ising chain", 0.03, [f"chain:{n}" for n in (10, 30, 100, 300)]),
        ("Chain in a field", 0.16, [f"mixed:{n}" for n in (10, 20, 40, 80)]),
        ("Square lattice", 0.35, lattices),
        ("Sparse MaxCut", 0.35, sparse),
        ("Dense MaxCut", 0.5, [f"maxcut:{n},probability=1" for n in (10, 12, 14, 16)]),
        ("Market Split", 0.45, [f"split:{n}" for n in (12, 16, 20)]),
    ]
    if options.quick:
        families = [("Ising chain", 0.2, ["chain:4", "chain:6"])]
    for title, target, specs in families:
        yield from (partial(climb, title, spec, target, name) for spec in specs for name in FORMATS)


def draw(rows: Rows) -> Figure:
    """Give each family a panel."""
    figure, panels = new_figure(2, 3)
    for axes, (title, family) in zip(panels, groups(rows, "title"), strict=False):
        for name, sizes in groups(family, "backend"):
            line(axes, sizes, "qubits", "stored_bytes", FORMATS[name], **STYLES[name])
        title = f"{title}, residual {family[0]['residual']}"
        axes.set(title=title, xlabel="qubits", ylabel="stored bytes")
        log_axes(axes, x="", y="B")
    shared_legend(figure)
    return figure


EXPERIMENT = Experiment(plan, memory_scaling=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
