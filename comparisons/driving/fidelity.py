"""The fidelity of an infinitely fast drive against the length of the chain, for each potential."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, line, main

from tt_agp import PauliSum, Problem, builtin_problem, drive, make_backend
from tt_agp.compare.figures import BLUE, GREEN, GREY, VERMILION, new_figure, shared_legend

STYLES: dict[str, dict[str, Any]] = {
    "undriven": {"color": GREY, "marker": "."},
    "first order": {"color": GREEN, "marker": "^"},
    "uniform fit": {"color": VERMILION, "marker": "x", "linestyle": ":"},
    "ground fit": {"color": VERMILION, "marker": "s"},
    "train": {"color": BLUE, "marker": "o"},
}
# The sites of a control, and the lengths. A Heisenberg chain has one ground state if it is even,
# and a Rydberg chain has room for its crystal if it is odd.
FAMILIES = {
    "chain:{},field=0.3": (2, (4, 8, 12, 18, 24)),
    "heisenberg:{}": (3, (4, 8, 12)),
    "rydberg:{}": (2, (5, 9, 13)),
}


def first_order(problem: Problem) -> dict[str, Any]:
    """Return the options of `drive` for the best multiple of i[H, ∂H/∂λ], a constant operator."""
    mixer, cost = map(PauliSum.from_qiskit, (problem.mixer, problem.cost))
    return {"controls": [mixer.bracket(cost)], "weighting": "uniform"}


def carry(family: str, sites: int, kind: str, reach: int, steps: int, rank: int) -> Rows:
    """Drive one chain by one kind of potential. The first order also reports the undriven state."""
    problem = builtin_problem(family.format(sites))
    options: dict[str, dict[str, Any]] = {
        "first order": first_order(problem),
        "uniform fit": {"controls": reach, "weighting": "uniform"},
        "ground fit": {"controls": reach, "weighting": "ground"},
        "train": {"backend": make_backend("tt", max_rank=rank)},
    }
    found = drive(problem, steps=steps, **options[kind])
    row = {"family": family.format("N"), "sites": sites}
    rows = [row | {"potential": kind, "fidelity": found.fidelity, "error": found.fidelity_error}]
    undriven = row | {"potential": "undriven", "fidelity": found.undriven_fidelity}
    return [undriven, *rows] if kind == "first order" else rows


def plan(options: Options) -> Iterator[Task]:
    """Give every potential the same steps and the same η."""
    families = {"chain:{},field=0.3": (2, (3, 4))} if options.quick else FAMILIES
    steps, rank = (8, 4) if options.quick else (20, 12)
    for family, (reach, lengths) in families.items():
        for sites in lengths:
            for kind in list(STYLES)[1:]:
                yield partial(carry, family, sites, kind, reach, steps, rank)


def draw(rows: Rows) -> Figure:
    """Give each family a panel."""
    families = list(groups(rows, "family"))
    figure, panels = new_figure(1, len(families), sharey=True)
    for axes, (family, runs) in zip(panels, families, strict=True):
        for kind, points in groups(runs, "potential"):
            line(axes, points, "sites", "fidelity", kind, **STYLES[kind])
        axes.set(title=family, xlabel="sites", xticks=sorted({run["sites"] for run in runs}))
    panels[0].set(ylabel="fidelity with the last ground state", ylim=(-0.03, 1.03))
    shared_legend(figure, len(STYLES))
    return figure


EXPERIMENT = Experiment(plan, fidelity=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
