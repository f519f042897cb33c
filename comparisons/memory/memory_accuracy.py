"""Action and proved error against stored bytes and peak memory, for eight kinds of problem."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main

from tt_agp import builtin_problem, compare_backends
from tt_agp.compare.figures import STYLES, log_axes, new_figure, shared_legend
from tt_agp.compare.frontier import FORMATS

LABELS = {"action": "relative action Φ(A)/Φ(0)", "error": "proved ‖A − A*‖/‖A*‖"}
OWN_MIXERS = ("heisenberg", "rydberg")  # which are left as they are built

Budgets = list[int] | None


def sweep(title: str, spec: str, metric: str, eta: float, ranks: Budgets, terms: Budgets) -> Rows:
    """Compare the backends on one problem."""
    problem = builtin_problem(spec) if spec.startswith(OWN_MIXERS) else instance(spec)
    extracted = 200 if metric == "action" else None
    found = compare_backends(
        problem, eta=eta, metric=metric, ranks=ranks, terms=terms, extract_terms=extracted
    )
    title = f"{title}, n = {found.num_qubits}" + (f", η = {eta:g}" if metric == "error" else "")
    shared = {"title": title, "problem": spec, "metric": metric, "eta": eta}
    return [shared | asdict(row) | {"verdict": found.verdict} for row in found.rows]


def plan(options: Options) -> Iterator[Task]:
    """Take the default budgets, and go on where one format would otherwise end early.

    Errors are compared at a larger η, at which these budgets prove something.
    """
    ranks = [2, 3, 4, 6, 8, 12, 16, 24]
    terms = [40, 160, 640, 2560, 5120, 10240, 20480]
    cases: list[tuple[str, str, float, Budgets, Budgets]] = [
        ("Ising chain", "chain:100", 0.01, [2, 3, 4, 6, 8], None),
        ("Chain in a field", "mixed:20", 1.0, ranks, [*terms, 40960]),
        ("Heisenberg chain", "heisenberg:20", 10.0, ranks, terms),
        ("Rydberg chain", "rydberg:20", 1.0, ranks, terms),
        ("Square lattice", "lattice:4x5", 10.0, ranks, terms),
        ("Sparse MaxCut", "maxcut:20,probability=0.15", 1.0, ranks, terms),
        ("Dense MaxCut", "maxcut:16,probability=1", 10.0, None, terms[:-1]),
        ("Market Split", "split:20", 10.0, None, terms),
    ]
    fewer = [4, 6, 8, 12], [160, 640, 2560, 5120]  # a proof takes twice the budget
    if options.quick:
        fewer = [2, 12], [4, 40]
        cases = [("Heisenberg chain", "heisenberg:4", 1.0, *fewer)]
    for title, spec, _, *budgets in cases:
        yield partial(sweep, title, spec, "action", 1e-3, *budgets)
    for title, spec, eta, *_ in cases:
        yield partial(sweep, title, spec, "error", eta, *fewer)


def draw(rows: Rows, metric: str = "action", memory: str = "stored") -> Figure:
    """Give each problem a panel."""
    figure, panels = new_figure(2, 4)
    chosen = [row for row in rows if row["metric"] == metric]
    for axes, (title, sweep) in zip(panels, groups(chosen, "title"), strict=False):
        for name, solves in groups(sweep, "backend"):
            columns = f"{memory}_bytes", f"relative_{metric}"
            line(axes, solves, *columns, FORMATS[name], **STYLES[name])
        axes.set(title=title, xlabel=f"{memory} bytes", ylabel=LABELS[metric])
        if axes.lines:
            log_axes(axes, x="B", y="")
        else:
            axes.text(0.5, 0.5, "no bound is below 1", ha="center")
            axes.set(xticks=[], yticks=[])
    shared_legend(figure)
    return figure


def draw_peaks(rows: Rows) -> Figure:
    """Draw the action against the memory that the solves took."""
    return draw(rows, memory="peak")


def draw_errors(rows: Rows) -> Figure:
    """Draw the proved error against the stored bytes."""
    return draw(rows, metric="error")


EXPERIMENT = Experiment(plan, memory=draw, memory_peak=draw_peaks, memory_error=draw_errors)

if __name__ == "__main__":
    main(EXPERIMENT)
