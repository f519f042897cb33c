"""The paper's Figure 3: P_ord against depth and η, with exact potentials and exponentials."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main
from support.paper import gaps, layer_points, ordered_probabilities

from tt_agp import Ramp, make_backend, solve_agp
from tt_agp.compare.figures import BLUE, GREY, new_figure, shared_legend


def order(panel: str, n: int, reps: int, eta: float) -> Rows:
    """Optimise both ramps on the ring."""
    problem, exact = instance(f"ring:{n}"), make_backend("pauli", max_terms=None)
    solved = [solve_agp(*problem.path(lam), eta, backend=exact) for lam in layer_points(reps)]
    ramp = Ramp(problem, reps, [result.operator for result in solved], exponential="exact")
    where = {"panel": panel, "qubits": n, "reps": reps, "root_eta": eta**0.5}
    return [
        where | {"ramp": "plain"} | ordered_probabilities(ramp.plain()),
        where | {"ramp": "counterdiabatic"} | ordered_probabilities(ramp),
    ]


def plan(options: Options) -> Iterator[Task]:
    """Take the paper's sizes and depths."""
    sizes, depths, powers = (
        [8, 9, 10],
        [1, 2, 4],
        [-6, -4, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2],
    )
    if options.quick:
        sizes, depths, powers = [4], [1, 2], [-3, 1]
    yield from (partial(order, "depth", n, reps, 1e-3) for n in sizes for reps in depths)
    yield from (partial(order, "eta", sizes[len(sizes) // 2], 2, 10.0**power) for power in powers)


def draw(rows: Rows) -> Figure:
    """Give each size a panel, and η the last."""
    figure, panels = new_figure(2, 2, sharey=True)
    parts = dict(groups(rows, "panel"))
    cells = [(runs, "reps") for _, runs in groups(parts["depth"], "qubits")]
    for axes, (runs, x) in zip(panels, [*cells, (parts["eta"], "root_eta")], strict=False):
        for (ramp, points), color in zip(groups(runs, "ramp"), (GREY, BLUE), strict=True):
            curve = partial(line, axes, points, x, color=color)
            curve("local", f"{ramp}, local search", marker="s" if ramp == "plain" else "o")
            curve("global", f"{ramp}, whole box", marker="x", linestyle=":")
        n = runs[0]["qubits"]
        axes.set(ylabel="probability of order", ylim=(0, 1.03))
        if x == "reps":
            axes.set(title=f"n = {n}", xlabel="layers p", xticks=[row[x] for row in runs])
            continue
        axes.set(title=f"n = {n}, p = 2", xlabel="√η (in units of J)", xscale="log")
        for name, style in (("splitting", "--"), ("outer_gap", "-.")):
            label = f"{name.replace('_', ' ')} at λ = ½"
            axes.axvline(gaps(n, 0.5)[0][name], color="black", ls=style, lw=0.8, label=label)
    shared_legend(figure)
    return figure


EXPERIMENT = Experiment(plan, paper_order=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
