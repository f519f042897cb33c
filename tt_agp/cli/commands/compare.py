"""`tt-agp compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pauli_agp.errors import InputError, Interrupted
from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation
from tt_agp.cli.screen import Screen
from tt_agp.cli.source import Source, reads_problem

if TYPE_CHECKING:
    from tt_agp.compare import Comparison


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
        str, Option(metavar="NAME", help="Compare at equal action, residual or proved error.")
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
        from pauli_agp.parallel import process_pool
        from tt_agp.cli import inputs
        from tt_agp.compare import compare_backends

        inputs.check_outputs(screen, [csv, plot], inputs=source.files, plot=plot)
        problem = inputs.problem(source)
        budgets: dict[str, Any] = {"ranks": _budgets(ranks), "terms": _budgets(terms)}
        budgets["extract_terms"] = inputs.cap(max_terms)
        try:
            with screen.progress("starting") as advance, process_pool(jobs) as pool:
                comparison = compare_backends(
                    problem,
                    lam=lam,
                    eta=eta,
                    metric=metric,
                    accuracy=accuracy,
                    executor=pool,
                    callback=lambda now: advance(*now, ""),
                    **budgets,
                )
        except Interrupted as stop:
            if stop.partial.rows:
                _deliver(screen, stop.partial, csv, plot)
            raise
        _deliver(screen, comparison, csv, plot)


def _budgets(text: str | None) -> list[int] | None:
    """Read a list such as `2,4,8`."""
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{text!r} is no list of budgets. Write one as 2,4,8.") from None


def _deliver(screen: Screen, comparison: "Comparison", csv: Path | None, plot: Path | None) -> None:
    from pauli_agp.files import write_text

    try:
        if csv is not None:
            write_text(csv, comparison.to_csv())
        if plot is not None:
            comparison.plot(plot)
    finally:
        screen.report(comparison.to_dict(), str(comparison).split("\n"))
