"""The work of `solve`, `extract` and `certify`."""

import time
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import RenderableType

from pauli_agp.core.solution import Step
from pauli_agp.errors import InputError, Interrupted, check_choice
from pauli_agp.limits import format_bytes
from pauli_agp.problems import Problem
from pauli_agp.result import AGPResult
from tt_agp.api import certify, solve_agp
from tt_agp.cli import inputs
from tt_agp.cli.screen import Screen, table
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


def plan(max_terms: str | None, max_weight: int | None, selection: str) -> Extraction | None:
    """Return the extraction that is to follow a solve on trains, if there is one."""
    count = None if max_terms is None else inputs.cap(max_terms)
    if count is None and max_weight is not None:
        raise InputError("A train has no cap on weight. Add --max-terms to extract under one.")
    check_choice("selection", selection, ("action", "magnitude"))
    return None if count is None else Extraction(count, max_weight, selection)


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
                figures = f"step {step.iteration}, relative action {step.relative_action:.6g}"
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
        results["extracted"] = extraction.apply(results["stored"])
    _deliver(screen, str(saved), {"file": str(saved)}, results, delivery)


def recertify(screen: Screen, saved: Path, delivery: Delivery) -> None:
    """Show a saved result with its stored certificate and with a fresh one."""
    stored = load_result(saved)
    with screen.progress("certifying"):
        results = {"stored": stored, "recomputed": replace(stored, certificate=certify(stored))}
    _deliver(screen, str(saved), {"file": str(saved)}, results, delivery)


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
    columns = {name: summary(result) for name, result in results.items()}
    *sources, last = columns.values()
    try:
        if delivery.output is not None:
            if hasattr(final.operator, "gather"):  # a sharded sum, to which every rank must add
                final = replace(final, operator=final.operator.gather())
            if screen.leads:
                save_result(final, delivery.output)
        if delivery.show:
            terms = dict(final.operator.largest_terms(delivery.show).terms.items())
    finally:
        document = context | last | {"largest_terms": terms, "source": next(iter(sources), None)}
        screen.report(document, _tables(f"{title}; η = {last['eta']:g}", columns, terms))


def _tables(
    title: str, columns: dict[str, dict[str, Any]], terms: dict[str, float]
) -> Iterator[RenderableType]:
    entries = list(columns.values())
    rows = {
        "rank": [entry["rank"] for entry in entries],
        "terms": [entry["num_terms"] for entry in entries],
        "size": [format_bytes(entry["nbytes"]) for entry in entries],
        "steps": [len(entry["history"]) or None for entry in entries],
        "drawn from the proved largest": [entry["proved_largest"] for entry in entries],
    }
    for name in entries[0]["certificate"]:
        rows[name.replace("_", " ")] = [entry["certificate"][name] for entry in entries]
    filled = ([name, *row] for name, row in rows.items() if set(row) != {None})
    yield title
    yield table(["", *columns], filled)
    if terms:
        listed = ([_factors(label), value] for label, value in terms.items())
        yield table(["largest terms", "coefficient"], listed)
    yield entries[0]["message"]


def _factors(label: str) -> str:
    """Write a label as `Y0 Z3`, which stays short on many qubits."""
    pairs = enumerate(reversed(label))
    return " ".join(f"{letter}{qubit}" for qubit, letter in pairs if letter != "I") or "I"
