"""The `path` command and its options. `following` does the work."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation
from tt_agp.cli.source import Source, reads_problem


@reads_problem
def path(
    source: Source,
    lams: Annotated[
        str,
        Option(metavar="LIST", help="The points, as 0.2,0.5,0.8 or evenly as FIRST:LAST:COUNT."),
    ] = "0:1:21",
    eta: o.Eta = 1e-3,
    backend: o.Backend = "tt",
    max_rank: o.MaxRank = None,
    max_terms: Annotated[
        str | None,
        Option(metavar="N", help="The most terms in a Pauli sum, or none.  [default: 1024]"),
    ] = None,
    max_weight: o.MaxWeight = None,
    method: o.Method = "adaptive",
    iterations: o.Iterations = None,
    tolerance: Annotated[
        float, Option(metavar="X", help="The relative residual that counts as converged.")
    ] = 1e-10,
    seed: o.Seed = 0,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FOLDER", help="Save each result here.")
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the table as CSV.")] = None,
    plot: o.Plot = None,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Solve along the path, and report the norm, the action and the bounds at each point."""
    with invocation(json, quiet, max_memory, backend) as screen:
        from pauli_agp.errors import InputError
        from tt_agp.cli import following, inputs

        if backend == "tt" and max_weight is not None:
            raise InputError("A train has no cap on weight. Use --backend pauli.")
        following.follow(
            screen,
            source,
            following.points(lams),
            following.Files(output, csv, plot),
            backend=inputs.backend(backend, max_rank, max_terms, max_weight, seed),
            eta=eta,
            method=method,
            iterations=iterations,
            tolerance=tolerance,
        )
