"""The report on a potential, as `solve`, `extract` and `certify` give it."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from rich.console import RenderableType

from pauli_agp.limits import format_bytes
from pauli_agp.result import AGPResult
from tt_agp.cli.screen import Screen, bound, figure, table
from tt_agp.storage import save_result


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


def deliver(
    screen: Screen,
    title: str,
    context: dict[str, Any],
    results: dict[str, AGPResult],
    show: int,
    output: Path | None = None,
) -> None:
    """Save and report the last of `results`, beside the one that it came from.

    `show` of its largest terms are listed.
    """
    final, terms = list(results.values())[-1], {}
    try:
        try:
            save(screen, final, output)
        except KeyboardInterrupt:  # start again, unless that needs ranks that may have gone on
            if not hasattr(final.operator, "gather"):
                save(screen, final, output)
            raise
        if show:
            terms = dict(final.operator.largest_terms(show).terms.items())
    finally:
        *sources, last = map(summary, results.values())
        document = context | last | {"largest_terms": terms, "source": next(iter(sources), None)}
        screen.report(document, _tables(f"{title}; η = {last['eta']:g}", results, terms))


def save(screen: Screen, result: AGPResult, output: Path | None) -> None:
    """Save a result, if there is a file for it. Under MPI, every rank calls this."""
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
