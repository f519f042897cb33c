"""The paper's Figure 4: P_ord and the residual against the CG iterations K and the terms m.

CG runs untruncated. Its m largest terms are refitted, and exponentiated exactly.
"""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main
from support.paper import layer_points, ordered_probabilities, pipeline

from tt_agp import Ramp
from tt_agp.compare.figures import BLUE, GREY, VERMILION, new_figure, shared_legend


def order(sweep: str, n: int, iterations: int, terms: int) -> Rows:
    """Optimise four layers on the ring. The residual is that of the layer at λ = ½."""
    problem = instance(f"ring:{n}")
    results = [pipeline(problem, lam, terms, iterations, None) for lam in layer_points(4)]
    ramp = Ramp(problem, 4, [result.operator for result in results], exponential="exact")
    where = {"sweep": sweep, "iterations": iterations, "terms": terms}
    if sweep == "plain":
        return [{"sweep": sweep} | ordered_probabilities(ramp.plain())]
    residual = results[1].certificate.relative_residual
    return [where | {"residual": residual} | ordered_probabilities(ramp)]


def plan(options: Options) -> Iterator[Task]:
    """Vary K at m = 64, and m at K = 8."""
    n, steps, sizes = 8, list(range(1, 9)), [1, 2, 4, 8, 16, 32, 48, 64, 96]
    if options.quick:
        n, steps, sizes = 4, [1], [8]
    yield from (partial(order, "iterations", n, count, 64) for count in steps)
    yield from (partial(order, "terms", n, 8, count) for count in sizes)
    yield from (
        partial(order, reference, n, 8, 2 * n * (n - 1)) for reference in ("plain", "exact")
    )


def draw(rows: Rows) -> Figure:
    """Put probabilities above residuals."""
    figure, panels = new_figure(2, 2, sharex="col", sharey="row")
    sweeps = dict(groups(rows, "sweep"))
    labels = {"iterations": "CG iterations K, at m = 64", "terms": "terms m, at K = 8"}
    for above, below, (x, label) in zip(panels, panels[2:], labels.items(), strict=False):
        line(above, sweeps[x], x, "local", "local search", color=BLUE, marker="o")
        line(above, sweeps[x], x, "global", "whole box", color=BLUE, marker="x", linestyle=":")
        for name, style in (("exact", "--"), ("plain", "-.")):
            level = sweeps[name][0]["local"]
            above.axhline(level, color=GREY, linestyle=style, label=f"{name}, local search")
        line(below, sweeps[x], x, "residual", color=VERMILION, marker="s")
        below.set(xlabel=label, ylim=(0, 1))
    panels[3].set_xscale("log", base=2)
    panels[3].xaxis.set_major_formatter("{x:g}")
    panels[0].set_ylabel("probability of order")
    panels[2].set_ylabel("relative residual at λ = ½")
    shared_legend(figure, columns=4)
    return figure


EXPERIMENT = Experiment(plan, paper_budgets=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
