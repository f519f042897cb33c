"""`tt-agp extract`."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from typer import Option

from pauli_agp.errors import LimitError
from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation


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
        from tt_agp import certify
        from tt_agp.cli import inputs, result_report
        from tt_agp.storage import load_potential

        inputs.check_outputs(screen, [output], inputs=[saved])
        stored = source = load_potential(saved)
        with screen.progress("extracting"):
            # Format 1 lacks what a witness needs.
            if math.isinf(stored.certificate.action_allowance):
                with suppress(LimitError):
                    source = replace(stored, certificate=certify(stored))
            extracted = source.extract(max_terms, max_weight=max_weight, selection=selection)
        results = {"stored": stored, "extracted": extracted}
        result_report.deliver(screen, str(saved), {"file": str(saved)}, results, show, output)
