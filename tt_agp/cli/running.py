"""The work of `run`."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import RenderableType

from pauli_agp.core.protocol import Backend
from pauli_agp.errors import Interrupted
from pauli_agp.files import write_csv, write_text
from pauli_agp.limits import format_bytes
from pauli_agp.parallel import process_pool
from pauli_agp.problems import Problem
from pauli_agp.qaoa import Outcome, Progress, QAOARun, run_qaoa
from tt_agp.cli import inputs
from tt_agp.cli.screen import Screen, cell, printable, table
from tt_agp.cli.solving import summary
from tt_agp.compare import figures

_KINDS = ("plain", "counterdiabatic")
_LINES = {"plain": (figures.VERMILION, "--"), "counterdiabatic": (figures.BLUE, "-")}
_ROWS = {
    "reps": "layers",
    "two_qubit_gates": "two-qubit gates",
    "approximation_ratio": "approximation ratio",
    "optimum_probability": "probability of the optimum",
    "energy": "energy",
    "objective": "mean objective",
    "best_objective": "best sampled objective",
}
_LAYER_COLUMNS = ("relative action", "terms kept", "their action", "error bound")
_DETAILS = ("evaluations", "best_bits", "best_assignment", "approximate", "discarded_weight")


class Files(NamedTuple):
    """What a run is to write."""

    circuit: Path | None
    counts: Path | None
    plot: Path | None


def run(
    screen: Screen, problem: Problem, backend: Backend, files: Files, jobs: int, **options: Any
) -> None:
    """Run QAOA, and deliver whatever is finished."""
    began = time.perf_counter()
    try:
        with screen.progress("starting") as advance, process_pool(jobs) as pool:

            def note(now: Progress) -> None:
                advance(*now, "" if now.total else f"step {now.done}")

            result = run_qaoa(problem, backend=backend, executor=pool, callback=note, **options)
    except Interrupted as stop:
        _deliver(screen, stop.partial, files, time.perf_counter() - began)
        raise
    _deliver(screen, result, files, time.perf_counter() - began)


def _deliver(screen: Screen, result: QAOARun, files: Files, seconds: float) -> None:
    outcomes = {kind: outcome for kind in _KINDS if (outcome := getattr(result, kind))}
    try:
        if screen.leads:
            _write(result, outcomes, files)
    finally:
        screen.report(_document(result, outcomes, seconds), _tables(result, outcomes, seconds))


def _document(result: QAOARun, outcomes: dict[str, Outcome], seconds: float) -> dict[str, Any]:
    return {
        "problem": inputs.describe(result.problem),
        "seconds": seconds,
        "scale": result.scale,
        "energy_range": result.energy_range,
        "layers": [
            {"lam": one.lam, "solved": summary(one.solved), "generator": summary(one.generator)}
            for one in result.layers
        ],
        **dict.fromkeys(_KINDS),
        **{
            kind: {name: getattr(outcome, name) for name in (*_ROWS, *_DETAILS)}
            | {"parameters": _parameters(outcome)}
            for kind, outcome in outcomes.items()
        },
    }


def _parameters(outcome: Outcome) -> dict[str, float]:
    return dict(zip(outcome.ramp.parameter_names, outcome.parameters.tolist(), strict=True))


def _tables(
    result: QAOARun, outcomes: dict[str, Outcome], seconds: float
) -> Iterator[RenderableType]:
    yield f"{inputs.headline(result.problem)}; {seconds:.1f} s"
    if result.layers:
        is_train = hasattr(result.layers[0].solved.operator, "cores")
        yield table(
            ["λ", "train" if is_train else "Pauli sum", *_LAYER_COLUMNS],
            (
                [
                    f"{layer.lam:.3g}",
                    format_bytes(layer.solved.operator.nbytes),
                    layer.solved.certificate.relative_action,
                    len(layer.generator.operator),
                    layer.generator.certificate.relative_action,
                    layer.generator.certificate.error_bound,
                ]
                for layer in result.layers
            ),
        )
    if not outcomes:
        return
    rows = {row: [getattr(one, name) for one in outcomes.values()] for name, row in _ROWS.items()}
    parameters = [_parameters(outcome) for outcome in outcomes.values()]
    if parameters[0].keys() <= parameters[-1].keys():  # amplitudes for each layer are left to JSON
        rows |= {name: [entry.get(name) for entry in parameters] for name in parameters[-1]}
    yield table(["", *outcomes], ([name, *row] for name, row in rows.items()))
    for kind, outcome in outcomes.items():
        if outcome.approximate:
            weight = cell(outcome.discarded_weight)
            yield f"The {kind} figures are approximate: the simulator cut a weight of {weight}."
    problem = result.problem
    best = min(outcomes.values(), key=lambda one: problem.objective_of_energy(one.best_objective))
    yield "Best sample: " + " ".join(
        f"{'x' if isinstance(name, int) else ''}{name}={cell(value)}"
        for name, value in best.best_assignment.items()
    )


def _write(result: QAOARun, outcomes: dict[str, Outcome], files: Files) -> None:
    problem = result.problem
    if files.circuit is not None and "counterdiabatic" in outcomes:
        write_text(files.circuit, outcomes["counterdiabatic"].qasm())
    if files.counts is not None and outcomes:
        names = problem.assignment([0] * problem.num_qubits)
        rows = (
            [kind, shots, problem.objective(bits), *problem.assignment(bits).values()]
            for kind, outcome in outcomes.items()
            for bits, shots in _samples(outcome)
        )
        write_csv(files.counts, ["circuit", "shots", "objective", *map(str, names)], rows)
    if files.plot is not None and outcomes:
        _plot(files.plot, problem, outcomes)


def _samples(outcome: Outcome) -> list[tuple[list[int], int]]:
    """Each sampled list of bits with its shots. Qiskit's keys have qubit 0 last."""
    return [([int(bit) for bit in reversed(key)], shots) for key, shots in outcome.counts.items()]


def _plot(path: Path, problem: Problem, outcomes: dict[str, Outcome]) -> None:
    """Draw, for each circuit, the share of its shots that reach each objective."""
    figure, (axes,) = figures.new_figure(1, 1)
    for kind, outcome in outcomes.items():
        bits, shots = zip(*_samples(outcome), strict=True)
        colour, style = _LINES[kind]
        axes.ecdf(
            [problem.objective(sample) for sample in bits],
            shots,
            complementary=problem.sense == "maximise",
            color=colour,
            linestyle=style,
            label=f"{kind}, {outcome.two_qubit_gates:,} CX",
        )
    axes.set_title(printable(problem.name), parse_math=False, usetex=False)
    axes.set(xlabel=f"objective, to {problem.sense}", ylabel="share of shots this good")
    figures.shared_legend(figure)
    figures.save_figure(figure, path)
