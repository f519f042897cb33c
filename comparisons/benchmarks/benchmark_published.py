"""Our circuits at 100 to 156 qubits, beside the best published QAOA at equal gates and depth.

Every energy is checked by a simulator that had no part in the tuning, which needs the extras
`quimb` and `peers`.
"""

import time
from functools import partial
from typing import Any, NamedTuple

from support.benchmarking import Options, chosen, main
from support.confirmation import propagated_energy, quimb_energy
from support.controls import product_circuit
from support.experiment import RESULTS

from pauli_agp.core.equation import split_identity
from pauli_agp.qaoa import Answers
from pauli_agp.qaoa.evaluators.network import NetworkEvaluator
from tt_agp import Outcome, Problem, QAOARun, builtin_problem, read_problem, run_qaoa
from tt_agp.compare.figures import (
    GREEN,
    GREY,
    STYLES,
    log_axes,
    new_figure,
    save_figure,
    shared_legend,
)
from tt_agp.compare.memory import measure


class Case(NamedTuple):
    """A published instance.

    Attributes:
        gates: The CX gates of a published layer, whose depth is 6.
        published: The figure of standard QAOA with all its angles tuned, by its number of layers.
        reps: The numbers of published layers whose gates and depth we take as budgets.
        whole: What a cut is divided by, if the figure is a cut fraction and no ratio.
        stand_in: A small problem for a quick run.
    """

    gates: int
    published: dict[int, float]
    reps: tuple[int, ...]
    whole: int | None
    stand_in: str


# The QAOA Parameter Setting benchmark (arXiv:2606.05311), and Wurtz and Lykov's fixed angles.
HEAVY_HEX = {
    1: 0.7521,
    2: 0.8207,
    3: 0.8602,
    4: 0.8868,
    5: 0.9036,
    6: 0.9164,
    8: 0.9336,
    10: 0.9436,
}
REGULAR = {1: 0.6925, 2: 0.7559, 3: 0.7924, 4: 0.8169}
CASES = {
    "heavyhex144": Case(328, HEAVY_HEX, (1, 2, 3, 5, 10), None, "heavy-hex:12"),
    "regular100": Case(300, REGULAR, (1, 2, 3), 150, "regular:8"),
}
UNSEEN = {
    "heavy-hex:156,seed=11": 1056,
    "heavy-hex:156,seed=12,fields=1": 1056,
    "regular:120,seed=13": 1080,
    "regular:120,seed=14,weighted=1,fields=1": 1080,
}


def timed_run(
    problem: Problem, gates: int, shots: int = 0, **options: Any
) -> tuple[QAOARun, Outcome, float]:
    """Return a run, its standard QAOA and its seconds."""
    start = time.perf_counter()
    run = run_qaoa(problem, max_two_qubit_gates=gates, shots=shots, **options)
    assert run.standard is not None
    return run, run.standard, time.perf_counter() - start


def confirmed_energy(run: QAOARun, *, short_loops: bool = False) -> float:
    """Return our circuit's energy from quimb, or where loops matter from Pauli propagation."""
    ours = run.counterdiabatic
    if short_loops:
        energy = propagated_energy(ours.ramp, ours.parameters, cutoff=1e-3)
    else:
        energy = quimb_energy(ours.ramp, ours.parameters)
    return run.scale * energy + split_identity(run.problem.cost)[1]


def figures_of(run: QAOARun, whole: int | None = None, *, short_loops: bool) -> list[float]:
    """Return the figure of standard QAOA, ours, the error of ours, and its confirmation."""
    assert run.energy_range is not None
    assert run.standard is not None
    low, high = run.energy_range
    ours, check = run.counterdiabatic, confirmed_energy(run, short_loops=short_loops)
    energies = run.standard.energy, ours.energy, high - ours.energy_error, check
    return [(high - energy) / (whole or high - low) for energy in energies]


def cells(run: QAOARun, figures: list[float], seconds: float) -> str:
    """Return the end of a table's row."""
    standard, ours, error, check = figures
    outcome = run.counterdiabatic
    size = f"{outcome.reps}, {outcome.two_qubit_gates:,}, {outcome.two_qubit_depth}"
    return f"{standard:.4f} | {ours:.4f} ± {error:.4f} | {check:.4f} | {size} | {seconds:.0f} |"


