"""SVD against randomised rounding: the error, time and memory of rounding the product BA."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main

from tt_agp import make_backend, solve_agp
from tt_agp.compare.figures import BLUE, GREEN, log_axes, new_figure, shared_legend
from tt_agp.compare.memory import measure

ROUNDINGS = {"svd": {"color": GREEN, "marker": "^"}, "randomised": {"color": BLUE, "marker": "o"}}


def round_product(spec: str, rank: int) -> Rows:
    """Apply B to a train, and round back to that train's rank in both ways."""
    backend = make_backend("tt", max_rank=rank)
    result = solve_agp(*instance(spec).path(0.5), backend=backend, iterations=3)
    rows = []
    for rounding in ROUNDINGS:
        space = make_backend("tt", max_rank=rank, rounding=rounding).prepare(result.equation, 0.0)
        a = space.embed(result.operator)
        product = space.combine((-1.0, space.bracket(space.bracket(a))), (result.equation.eta, a))
        rounded, seconds, peak = measure(partial(space.truncate, product))
        lost = space.norm(space.combine((1.0, product), (-1.0, rounded))).value
        cost = {"error": lost / space.norm(product).value, "seconds": seconds, "peak_bytes": peak}
        rows.append({"problem": spec, "rank": rank, "rounding": rounding} | cost)
    return rows


def plan(options: Options) -> Iterator[Task]:
    """Take one problem whose B has low ranks, and one whose B has high ranks."""
    specs, ranks = ("mixed:40", "blend:12"), [4, 8, 12, 16]
    if options.quick:
        specs, ranks = ("mixed:6", "blend:6"), [2]
    return (partial(round_product, spec, rank) for spec in specs for rank in ranks)


def draw(rows: Rows) -> Figure:
    """Give each problem a row of panels."""
    figure, panels = new_figure(2, 3, sharex=True)
    columns = {"error": ("relative error", ""), "seconds": ("time", "s")}
    columns["peak_bytes"] = ("peak memory", "B")
    cells = [(*group, column) for group in groups(rows, "problem") for column in columns]
    for axes, (spec, runs, column) in zip(panels, cells, strict=True):
        for rounding, ranks in groups(runs, "rounding"):
            line(axes, ranks, "rank", column, rounding.replace("svd", "SVD"), **ROUNDINGS[rounding])
        axes.set(title=spec, xlabel="rank", ylabel=columns[column][0])
        axes.set_xticks([row["rank"] for row in runs])
        log_axes(axes, y=columns[column][1])
    shared_legend(figure)
    return figure


EXPERIMENT = Experiment(plan, rounding=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
