"""`tt-agp decode`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pauli_agp.errors import InputError, check_choice
from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation


def decode(
    saved: Annotated[Path, Argument(metavar="RUN", help="A run saved by `run --output`.")],
    shots: Annotated[
        Path, Argument(metavar="SHOTS", help='A sampler\'s counts as JSON: {"0110": 12, ...}.')
    ],
    kind: Annotated[
        str,
        Option(metavar="NAME", help="The circuit that ran: plain, standard or counterdiabatic."),
    ] = "counterdiabatic",
    polish: Annotated[
        bool, Option("--polish", help="Take each shot down to a local optimum first.")
    ] = False,
    counts: Annotated[
        Path | None, Option(metavar="FILE", help="Write the decoded shots: CSV.")
    ] = None,
    plot: o.Plot = None,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Turn a sampler's counts into answers in the problem's variables."""
    with invocation(json, quiet, max_memory) as screen:
        from pauli_agp.qaoa.measurement.results import KINDS
        from tt_agp.cli import inputs, run_files, run_report
        from tt_agp.storage import load_run

        check_choice("kind", kind, KINDS)
        files = run_files.Files(counts=counts, plot=plot)
        inputs.check_outputs(screen, files, inputs=[saved, shots], plot=plot)
        run = load_run(saved)
        if kind not in (outcomes := run_report.outcomes_of(run)):
            held = ", ".join(outcomes) or "none"
            raise InputError(f"{saved} has no {kind} circuit. Give --kind one that it has: {held}.")
        decoded = {kind: outcomes[kind].decode(run_files.read_counts(shots), polish)}
        run = replace(run, shots=sum(decoded[kind].counts.values()))  # for an equal control
        try:
            run_files.write_files(run, decoded, files)
        finally:
            document = run_report.decoded_document(run, kind, decoded[kind])
            screen.report(document, run_report.decoded_parts(run, decoded))
