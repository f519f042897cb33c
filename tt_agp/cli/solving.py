"""The work of `solve`, `extract` and `certify`."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import RenderableType

from pauli_agp.core.solution import BUDGET_BOUND, Step, explain
from pauli_agp.errors import InputError, Interrupted, LimitError, check_choice
from pauli_agp.limits import format_bytes
from pauli_agp.problems import Problem
from pauli_agp.result import AGPResult
from tt_agp.api import certify, solve_agp
from tt_agp.cli import inputs
from tt_agp.cli.screen import Screen, bound, figure, table
from tt_agp.storage import load_result, save_result


class Extraction(NamedTuple):
    """The arguments of `AGPResult.extract`."""

    max_terms: int
    max_weight: int | None
    selection: str

    def apply(self, result: AGPResult) -> AGPResult:
        """Extract from `result`."""
        return result.extract(self.max_terms, max_weight=self.max_weight, selection=self.selection)


class Delivery(NamedTuple):
    """Where the result is saved, and how many of its terms are listed."""

    output: Path | None
    show: int


def plan(
    backend: str, max_terms: str | None, max_weight: int | None, selection: str | None
) -> Extraction | None:
    """Return the extraction that is to follow a solve, which only one on trains can have."""
    if selection is not None:
        check_choice("selection", selection, ("action", "magnitude"))
    if backend == "tt":
        if max_terms is not None and (count := inputs.cap(max_terms)) is not None:
            return Extraction(count, max_weight, selection or "action")
        if max_weight is not None:
            raise InputError("A train has no cap on weight. Add --max-terms to extract under one.")
    if selection is not None:
        warnings.warn(
            "--selection has no effect, since nothing is extracted. "
            "Use it with --backend tt and --max-terms, or with tt-agp extract.",
            stacklevel=2,
        )
    return None


def solve(
    screen: Screen,
    problem: Problem,
    lam: float,
    extraction: Extraction | None,
    delivery: Delivery,
    initial: Path | None,
    **options: Any,
) -> None:
    """Solve, extract if that is asked for, and deliver whatever is finished."""
    start = None if initial is None else load_result(initial)
    results: dict[str, AGPResult] = {}
    began = time.perf_counter()
    try:
        with screen.progress("solving") as advance:

            def note(step: Step) -> None:
                figures = f"step {step.iteration}, relative action {figure(step.relative_action)}"
                advance("solving", step.iteration, None, figures)

            try:
                solved = solve_agp(*problem.path(lam), initial=start, callback=note, **options)
            except Interrupted as stop:
                if stop.partial.history:  # else it would replace a good file with nothing
                    results["solved"] = stop.partial
                raise
            results["solved"] = solved
            if extraction is not None:
                advance("extracting", 0, None, "")
                results["extracted"] = extraction.apply(solved)
    finally:
        if results:
            seconds = time.perf_counter() - began
            context = {"problem": inputs.describe(problem), "lam": lam, "seconds": seconds}
            title = f"{inputs.headline(problem)}; λ = {lam:g}; {seconds:.1f} s"
            _deliver(screen, title, context, results, delivery)


def extract(screen: Screen, saved: Path, extraction: Extraction, delivery: Delivery) -> None:
    """Extract from a saved result."""
    results = {"stored": load_result(saved)}
    with screen.progress("extracting"):
        source = results["stored"]
        if math.isinf(source.certificate.action_allowance):  # format 1 lacks what a witness needs
            with suppress(LimitError):
                source = replace(source, certificate=certify(source))
        results["extracted"] = extraction.apply(source)
    _deliver(screen, str(saved), {"file": str(saved)}, results, delivery)


def recertify(screen: Screen, saved: Path, witness: Path | None, delivery: Delivery) -> None:
    """Show a saved result with its stored certificate and with a fresh one."""
    stored, other = load_result(saved), None if witness is None else load_result(witness)
    with screen.progress("certifying"):
        fresh = certify(stored, witness=other)
    message = stored.message
    if stored.stop_reason in BUDGET_BOUND:
        message = explain(stored.stop_reason, fresh, stored.equation)
    results = {"stored": stored, "recomputed": replace(stored, certificate=fresh, message=message)}
    context = {"file": str(saved), "witness": witness and str(witness)}
    _deliver(screen, str(saved), context, results, delivery)


def summary(result: AGPResult) -> dict[str, Any]:
    """A result's entry in a JSON report."""
    ranks = getattr(result.operator, "ranks", None)
    return {
        "backend": result.backend,
        "eta": result.equation.eta,
        "converged": result.converged,
        "stop_reason": str(result.stop_reason),
        "message": result.message,
        "nbytes": result.operator.nbytes,
        "norm": result.operator.norm(),
        "num_terms": None if ranks else len(result.operator),
        "rank": max(ranks) if ranks else None,
        "proved_largest": result.proved_largest,
        "certificate": asdict(result.certificate),
        "history": [asdict(step) for step in result.history],
    }


