"""Solve one equation in both formats, over a range of budgets."""

import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import zip_longest

from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.solution import Settings, StopReason
from pauli_agp.core.target import relative_error
from pauli_agp.errors import (
    ConvergenceWarning,
    InputError,
    Interrupted,
    LimitError,
    check_cap,
    check_choice,
    check_count,
    check_positive,
)
from pauli_agp.parallel import one_numba_thread, run_tasks
from pauli_agp.problems import Problem
from pauli_agp.qaoa import Progress
from pauli_agp.qaoa.ansatz.base import check_problem
from pauli_agp.result import AGPResult, solve_equation
from tt_agp.certification import fresh_certificate
from tt_agp.compare.comparison import Comparison
from tt_agp.compare.frontier import METRICS, Row
from tt_agp.compare.memory import Gauge, measure_stages
from tt_agp.factory import make_backend

_RANKS = (2, 3, 4, 6, 8, 12, 16)
_TERMS_PER_QUBIT = (2, 4, 8, 16, 32, 64, 128, 256)
_MOST_TERMS = 32_000
_TARGET = 1e-4  # the error at which a solve rests, unless the verdict is wanted at a smaller one
_BUDGETS = {"tt": "max_rank", "pauli": "max_terms"}


def compare_backends(
    problem: Problem,
    *,
    lam: float = 0.5,
    eta: float = 1e-3,
    ranks: Iterable[int] | None = None,
    terms: Iterable[int] | None = None,
    metric: str = "action",
    accuracy: float | None = None,
    extract_terms: int | None = 200,
    max_memory: float | str | None = None,
    executor: Executor | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Comparison:
    """Find out which format holds a problem's gauge potential in less memory.

    Each budget gets a solve of its own, by the adaptive method until it stalls, on one thread.

    >>> from pauli_agp.problems import chain
    >>> comparison = compare_backends(chain(4), ranks=[2, 8], terms=[4, 16])
    >>> [row.status for row in comparison.rows if row.backend == "pauli"]
    ['stalled', 'converged']

    Args:
        problem: The cost and the mixer, unscaled. Actions leave out the cost's constant.
        lam: The point λ of the path.
        eta: The regularisation η.
        ranks: The trains' budgets. By default they run from 2 to 16.
        terms: The Pauli sums' budgets. By default they run from 2 to 256 for each qubit, and end
            at 32,000.
        metric: Compare at equal relative "action", "residual" or "error". For the last, each
            budget is solved for a `target_error` of 1e-4, or of `accuracy` if that is smaller.
        accuracy: The value at which to give the verdict. By default, the best that both reach.
        extract_terms: How many terms to extract from each train, or None for no extraction.
        max_memory: The working memory of each solve. A row says so if its budget needs more.
        executor: Runs the solves side by side.
        callback: Called with a `Progress` at the start and after each solve.

    Raises:
        InputError: If an argument is out of range.
        TaskError: If a solve failed. It names the budget, and holds the finished rows.
        Interrupted: On Ctrl-C, with a `Comparison` of the finished rows.
    """
    equation = Equation.of(*check_problem(problem).sparse_path(lam), eta)
    n = equation.num_qubits
    check_choice("metric", metric, METRICS)
    accuracy = None if accuracy is None else check_positive("accuracy", accuracy)
    extract_terms = check_cap("extract_terms", extract_terms)
    if terms is None:
        terms = [min(count * n, _MOST_TERMS) for count in _TERMS_PER_QUBIT]
    trains = [("tt", rank) for rank in _budgets("ranks", _RANKS if ranks is None else ranks)]
    sums = [("pauli", count) for count in _budgets("terms", terms)]

    target = min(_TARGET, accuracy or _TARGET) if metric == "error" else None
    tasks = {}
    # The formats take turns, so that an interrupted sweep still compares them.
    for name, budget in (entry for pair in zip_longest(trains, sums) for entry in pair if entry):
        backend = make_backend(name, **{_BUDGETS[name]: budget}, max_memory=max_memory)
        task = partial(_row, equation, name, budget, backend, target, extract_terms)
        tasks[f"{_BUDGETS[name]} = {budget}"] = task
    rows: list[Row] = []

    def report() -> None:
        if callback is not None:
            callback(Progress("comparing", len(rows), len(tasks)))

    def keep(_: str, row: Row) -> None:
        rows.append(row)
        report()

    def conclude() -> Comparison:
        ordered = tuple(sorted(rows, key=lambda row: (row.backend != "tt", row.budget)))
        return Comparison(problem.name, n, float(lam), equation.eta, metric, accuracy, ordered)

    try:
        report()
        run_tasks(tasks, executor, keep)
    except KeyboardInterrupt:
        raise Interrupted(conclude()) from None
    return conclude()


def _budgets(name: str, values: Iterable[int]) -> list[int]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise InputError(f"{name} must be a list of at least one budget, not {values!r}.")
    return sorted({check_count(f"Each of {name}", value) for value in listed})


def _row(
    equation: Equation,
    name: str,
    budget: int,
    backend: Backend,
    target: float | None,
    extract: int | None,
) -> Row:
    try:
        (result, solve_peak), seconds, peak = measure_stages(
            partial(_solve, equation, backend, target)
        )
    except LimitError as error:
        return Row(name, budget, "refused", note=str(error))
    row = Row(
        backend=name,
        budget=budget,
        status=str(result.stop_reason),
        size=max(result.operator.ranks) if name == "tt" else len(result.operator),
        stored_bytes=int(result.operator.nbytes),
        peak_bytes=peak,
        seconds=seconds,
        relative_action=float(result.certificate.relative_action),
        relative_residual=float(result.certificate.relative_residual),
        note=result.message if result.stop_reason is StopReason.MEMORY_LIMIT else "",
        solve_peak_bytes=solve_peak,
        relative_error=_proved_error(result),
    )
    return _with_extraction(row, result, extract) if name == "tt" and extract else row


def _with_extraction(row: Row, result: AGPResult, count: int) -> Row:
    try:
        short = result.extract(count)
    except LimitError as error:
        return replace(row, note=f"{row.note} Nothing was extracted: {error}".strip())
    return replace(
        row,
        extracted_terms=len(short.operator),
        extracted_action=float(short.certificate.relative_action),
        extracted_residual=float(short.certificate.relative_residual),
        extracted_error=_proved_error(short),
    )


def _solve(
    equation: Equation, backend: Backend, target: float | None, gauge: Gauge
) -> tuple[AGPResult, int | None]:
    """Return the result, and the peak before its certificate.

    One thread makes the figures those of any executor, and hides no memory in other threads.
    """
    peaks: list[int | None] = [None]
    solve = partial(solve_equation, equation, backend, callback=lambda _: peaks.append(gauge()))
    with one_numba_thread(), warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        result = solve(Settings())
        if target is not None and not result.converged:
            result = _best_proved(result, solve, target)
    return result, peaks[-1]


def _best_proved(result: AGPResult, solve: Callable[..., AGPResult], target: float) -> AGPResult:
    """Prove all that a user could at this budget, unless no bound is in sight.

    A solve for a target is the tighter on trains, and a thorough certificate on Pauli sums. Both
    cost many times the plain solve.
    """
    if result.certificate.error_bound > result.operator.norm():
        return result
    found = [result]
    with suppress(LimitError):
        found.append(solve(Settings(target_error=target), initial=result.operator))
        if not found[-1].converged:
            fresh = fresh_certificate(found[-1].operator, result.equation)
            found.append(replace(found[-1], certificate=fresh))
    return min(found, key=lambda one: one.certificate.error_bound)


def _proved_error(result: AGPResult) -> float | None:
    error = relative_error(result.certificate.error_bound, result.operator.norm())
    return float(error) if error < 1 else None
