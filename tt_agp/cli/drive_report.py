"""The report of `drive`: the fidelities, and the waveforms as a CSV file and a plot."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import RenderableType

from pauli_agp.files import write_text
from pauli_agp.problems import Problem
from tt_agp.cli import inputs
from tt_agp.cli.screen import Screen, bound, figure, table
from tt_agp.driving import Drive

_MOST_ROWS, _COLORS = 10, 10


def deliver(
    screen: Screen,
    problem: Problem,
    options: dict[str, Any],
    found: Drive,
    csv: Path | None,
    plot: Path | None,
) -> None:
    """Write the files, and print the report even if that fails."""
    backend = options.get("backend")
    means = f"{len(found.controls)} controls, {options['weighting']} fit" if not backend else None
    title = f"{problem.name}: {means or 'whole potential'}, duration {found.duration:g}"
    document = {
        "problem": inputs.describe(problem),
        "backend": backend and repr(backend),
        "weighting": options.get("weighting"),
        "eta": options["eta"],
        **{name: getattr(found, name) for name in ("duration", "steps", "simulator", "fidelity")},
        "fidelity_error": found.fidelity_error,
        "undriven_fidelity": found.undriven_fidelity,
        "controls": list(found.names),
        "lams": found.lams.tolist(),
        "coefficients": found.coefficients.tolist(),
        "fidelities": found.fidelities.tolist(),
        "undriven_fidelities": found.undriven_fidelities.tolist(),
    }
    try:
        if csv is not None:
            write_text(csv, found.to_csv())
        if plot is not None:
            _plot(found, title, plot)
    finally:
        screen.report(document, _lines(title, found))


def _lines(title: str, found: Drive) -> Iterator[RenderableType]:
    def cells(k: int) -> list[object]:
        norm = _norm_per_qubit(found.results[k])
        figures = norm, found.fidelities[k], found.undriven_fidelities[k]
        return [found.lams[k], *map(figure, figures)]

    done = len(found.lams)
    shown = range(done - 1, -1, -1 - (done - 1) // _MOST_ROWS)
    yield f"{title}, {found.steps} steps"
    yield table(["λ", "‖A‖²/n", "fidelity", "undriven"], map(cells, reversed(shown)))
    if not found.controls and (missed := sum(not each.converged for each in found.results)):
        yield f"{missed} of {done} solves did not converge. The drive used them as they were."
    if found.fidelity is None or found.fidelity_error is None or found.undriven_fidelity is None:
        yield f"Only {done} of {found.steps} steps were finished, so there is no final fidelity."
    else:
        yield (
            f"Fidelity with the last ground state: {figure(found.fidelity, found.fidelity_error)} "
            f"± {bound(found.fidelity_error)}, against {figure(found.undriven_fidelity, digits=2)} "
            f"with no drive ({found.simulator.replace('_', ' ')})."
        )


def _plot(found: Drive, title: str, path: Path) -> None:
    from tt_agp.compare.figures import BLUE, GREY, new_figure, save_figure

    drawing, (waves, states) = new_figure(1, 2, sharex=True)
    edges = np.arange(len(found.lams) + 1) / found.steps
    if found.controls:
        _draw_waveforms(waves, found, edges)
    else:
        waves.stairs(list(map(_norm_per_qubit, found.results)), edges, color=BLUE, baseline=None)
        waves.set(xlabel="λ", ylabel="‖A‖²/n", axisbelow=True)
    for label, color, along, last in (
        ("driven", BLUE, found.fidelities, found.fidelity),
        ("undriven", GREY, found.undriven_fidelities, found.undriven_fidelity),
    ):
        values = np.array([1, *along, last], dtype=float)
        states.plot([0, *found.lams, 1], values, color=color, label=label)
    states.set(xlabel="λ", ylabel="fidelity with the ground state", ylim=(-0.03, 1.03))
    states.legend(frameon=False)
    drawing.suptitle(title, parse_math=False)
    save_figure(drawing, path)


def _draw_waveforms(axes: Any, found: Drive, edges: np.ndarray) -> None:
    """Give strings of the same letters one colour, as a chain has hundreds of them."""
    colors: dict[str, str] = {}
    for name, wave in zip(found.names, found.coefficients.T, strict=True):
        kind = re.sub("[0-9 ]", "", name) if re.fullmatch("([XYZ][0-9]+ ?)+", name) else name
        label = kind if kind not in colors and len(colors) < _COLORS else None
        color = colors.setdefault(kind, f"C{len(colors)}" if label else "0.7")
        axes.stairs(wave, edges, color=color, baseline=None, label=label, linewidth=0.8)
    axes.set(xlabel="λ", ylabel="coefficient", axisbelow=True)
    for text in axes.legend(frameon=False, fontsize="small", ncols=2).get_texts():
        text.set_parse_math(False)


def _norm_per_qubit(result: Any) -> float:
    return result.operator.norm() ** 2 / result.equation.num_qubits
