"""The work of `run`."""

import time
from typing import Any

from pauli_agp.core.protocol import Backend
from pauli_agp.errors import InputError
from pauli_agp.parallel import process_pool
from pauli_agp.problems import Problem
from pauli_agp.qaoa import Progress, QAOARun, run_qaoa
from tt_agp.cli import run_report
from tt_agp.cli.run_files import Files, write_files
from tt_agp.cli.screen import Screen

# Without any of these, the paper's circuits are followed by ours for the plain ramp's gate count.
_SHAPING = ("reps", "max_terms", "max_two_qubit_gates", "max_two_qubit_depth", "device")
_FOR_THE_PAPER = ("eta", "selection", "method", "iterations")


def run(
    screen: Screen, problem: Problem, backend: Backend, files: Files, jobs: int, **options: Any
) -> None:
    """Run QAOA, and deliver whatever is finished."""
    if not options["shots"] and (files.counts or files.plot):
        raise InputError("--counts and --plot show the shots, and --shots is 0. Take some.")
    began = time.perf_counter()
    runs: list[QAOARun] = []
    try:
        with screen.progress("starting") as advance, process_pool(jobs) as pool:

            def note(now: Progress) -> None:
                stage = f"{now.stage}, within the same gates" if runs else now.stage
                advance(stage, now.done, now.total, "" if now.total else f"step {now.done}")

            options |= {"backend": backend, "executor": pool, "callback": note}
            runs.append(run_qaoa(problem, **options))
            if all(options[name] is None for name in _SHAPING):
                options = {name: options[name] for name in options if name not in _FOR_THE_PAPER}
                options["max_two_qubit_gates"] = runs[0].plain.two_qubit_gates
                runs.append(run_qaoa(problem, **options))
    except BaseException as stop:
        partial = getattr(stop, "partial", None)
        if partial is not None and (partial.plain or isinstance(stop, KeyboardInterrupt)):
            runs.append(partial)
        raise
    finally:
        if runs:
            _deliver(screen, files, time.perf_counter() - began, *runs)


def _deliver(
    screen: Screen, files: Files, seconds: float, result: QAOARun, same_gates: QAOARun | None = None
) -> None:
    try:
        if screen.leads:
            write_files(result.problem, run_report.outcomes_of(result), files)
    finally:
        document = run_report.document(result, same_gates, seconds)
        screen.report(document, run_report.parts(result, same_gates, seconds))