def published(options: Options) -> None:
    """Run the published instances at the published gates and depths, and draw the errors."""
    print(
        "| case | CX, depth | published | standard | ours | check | layers, CX, depth | seconds |"
    )
    figure, panels = new_figure(1, 2)
    for axes, name in zip(panels, chosen(options, *CASES), strict=False):
        case, rows = CASES[name], []
        file = options.cases / f"{name}.mc"
        problem = builtin_problem(case.stand_in) if options.quick else read_problem(file)
        for reps in case.reps[: 1 if options.quick else None]:
            gates, depth = reps * case.gates, 6 * reps
            run, _, seconds = timed_run(problem, gates, max_two_qubit_depth=depth)
            short_loops = case.whole is not None and not options.quick
            rows.append(figures_of(run, case.whole, short_loops=short_loops))
            start = f"| `{name}` | {gates:,}, {depth} | {case.published[reps]:.4f}"
            print(start, "|", cells(run, rows[-1], seconds), flush=True)
        spent = [reps * case.gates for reps in case.published]
        errors = [1 - value for value in case.published.values()]
        axes.plot(spent, errors, label="published QAOA", color=GREY, marker="v", markersize=4)
        budgets = [reps * case.gates for reps in case.reps[: len(rows)]]
        style: dict[str, Any] = {"color": GREEN, "marker": "^", "markersize": 4}
        axes.plot(budgets, [1 - row[0] for row in rows], label="standard QAOA, our gates", **style)
        axes.plot(budgets, [1 - row[1] for row in rows], label="tt-agp", **STYLES["tt"])
        quantity = "cut fraction" if case.whole else "approximation ratio"
        axes.set(title=name, xlabel="CX gates", ylabel=f"1 − {quantity}")
        log_axes(axes, x="", y="")
    shared_legend(figure, columns=3)
    RESULTS.mkdir(exist_ok=True)
    save_figure(figure, path := RESULTS / f"published{'-quick' * options.quick}.png")
    print(path)


def controls(options: Options) -> None:
    """Set the circuits of three published layers' size beside what needs no quantum computer."""
    print(
        "| case | standard | ours | no two-qubit gate | greedy descent | standard, polished "
        "| ours, polished | weight cut from our shots |"
    )
    for name in chosen(options, *CASES):
        case, file = CASES[name], options.cases / f"{name}.mc"
        problem = builtin_problem(case.stand_in) if options.quick else read_problem(file)
        gates = 30 if options.quick else 3 * case.gates
        run, standard, _ = timed_run(problem, gates, shots=4096, max_two_qubit_depth=18)
        assert run.energy_range is not None
        assert run.classical is not None
        ours, (low, high) = run.counterdiabatic, run.energy_range
        unit = high - low if options.quick else case.whole or high - low
        product = product_circuit(problem, NetworkEvaluator()).optimum.energy
        means = [standard.energy, ours.energy, product]
        cells = [f"{(high - energy) / unit:.4f}" for energy in means]
        polished = (one.decode(one.counts, polish=True) for one in (standard, ours))
        sampled: list[Answers | Outcome] = [run.classical, *polished]
        for one in sampled:  # the mean, and then the best
            best = problem.objective_of_energy(one.best_objective or 0.0)
            cells.append(f"{(high - one.energy) / unit:.4f} ({(high - best) / unit:.4f})")
        print(f"| `{name}` | {' | '.join(cells)} | {ours.discarded_weight:.2g} |", flush=True)


def unseen(options: Options) -> None:
    """Run instances that had no part in the design, in the gates and depth of three layers."""
    print("| problem | standard | ours | check | layers, CX, depth | seconds |")
    for spec, gates in ({"heavy-hex:12,fields=1": 40} if options.quick else UNSEEN).items():
        run, _, seconds = timed_run(builtin_problem(spec), gates, max_two_qubit_depth=18)
        print(f"| `{spec}` |", cells(run, figures_of(run, short_loops=False), seconds), flush=True)


def files(options: Options) -> None:
    """Run Kipu's cubic instance if it is among the cases, and a dense Market Split if given."""
    if (file := options.cases / "hubo1_marrakesh.json").exists():
        run, standard, seconds = timed_run(read_problem(file, domain="spin"), 1100, shots=4096)
        ours = run.counterdiabatic
        print(f"{file.name}, {seconds:.0f} s: standard {standard!r}, ours {ours!r}")
        print(f"quimb's energy {confirmed_energy(run):.2f}, best sample {ours.best_objective}")
        print(f"of the shots, {ours.optimum_probability} have the least energy {run.energy_range}")
    if options.market_split:
        run, standard, seconds = timed_run(read_problem(options.market_split), 5000)
        print(f"{options.market_split.name}, {seconds:.0f} s: standard {standard!r}")
        print(f"ours {run.counterdiabatic!r}")


def scale(options: Options) -> None:
    """Time whole runs on glasses of 100 and of 1,000 qubits, at equal depth and gates a qubit."""
    for qubits in (12, 14) if options.quick else (100, 1000):
        problem, gates = builtin_problem(f"heavy-hex:{qubits}"), 7 * qubits
        found = measure(partial(timed_run, problem, gates, max_two_qubit_depth=18))
        run, standard, seconds = found.value
        ratios = [o.approximation_ratio or 0 for o in (standard, run.counterdiabatic)]
        cost = f"{seconds:.1f} s and {(found.peak_bytes or 0) / 1e6:.0f} MB"
        print(
            f"{qubits} qubits: {cost}; standard {ratios[0]:.4f}, ours {ratios[1]:.4f}", flush=True
        )


if __name__ == "__main__":
    main(published=published, controls=controls, unseen=unseen, files=files, scale=scale)
