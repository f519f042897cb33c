"""`tt-agp solve`."""

import time
import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from pauli_agp.errors import InputError, Interrupted, check_choice
from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation
from tt_agp.cli.screen import figure
from tt_agp.cli.source import Source, reads_problem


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
    target_error: o.TargetError = None,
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
        from pauli_agp.core.solution import Step
        from tt_agp import AGPResult, solve_agp
        from tt_agp.cli import inputs, result_report
        from tt_agp.storage import load_potential

        inputs.check_outputs(screen, [output], inputs=source.files)
        extracted_terms = (
            inputs.cap(max_terms) if backend == "tt" and max_terms is not None else None
        )
        if extracted_terms is None and backend == "tt" and max_weight is not None:
            raise InputError("A train has no cap on weight. Add --max-terms to extract under one.")
        _check_selection(selection, extracts=extracted_terms is not None)
        problem = inputs.problem(source)
        working_terms = None if backend == "tt" else max_terms
        chosen = inputs.backend(
            backend, max_rank, working_terms, max_weight, seed, targeted=target_error is not None
        )
        start = None if initial is None else load_potential(initial)
        results: dict[str, AGPResult] = {}
        began = time.perf_counter()
        try:
            with screen.progress("solving") as advance:

                def note(step: Step) -> None:
                    action = f"relative action {figure(step.relative_action)}"
                    advance("solving", step.iteration, None, f"step {step.iteration}, {action}")

                try:
                    results["solved"] = solve_agp(
                        *problem.sparse_path(lam),
                        eta=eta,
                        backend=chosen,
                        method=method,
                        iterations=iterations,
                        tolerance=tolerance,
                        target_error=target_error,
                        refit=refit,
                        initial=start,
                        callback=note,
                    )
                except Interrupted as stop:
                    if stop.partial.history:  # else it would replace a good file with nothing
                        results["solved"] = stop.partial
                    raise
                if extracted_terms is not None:
                    advance("extracting", 0, None, "")
                    results["extracted"] = results["solved"].extract(
                        extracted_terms, max_weight=max_weight, selection=selection or "action"
                    )
        finally:
            if results:
                seconds = time.perf_counter() - began
                context = {"problem": inputs.describe(problem), "lam": lam, "seconds": seconds}
                title = f"{inputs.headline(problem)}; λ = {lam:g}; {seconds:.1f} s"
                result_report.deliver(screen, title, context, results, show, output)


def _check_selection(selection: str | None, *, extracts: bool) -> None:
    if selection is not None:
        check_choice("selection", selection, ("action", "magnitude"))
        if not extracts:
            warnings.warn(
                "--selection has no effect, since nothing is extracted. "
                "Use it with --backend tt and --max-terms, or with tt-agp extract.",
                stacklevel=2,
            )
