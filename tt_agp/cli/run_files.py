"""The files that `run` and `decode` write, and the counts that `decode` reads."""

import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.files import write_csv, write_text
from pauli_agp.limits import FILE_BYTES
from pauli_agp.problems import Problem
from pauli_agp.qaoa import Outcome, QAOARun
from tt_agp.cli.screen import printable
from tt_agp.storage import save_result


class Files(NamedTuple):
    """What is to be written."""

    run: Path | None = None
    circuit: Path | None = None
    measured_circuit: Path | None = None
    counts: Path | None = None
    plot: Path | None = None


def read_counts(path: Path) -> Any:
    """Return the JSON in a file of counts."""
    try:
        FILE_BYTES.check(path.stat().st_size, str(path), "Check the file")
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(
            f"{path} is no JSON ({error}). Write it by json.dump(bits.get_counts(), file)."
        ) from None


def write_files(run: QAOARun, outcomes: dict[str, Outcome], files: Files) -> None:
    """Write each file for which the run has anything. The circuit is the last outcome's."""
    problem = run.problem
    for path, measured in ((files.circuit, False), (files.measured_circuit, True)):
        if path is not None and outcomes:
            kind = list(outcomes)[-1]
            write_text(path, outcomes[kind].qasm(measured=measured))
            if kind != "counterdiabatic":
                message = f"The run ended early, so {path} holds the {kind} circuit."
                warnings.warn(message, stacklevel=1)
    if files.run is not None:
        save_result(run, files.run)
    sampled = {kind: outcome for kind, outcome in outcomes.items() if outcome.counts}
    for path, write in ((files.counts, _write_counts), (files.plot, _plot)):
        if path is not None and sampled:
            write(path, problem, sampled)
        elif path is not None:
            warnings.warn(f"There are no shots to write to {path}.", stacklevel=1)


def _rows(outcome: Outcome) -> np.ndarray:
    """Each distinct sample, as a row of bits. Qiskit's keys have variable 0 last."""
    return np.array([[int(bit) for bit in reversed(key)] for key in outcome.counts])


def _write_counts(path: Path, problem: Problem, outcomes: dict[str, Outcome]) -> None:
    names = map(str, problem.assignment([0] * problem.num_qubits))
    last = ["feasible"] if problem.is_constrained else []
    rows = (
        [kind, shots, problem.objective(bits), *problem.assignment(bits).values()]
        + [int(problem.feasible(bits)) for _ in last]
        for kind, outcome in outcomes.items()
        for bits, shots in zip(_rows(outcome), outcome.counts.values(), strict=True)
    )
    write_csv(path, ["circuit", "shots", "objective", *names, *last], rows)


def _plot(path: Path, problem: Problem, outcomes: dict[str, Outcome]) -> None:
    """Draw, for each circuit, the share of its shots that are feasible and reach each objective."""
    from tt_agp.compare import figures

    lines = {
        "plain": (figures.VERMILION, "--"),
        "standard": ("grey", ":"),
        "counterdiabatic": (figures.BLUE, "-"),
    }
    figure, (axes,) = figures.new_figure(1, 1)
    for kind, outcome in outcomes.items():
        objectives, feasible = problem.evaluate(_rows(outcome))
        colour, style = lines[kind]
        axes.ecdf(
            np.where(feasible, objectives, problem.objective_of_energy(np.inf)),
            list(outcome.counts.values()),
            complementary=problem.sense == "maximise",
            color=colour,
            linestyle=style,
            label=f"{kind}, {outcome.two_qubit_gates:,} gates",
        )
    axes.set_title(printable(problem.name), parse_math=False, usetex=False)
    axes.set(xlabel=f"objective, to {problem.sense}", ylabel="share of shots this good")
    figures.shared_legend(figure)
    figures.save_figure(figure, path)
