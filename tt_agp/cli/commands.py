"""The commands and their options. Each imports its work only once it runs."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option, Typer, echo

from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation
from tt_agp.cli.source import Source, reads_problem

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            echo(f"tt-agp {version('tt-agp')}")
        except PackageNotFoundError:
            echo("tt-agp, from a source tree that is not installed")
        raise Exit


@app.callback()
def _tt_agp(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Certified adiabatic gauge potentials, and the counterdiabatic QAOA circuits that use them."""


@app.command()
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
        from tt_agp.cli import inputs, running
        from tt_agp.cli.devices import parse_device

        files = running.Files(circuit, counts, plot)
        inputs.check_outputs(screen, files, inputs=[*source.files, device], plot=plot)
        if working_terms is None and backend != "tt" and max_terms is not None:
            working_terms = inputs.enough_terms(max_terms)
        running.run(
            screen,
            inputs.problem(source),
            inputs.backend(backend, max_rank, working_terms, max_weight, seed, jobs),
            files,
            jobs,
            reps=reps,
            max_terms=max_terms,
            max_two_qubit_gates=max_two_qubit_gates,
            max_two_qubit_depth=max_two_qubit_depth,
            device=None if device is None else parse_device(device),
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


@app.command()
@reads_problem
def solve(
    source: Source,
    lam: o.Lam = 0.5,
    eta: o.Eta = 1e-3,
    backend: o.Backend = "tt",
    max_rank: o.MaxRank = None,
    max_terms: Annotated[
        str | None,
        Option(
            metavar="N",
            help="The most terms in a Pauli sum, or none; 1024 by default. "
            "With --backend tt, extract this many from the train.",
        ),
    ] = None,
    max_weight: o.MaxWeight = None,
    selection: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Extract terms by action, or by magnitude as in the paper.  [default: action]",
        ),
    ] = None,
    method: o.Method = "adaptive",
    iterations: o.Iterations = None,
    tolerance: Annotated[
        float, Option(metavar="X", help="The relative residual that counts as converged.")
    ] = 1e-10,
    refit: Annotated[bool, Option(help="Use Galerkin refits, or take CG steps alone.")] = True,
    initial: Annotated[
        Path | None, Option(metavar="RESULT", help="Start from a saved result.")
    ] = None,
    seed: o.Seed = 0,
    show: o.Show = 0,
    output: o.Output = None,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Solve for a certified gauge potential at one point of the path."""
    with invocation(json, quiet, max_memory, backend) as screen:
        from tt_agp.cli import inputs, solving

        inputs.check_outputs(screen, [output], inputs=source.files)
        extraction = solving.plan(backend, max_terms, max_weight, selection)
        if backend == "tt":
            max_terms = None  # the extraction's budget, not the solve's
        solving.solve(
            screen,
            inputs.problem(source),
            lam,
            extraction,
            solving.Delivery(output, show),
            initial,
            backend=inputs.backend(backend, max_rank, max_terms, max_weight, seed),
            eta=eta,
            method=method,
            iterations=iterations,
            tolerance=tolerance,
            refit=refit,
        )


@app.command()
@reads_problem
def compare(
    source: Source,
    lam: o.Lam = 0.5,
    eta: o.Eta = 1e-3,
    ranks: Annotated[
        str | None, Option(metavar="N,N,...", help="The trains' budgets.  [default: 2 to 16]")
    ] = None,
    terms: Annotated[
        str | None,
        Option(metavar="N,N,...", help="The Pauli sums' budgets.  [default: 2 to 256 a qubit]"),
    ] = None,
    max_terms: Annotated[
        str, Option(metavar="N", help="Extract this many terms from each train, or none.")
    ] = "200",
    metric: Annotated[
        str, Option(metavar="NAME", help="Compare at equal action, or at equal residual.")
    ] = "action",
    accuracy: Annotated[
        float | None, Option(metavar="X", help="Judge here.  [default: the best that both reach]")
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the rows as CSV.")] = None,
    plot: o.Plot = None,
    jobs: o.Jobs = 1,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Find which format needs less memory at equal accuracy."""
    with invocation(json, quiet, max_memory) as screen:
        from tt_agp.cli import comparing, inputs

        inputs.check_outputs(screen, [csv, plot], inputs=source.files, plot=plot)
        comparing.compare(
            screen,
            inputs.problem(source),
            csv,
            plot,
            jobs,
            lam=lam,
            eta=eta,
            ranks=comparing.budgets(ranks),
            terms=comparing.budgets(terms),
            extract_terms=inputs.cap(max_terms),
            metric=metric,
            accuracy=accuracy,
        )


@app.command()
def extract(
    saved: o.Saved,
    max_terms: Annotated[int, Option(metavar="N", min=1, help="The most terms to keep.")] = 200,
    max_weight: o.MaxWeight = None,
    selection: o.Selection = "action",
    show: o.Show = 5,
    output: o.Output = None,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Extract a short Pauli sum from a saved result, and certify it."""
    with invocation(json, quiet, max_memory) as screen:
        from tt_agp.cli import inputs, solving

        inputs.check_outputs(screen, [output], inputs=[saved])
        extraction = solving.Extraction(max_terms, max_weight, selection)
        solving.extract(screen, saved, extraction, solving.Delivery(output, show))


@app.command()
def certify(
    saved: o.Saved,
    witness: Annotated[
        Path | None,
        Option(metavar="RESULT", help="A better result for the same equation: tighter bounds."),
    ] = None,
    show: o.Show = 0,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Compute a saved result's certificate afresh."""
    with invocation(json, quiet, max_memory) as screen:
        from tt_agp.cli import solving

        solving.recertify(screen, saved, witness, solving.Delivery(None, show))
