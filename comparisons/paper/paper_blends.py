"""The paper's Figure 5: the approximation ratio against depth on 20-qubit blends.

A generator has 200 terms, from the paper's pipeline or the adaptive method on either backend.
The paper's Market Split instance is QOBLIB's ms_03_050_002.dat: give it with --market-split.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, line, main
from support.paper import START, layer_points, pipeline

from tt_agp import (
    AGPResult,
    Problem,
    Ramp,
    blend,
    builtin_problem,
    make_backend,
    read_problem,
    solve_agp,
)
from tt_agp.compare.figures import GREEN, GREY, STYLES, new_figure, shared_legend

RAMPS: dict[str, tuple[str, dict]] = {
    "plain": ("plain", {"color": GREY, "marker": "v"}),
    "paper": ("the paper's pipeline", {"color": GREEN, "marker": "^"}),
    "pauli": ("adaptive, Pauli sum", STYLES["pauli"] | {"markersize": 7, "fillstyle": "none"}),
    "tt": ("adaptive, rank-8 train", STYLES["tt"] | {"markersize": 3, "linestyle": "--"}),
}


def generator(problem: Problem, lam: float, kind: str) -> AGPResult:
    """Find one layer's terms."""
    if kind == "paper":
        return pipeline(problem, lam)
    backend = make_backend(kind, **({"max_rank": 8} if kind == "tt" else {"max_terms": 300}))
    return solve_agp(*problem.path(lam), backend=backend).extract(200)


def ratio(source: str | Path, epsilon: float, reps: int, kind: str) -> Rows:
    """Optimise one ramp, as the circuit of rotations that would run."""
    from_file = isinstance(source, Path)
    problem = blend(
        read_problem(source) if from_file else builtin_problem(str(source)), 1 - epsilon
    )
    ramp = Ramp(problem, reps)
    random = ramp.approximation_ratio([0, 0])
    if kind == "plain":
        optimum = ramp.optimise()
    else:
        plain = ramp.optimise(start=START)
        generators = [generator(problem, lam, kind).operator for lam in layer_points(reps)]
        ramp = Ramp(problem, reps, generators)
        optimum = ramp.optimise(plain=plain)
    name = Path(source).name if from_file else f"generated {source}"
    gates = ramp.circuit(optimum.parameters).count_ops()["cx"]
    where = {"instance": f"{name}, ε = {epsilon:.2f}", "reps": reps, "ramp": kind, "cx": gates}
    return [where | {"ratio": ramp.approximation_ratio(optimum.parameters), "random": random}]


def plan(options: Options) -> Iterator[Task]:
    """Take the paper's four instances. One layer has no generator, so it is the plain ramp."""
    n, depths, epsilons = (5, [2], [0.9]) if options.quick else (20, [1, 2, 4, 8], [0.9, 0.95])
    if options.market_split is None:
        print(f"No --market-split file: generating the instance split:{n}.", file=sys.stderr)
    for source in (f"maxcut:{n}", options.market_split or f"split:{n}"):
        for epsilon, reps in ((epsilon, reps) for epsilon in epsilons for reps in depths):
            kinds = RAMPS if reps > 1 else ["plain"]
            yield from (partial(ratio, source, epsilon, reps, kind) for kind in kinds)


def draw(rows: Rows) -> Figure:
    """Give each instance a panel."""
    figure, panels = new_figure(2, 2, sharex=True, sharey=True)
    for axes, (name, runs) in zip(panels, groups(rows, "instance"), strict=False):
        first = [row for row in runs if row["reps"] == 1]
        for kind, depths in groups(runs, "ramp"):
            points = depths if kind == "plain" else first + depths
            line(axes, points, "reps", "ratio", RAMPS[kind][0], **RAMPS[kind][1])
        axes.axhline(1, color="black", linestyle="--", linewidth=0.8, label="optimum")
        axes.axhline(runs[0]["random"], color=GREY, linestyle=":", label="random sampling")
        axes.set_title(name, parse_math=False)
        axes.set(xlabel="layers p", ylabel="approximation ratio")
        axes.label_outer()
    shared_legend(figure)
    return figure


EXPERIMENT = Experiment(plan, paper_blends=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
