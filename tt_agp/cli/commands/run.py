"""`tt-agp run`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pauli_agp.errors import InputError
from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation
from tt_agp.cli.screen import Screen
from tt_agp.cli.source import Source, reads_problem

if TYPE_CHECKING:
    from pauli_agp.core.protocol import Backend
    from pauli_agp.problems import Problem
    from pauli_agp.qaoa import QAOARun
    from tt_agp.cli.run_files import Files

# Without any of these, the paper's circuits are followed by ours for the plain ramp's gate count.
_SHAPING = ("reps", "max_terms", "max_two_qubit_gates", "max_two_qubit_depth", "device")
_FOR_THE_PAPER = ("eta", "selection", "method", "iterations")


@reads_problem
def run(
    source: Source,
    reps: Annotated[
        int | None, Option(metavar="N", min=1, help="The layers.  [default: 4, or by the budget]")
    ] = None,
    max_terms: Annotated[
        int | None, Option(metavar="N", min=1, help="The most terms in a layer.  [default: 200]")
    ] = None,
    max_two_qubit_gates: Annotated[
        int | None, Option(metavar="N", min=0, help="Find the best circuits within N such gates.")
    ] = None,
    max_two_qubit_depth: Annotated[
        int | None, Option(metavar="N", min=0, help="Find the best circuits within this depth.")
    ] = None,
    device: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Build the circuits for line:N, grid:RxC, heavy-hex:D, a file of couplings, "
            "or a fake backend such as FakeFez.",
        ),
    ] = None,
    tune_for: Annotated[
        str,
        Option(metavar="NAME", help="mean, best for the best shots, or auto: best if constrained."),
    ] = "auto",
    eta: Annotated[
        float | None,
        Option(metavar="X", help="The regularisation.  [default: 0.001, or by the budget]"),
    ] = None,
    backend: o.Backend = "tt",
    max_rank: o.MaxRank = None,
    working_terms: Annotated[
        str | None,
        Option(metavar="N", help="The most terms in a Pauli solve, or none.  [default: 1024]"),
    ] = None,
    max_weight: o.MaxWeight = None,
    selection: o.Selection = "action",
    method: o.Method = "adaptive",
    iterations: o.Iterations = None,
    simulator: Annotated[
        str, Option(metavar="NAME", help="Aer's method: auto, statevector or matrix_product_state.")
    ] = "auto",
    search: Annotated[
        str,
        Option(
            metavar="NAME",
            help="Tune on the statevector engine, a tensor network, a small proxy problem or "
            "Aer's estimator: auto, engine, network, proxy or estimator.",
        ),
    ] = "auto",
    max_bond: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            help="The largest bond of a matrix product state.  [default: 32, or less if slow]",
        ),
    ] = None,
    objective_range: Annotated[
        tuple[float, float] | None,
        Option(metavar="BEST WORST", help="Gives a ratio where these cannot be found."),
    ] = None,
    shots: Annotated[int, Option(metavar="N", min=0, help="Samples of each circuit, or 0.")] = 4096,
    seed: o.Seed = 0,
    circuit: Annotated[
        Path | None, Option(metavar="FILE", help="Write the counterdiabatic circuit: OpenQASM 3.")
    ] = None,
    measured_circuit: Annotated[
        Path | None, Option(metavar="FILE", help="Write it with its measurements, for a sampler.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Save the run, for `decode`.")
    ] = None,
    counts: Annotated[
        Path | None, Option(metavar="FILE", help="Write the shots of each circuit: CSV.")
    ] = None,
    plot: o.Plot = None,
    jobs: o.Jobs = 1,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Tune plain and counterdiabatic QAOA circuits, and simulate them."""
    with invocation(json, quiet, max_memory, backend) as screen:
        from tt_agp.cli import inputs, run_files
        from tt_agp.cli.devices import parse_device

        files = run_files.Files(output, circuit, measured_circuit, counts, plot)
        inputs.check_outputs(screen, files, inputs=[*source.files, device], plot=plot)
        is_chosen = (backend, max_rank, working_terms) != ("tt", None, None)
        if working_terms is None and backend != "tt" and max_terms is not None:
            working_terms = inputs.enough_terms(max_terms)
        _run(
            screen,
            inputs.problem(source),
            inputs.backend(backend, max_rank, working_terms, max_weight, seed, jobs),
            is_chosen,
            files,
            jobs,
            reps=reps,
            max_terms=max_terms,
            max_two_qubit_gates=max_two_qubit_gates,
            max_two_qubit_depth=max_two_qubit_depth,
            device=None if device is None else parse_device(device),
            tune_for=tune_for,
            eta=eta,
            max_weight=max_weight,
            selection=selection,
            method=method,
            iterations=iterations,
            simulator=simulator,
            search=search,
            max_bond=max_bond,
            objective_range=objective_range,
            shots=shots,
            seed=seed,
        )


def _run(
    screen: Screen,
    problem: "Problem",
    backend: "Backend",
    is_chosen: bool,
    files: "Files",
    jobs: int,
    **options: Any,
) -> None:
    """Run QAOA, and deliver whatever is finished."""
    from pauli_agp.parallel import process_pool
    from pauli_agp.qaoa import Progress, run_qaoa
    from tt_agp.qaoa import warn_if_unused

    if not options["shots"] and (files.counts or files.plot):
        raise InputError("--counts and --plot show the shots, and --shots is 0. Take some.")
    began = time.perf_counter()
    runs: list[QAOARun] = []
    try:
        with screen.progress("starting") as advance, process_pool(jobs) as pool:

            def note(now: Progress) -> None:
                stage = f"{now.stage}, within the same gates" if runs else now.stage
                advance(stage, now.done, now.total, "" if now.total else f"step {now.done}")

            options |= {"backend": backend, "executor": pool, "callback": note}
            runs.append(run_qaoa(problem, **options))
            if is_chosen:
                warn_if_unused(backend, runs[0])
            if all(options[name] is None for name in _SHAPING):
                options = {name: options[name] for name in options if name not in _FOR_THE_PAPER}
                options["max_two_qubit_gates"] = runs[0].plain.two_qubit_gates
                runs.append(run_qaoa(problem, **options))
    except BaseException as stop:
        partial = getattr(stop, "partial", None)
        if partial is not None and (partial.plain or isinstance(stop, KeyboardInterrupt)):
            runs.append(partial)
        raise
    finally:
        if runs:
            _deliver(screen, files, time.perf_counter() - began, *runs)


def _deliver(
    screen: Screen,
    files: "Files",
    seconds: float,
    result: "QAOARun",
    same_gates: "QAOARun | None" = None,
) -> None:
    from tt_agp.cli import run_files, run_report

    try:
        if screen.leads:
            run_files.write_files(result, run_report.outcomes_of(result), files)
    finally:
        document = run_report.document(result, same_gates, seconds)
        screen.report(document, run_report.parts(result, same_gates, seconds))
