"""Accuracy against stored bytes and against peak memory, for six kinds of problem."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main

from tt_agp.compare import compare_backends
from tt_agp.compare.figures import STYLES, log_axes, new_figure, shared_legend
from tt_agp.compare.frontier import FORMATS


def sweep(title: str, spec: str, ranks: list[int] | None, terms: list[int] | None) -> Rows:
    """Compare the backends on one problem."""
    found = compare_backends(instance(spec), ranks=ranks, terms=terms)
    shared = {"title": f"{title}, n = {found.num_qubits}", "problem": spec}
    return [shared | asdict(row) | {"verdict": found.verdict} for row in found.rows]


def plan(options: Options) -> Iterator[Task]:
    """Take the default budgets, and go on where one format would otherwise end early."""
    if options.quick:
        yield partial(sweep, "Ising chain", "chain:6", [2, 4], [8, 32])
        yield partial(sweep, "Market Split", "split:5", [2, 4], [8, 32])
        return
    ranks = [2, 3, 4, 6, 8, 12, 16, 24]
    terms = [40, 160, 640, 2560, 5120, 10240, 20480]
    yield partial(sweep, "Ising chain", "chain:100", [2, 3, 4, 6, 8], None)
    yield partial(sweep, "Chain in a field", "mixed:20", ranks, [*terms, 40960])
    yield partial(sweep, "Square lattice", "lattice:4x5", ranks, terms)
    yield partial(sweep, "Sparse MaxCut", "maxcut:20,probability=0.15", ranks, terms)
    yield partial(sweep, "Dense MaxCut", "maxcut:16,probability=1", None, terms[:-1])
    yield partial(sweep, "Market Split", "split:20", None, terms)


def draw(rows: Rows, column: str = "stored_bytes", label: str = "stored bytes") -> Figure:
    """Give each problem a panel."""
    figure, panels = new_figure(2, 3)
    for axes, (title, sweep) in zip(panels, groups(rows, "title"), strict=False):
        for name, solves in groups(sweep, "backend"):
            line(axes, solves, column, "relative_action", FORMATS[name], **STYLES[name])
        axes.set(title=title, xlabel=label, ylabel="relative action Φ(A)/Φ(0)")
        log_axes(axes, x="B", y="")
    shared_legend(figure)
    return figure


def draw_peaks(rows: Rows) -> Figure:
    """Draw the same against the memory that the solves took."""
    return draw(rows, "peak_bytes", "peak bytes while solving")


EXPERIMENT = Experiment(plan, memory=draw, memory_peak=draw_peaks)

if __name__ == "__main__":
    main(EXPERIMENT)
