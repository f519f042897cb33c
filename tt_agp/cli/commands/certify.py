"""`tt-agp certify`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation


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
        from pauli_agp.core.solution import BUDGET_BOUND, explain
        from tt_agp import api
        from tt_agp.cli import result_report
        from tt_agp.storage import load_potential

        stored, other = load_potential(saved), None if witness is None else load_potential(witness)
        with screen.progress("certifying"):
            fresh = replace(stored, certificate=api.certify(stored, witness=other))
        if stored.stop_reason in BUDGET_BOUND:
            message = explain(stored.stop_reason, fresh.certificate, stored.equation)
            fresh = replace(fresh, message=message)
        results = {"stored": stored, "recomputed": fresh}
        context = {"file": str(saved), "witness": witness and str(witness)}
        result_report.deliver(screen, str(saved), context, results, show)
