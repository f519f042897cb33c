"""The work of `path`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rich.console import RenderableType

from pauli_agp.digits import outwards
from pauli_agp.errors import InputError
from pauli_agp.files import write_csv
from pauli_agp.limits import format_bytes
from pauli_agp.result import AGPResult
from tt_agp.cli import inputs
from tt_agp.cli.screen import Screen, table
from tt_agp.cli.source import Source
from tt_agp.path import checked_lams, solve_path
from tt_agp.storage import save_result

Row = dict[str, Any]

_MOST_POINTS = 100_000
_FIGURES = {
    "norm_squared_per_qubit": "‖A‖²/n",
    "relative_action": "relative action",
    "relative_error_bound": "error bound / ‖A‖",
    "relative_action_gap_bound": "action gap bound / action",
}


class Files(NamedTuple):
    """Where the results, the table and the plot go."""

    folder: Path | None
    csv: Path | None
    plot: Path | None

    def result(self, lam: float) -> Path | None:
        """The file for the result at one point."""
        return self.folder and self.folder / f"lam-{lam!r}.npz"


def points(text: str) -> list[float]:
    """Read `0.2,0.5,0.8`, or `FIRST:LAST:COUNT` for even steps.

    >>> points("0.1:0.4:4"), points("0.5")
    ([0.1, 0.2, 0.3, 0.4], [0.5])
    """
    try:
        if ":" not in text:
            lams = [float(word) for word in text.split(",")]
        else:
            first, last, count = text.split(":")
            if int(count) > _MOST_POINTS:
                raise ValueError
            lams = np.linspace(float(first), float(last), int(count)).round(12).tolist()
    except ValueError:
        raise InputError(
            f"{text!r} is no list of points. Write 0.2,0.5,0.8, or FIRST:LAST:COUNT with a count "
            f"of at most {_MOST_POINTS:,}."
        ) from None
    return checked_lams(dict.fromkeys(lams))


def follow(screen: Screen, source: Source, lams: list[float], files: Files, **options: Any) -> None:
    """Solve at each point, and deliver whatever is finished."""
    problem = inputs.problem(source)
    if files.folder is not None and screen.leads:
        _make_folder(files.folder)
    outputs = [files.csv, files.plot, *map(files.result, lams)]
    inputs.check_outputs(screen, outputs, inputs=source.files, plot=files.plot)
    rows: list[Row] = []
    try:
        with screen.progress("solving") as advance:

            def keep(lam: float, result: AGPResult) -> None:
                rows.append(_row(lam, result))
                if file := files.result(lam):
                    _save(screen, result, file)
                advance("solving", len(rows), len(lams), f"λ = {lam:g}")

            solve_path(problem, lams, callback=keep, **options)
    finally:
        if rows:
            title = f"{inputs.headline(problem)}; η = {options['eta']:g}"
            about = {"backend": repr(options["backend"]), "eta": options["eta"]}
            document = {"problem": inputs.describe(problem), **about, "points": rows}
            try:
                if screen.leads:
                    _write(files, rows, title)
            finally:
                screen.report(document, _tables(title, rows))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another place."
        ) from error


def _save(screen: Screen, result: AGPResult, file: Path) -> None:
    if hasattr(result.operator, "gather"):  # a sharded sum, to which every rank must add
        result = replace(result, operator=result.operator.gather())
    if screen.leads:
        save_result(result, file)


def _row(lam: float, result: AGPResult) -> Row:
    certificate, norm = result.certificate, result.operator.norm()
    gap, action = certificate.action_gap_bound, certificate.action
    return {
        "lam": lam,
        "norm_squared_per_qubit": norm**2 / result.equation.num_qubits,
        "action": action,
        "relative_action": certificate.relative_action,
        "relative_residual": certificate.relative_residual,
        "error_bound": certificate.error_bound,
        "relative_error_bound": certificate.error_bound / norm if norm else None,
        "action_gap_bound": gap,
        "relative_action_gap_bound": gap / action if action else None,
        "nbytes": result.operator.nbytes,
        "converged": result.converged,
        "stop_reason": str(result.stop_reason),
    }


def _tables(title: str, rows: list[Row]) -> Iterator[RenderableType]:
    def cells(row: Row) -> list[object]:
        norm, action, *bounds = (row[key] for key in _FIGURES)
        figures = [f"{norm:.4g}", f"{action:.4g}", *(bound and outwards(bound) for bound in bounds)]
        return [row["lam"], *figures, format_bytes(row["nbytes"]), row["stop_reason"]]

    yield title
    yield table(["λ", *_FIGURES.values(), "size", "ended"], map(cells, rows))
    if unconverged := sum(not row["converged"] for row in rows):
        yield f"{unconverged} of {len(rows)} points did not converge. Their bounds still hold."


def _write(files: Files, rows: list[Row], title: str) -> None:
    if files.csv is not None:
        write_csv(files.csv, list(rows[0]), (list(row.values()) for row in rows))
    if files.plot is not None:
        from tt_agp.compare.figures import BLUE, new_figure, save_figure

        figure, panels = new_figure(2, 2, sharex=True)
        rising = sorted(rows, key=lambda row: row["lam"])
        for axes, (key, label) in zip(panels, _FIGURES.items(), strict=True):
            values = [row[key] for row in rising]
            axes.plot([row["lam"] for row in rising], values, ".-", color=BLUE)
            scale = "log" if key.endswith("bound") and all(values) else "linear"
            axes.set(xlabel="λ", ylabel=label, yscale=scale)
        figure.suptitle(title, parse_math=False)
        save_figure(figure, files.plot)
