"""The paper's Figure 2: the ring's doublet splitting and outer gap, and the window for √η."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, line, main
from support.paper import gaps

from tt_agp.compare.figures import BLUE, VERMILION, new_figure, shared_legend


def plan(options: Options) -> Iterator[Task]:
    """The paper names no λ, so take the critical point and two in the ordered phase."""
    sizes = (4, 6) if options.quick else range(4, 15)
    return (partial(gaps, n, lam) for lam in (0.5, 0.6, 0.75) for n in sizes)


def draw(rows: Rows) -> Figure:
    """Give each λ a panel."""
    figure, panels = new_figure(1, 3, sharey=True)
    for axes, (lam, sizes) in zip(panels, groups(rows, "lam"), strict=True):
        line(axes, sizes, "qubits", "outer_gap", "outer gap E₂ − E₁", color=BLUE, marker="o")
        line(axes, sizes, "qubits", "splitting", "splitting E₁ − E₀", color=VERMILION, marker="s")
        x, low, high = ([row[key] for row in sizes] for key in ("qubits", "splitting", "outer_gap"))
        axes.fill_between(x, low, high, color="0.5", alpha=0.15, lw=0, label="window for √η")
        axes.axhline(1e-3**0.5, color="black", linestyle="--", label="√η at η = 0.001")
        axes.set(title=f"λ = {lam}", xlabel="qubits", ylabel="energy (in units of J)", yscale="log")
        axes.label_outer()
    shared_legend(figure, columns=4)
    return figure


EXPERIMENT = Experiment(plan, paper_gaps=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
