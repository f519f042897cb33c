"""`tt-agp path`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pauli_agp.errors import InputError
from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation
from tt_agp.cli.source import Source, reads_problem

_MOST_POINTS = 100_000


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
    target_error: o.TargetError = None,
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
        from tt_agp import AGPResult, solve_path
        from tt_agp.cli import inputs, path_report, result_report

        if backend == "tt" and max_weight is not None:
            raise InputError("A train has no cap on weight. Use --backend pauli.")
        points = _points(lams)
        chosen = inputs.backend(
            backend, max_rank, max_terms, max_weight, seed, targeted=target_error is not None
        )
        problem = inputs.problem(source)
        files = path_report.result_files(screen, output, points)
        inputs.check_outputs(screen, [csv, plot, *files.values()], inputs=source.files, plot=plot)
        rows: list[path_report.Row] = []
        try:
            with screen.progress("solving") as advance:

                def keep(lam: float, result: AGPResult) -> None:
                    rows.append(path_report.row_of(lam, result))
                    result_report.save(screen, result, files[lam])
                    advance("solving", len(rows), len(files), f"λ = {lam:g}")

                solve_path(
                    problem,
                    list(files),
                    eta=eta,
                    backend=chosen,
                    method=method,
                    iterations=iterations,
                    tolerance=tolerance,
                    target_error=target_error,
                    callback=keep,
                )
        finally:
            if rows:
                title = f"{inputs.headline(problem)}; η = {eta:g}"
                context = {"problem": inputs.describe(problem), "backend": repr(chosen), "eta": eta}
                path_report.deliver(screen, title, context, rows, csv, plot)


def _points(text: str) -> list[float]:
    """Read `0.2,0.5,0.8`, or `FIRST:LAST:COUNT` for even steps.

    >>> _points("0.1:0.4:4"), _points("0.5")
    ([0.1, 0.2, 0.3, 0.4], [0.5])
    """
    import numpy as np

    from tt_agp.path import checked_lams

    try:
        if ":" not in text:
            lams = [float(word) for word in text.split(",")]
        else:
            first, last, count = text.split(":")
            if int(count) > _MOST_POINTS:
                raise ValueError
            lams = np.linspace(float(first), float(last), int(count)).round(12).tolist()
    except ValueError:
        raise InputError(
            f"{text!r} is no list of points. Write 0.2,0.5,0.8, or FIRST:LAST:COUNT with a count "
            f"of at most {_MOST_POINTS:,}."
        ) from None
    return checked_lams(dict.fromkeys(lams))