def _deliver(
    screen: Screen,
    title: str,
    context: dict[str, Any],
    results: dict[str, AGPResult],
    delivery: Delivery,
) -> None:
    """Save and report the last of `results`, beside the one that it came from."""
    final, terms = list(results.values())[-1], {}
    try:
        try:
            _save(screen, final, delivery.output)
        except KeyboardInterrupt:  # start again, unless that needs ranks that may have gone on
            if not hasattr(final.operator, "gather"):
                _save(screen, final, delivery.output)
            raise
        if delivery.show:
            terms = dict(final.operator.largest_terms(delivery.show).terms.items())
    finally:
        *sources, last = map(summary, results.values())
        document = context | last | {"largest_terms": terms, "source": next(iter(sources), None)}
        screen.report(document, _tables(f"{title}; η = {last['eta']:g}", results, terms))


def _save(screen: Screen, result: AGPResult, output: Path | None) -> None:
    if output is not None:
        if hasattr(result.operator, "gather"):  # a sharded sum, to which every rank must add
            result = replace(result, operator=result.operator.gather())
        if screen.leads:
            save_result(result, output)


def _tables(
    title: str, results: dict[str, AGPResult], terms: dict[str, float]
) -> Iterator[RenderableType]:
    columns = [_column(result) for result in results.values()]
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    yield title
    yield table(["", *results], (row for row in rows if set(row[1:]) != {None}))
    if terms:
        listed = ([_factors(label), figure(value)] for label, value in terms.items())
        yield table(["largest terms", "coefficient"], listed)
    messages = {result.stop_reason: result.message for result in results.values()}
    yield from messages.values()


def _column(result: AGPResult) -> dict[str, object]:
    found, ranks = result.certificate, getattr(result.operator, "ranks", None)
    norm, start = result.operator.norm(), result.equation.dh_norm**2 / 2

    def between(least: float, most: float, scale: float) -> str | None:
        return f"{bound(least, scale, lower=True)} to {bound(most, scale)}" if scale else None

    return {
        "rank": max(ranks) if ranks else None,
        "terms": None if ranks else len(result.operator),
        "size": format_bytes(result.operator.nbytes),
        "steps": len(result.history) or None,
        "drawn from the proved largest": result.proved_largest,
        "relative action": figure(found.relative_action, digits=6),
        "above the least by": between(found.action_gap_lower_bound, found.action_gap_bound, start),
        "relative residual": figure(found.relative_residual, digits=2),
        "norm ‖A‖": figure(norm, digits=3),
        "error / ‖A‖": between(found.error_lower_bound, found.error_bound, norm),
    }


def _factors(label: str) -> str:
    """Write a label as `Y0 Z3`, which stays short on many qubits."""
    pairs = enumerate(reversed(label))
    return " ".join(f"{letter}{qubit}" for qubit, letter in pairs if letter != "I") or "I"
