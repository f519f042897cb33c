"""The approximation ratio against two-qubit gates: plain ramps, the paper's ansatz, and ours."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main
from support.paper import layer_points, pipeline

from tt_agp import Ramp, run_qaoa
from tt_agp.compare.figures import GREEN, GREY, STYLES, log_axes, new_figure, shared_legend

CURVES: dict[str, tuple[str, dict]] = {
    "plain": ("plain ramp", {"color": GREY, "marker": "v"}),
    "paper": ("the paper's ansatz, 200 terms", {"color": GREEN, "marker": "^"}),
    "standard": ("standard QAOA, all angles tuned", STYLES["pauli"]),
    "counterdiabatic": ("fused layers within a budget", STYLES["tt"]),
}


def at_depth(spec: str, kind: str, reps: int) -> Rows:
    """Optimise a plain ramp, or the paper's."""
    problem = instance(spec)
    ramp = Ramp(problem, reps)
    if kind == "paper":
        ramp = Ramp(problem, reps, [pipeline(problem, lam).operator for lam in layer_points(reps)])
    best = ramp.optimise().parameters
    gates, error = ramp.circuit(best).count_ops()["cx"], 1 - ramp.approximation_ratio(best)
    return [{"problem": spec, "circuit": kind, "reps": reps, "cx": gates, "error": error}]


def within_budget(spec: str, budget: int) -> Rows:
    """Let `run_qaoa` spend a budget of gates."""
    run, rows = run_qaoa(instance(spec), max_two_qubit_gates=budget, shots=0), []
    for kind in ("standard", "counterdiabatic"):
        best = getattr(run, kind)
        found = {"reps": best.reps, "cx": best.two_qubit_gates}
        rows.append(
            {"problem": spec, "circuit": kind} | found | {"error": 1 - best.approximation_ratio}
        )
    return rows


def plan(options: Options) -> Iterator[Task]:
    """Take a blend, which suits the method, and a pure MaxCut."""
    specs, budgets = ["blend:16", "maxcut:12"], [300, 600, 1200]
    depths = {"plain": [2, 4, 6, 8, 12, 16, 24, 32], "paper": [2, 3, 4, 6]}
    if options.quick:
        specs, budgets, depths = ["blend:4"], [30], {"plain": [2], "paper": [2]}
    for spec in specs:
        yield from (partial(at_depth, spec, kind, p) for kind in depths for p in depths[kind])
        yield from (partial(within_budget, spec, budget) for budget in budgets)


def draw(rows: Rows) -> Figure:
    """Give each problem a panel."""
    figure, panels = new_figure(1, 2)
    for axes, (spec, runs) in zip(panels, groups(rows, "problem"), strict=False):
        for kind, points in groups(runs, "circuit"):
            line(axes, points, "cx", "error", CURVES[kind][0], **CURVES[kind][1])
        axes.set(title=spec, xlabel="CX gates", ylabel="1 − approximation ratio")
        log_axes(axes, x="", y="")
    shared_legend(figure, columns=2)
    return figure


EXPERIMENT = Experiment(plan, gates=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
