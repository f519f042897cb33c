"""The report of `path`: a row for each point, as a table, a CSV file and a plot."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.console import RenderableType

from pauli_agp.digits import outwards
from pauli_agp.errors import InputError
from pauli_agp.files import write_csv
from pauli_agp.limits import format_bytes
from pauli_agp.result import AGPResult
from tt_agp.cli.screen import Screen, table

Row = dict[str, Any]

_FIGURES = {
    "norm_squared_per_qubit": "‖A‖²/n",
    "relative_action": "relative action",
    "relative_error_bound": "error bound / ‖A‖",
    "relative_action_gap_bound": "action gap bound / action",
}


def result_files(
    screen: Screen, folder: Path | None, lams: list[float]
) -> dict[float, Path | None]:
    """Make the folder, if there is one, and name each point's file in it."""
    try:
        if folder is not None and screen.leads:
            folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another place."
        ) from error
    return {lam: folder and folder / f"lam-{lam!r}.npz" for lam in lams}


def row_of(lam: float, result: AGPResult) -> Row:
    """The entry of one point."""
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


def deliver(
    screen: Screen, title: str, context: Row, rows: list[Row], csv: Path | None, plot: Path | None
) -> None:
    """Write the files, and print the report even if that fails."""
    try:
        if screen.leads:
            _write(rows, title, csv, plot)
    finally:
        screen.report(context | {"points": rows}, _tables(title, rows))


def _tables(title: str, rows: list[Row]) -> Iterator[RenderableType]:
    def cells(row: Row) -> list[object]:
        norm, action, *bounds = (row[key] for key in _FIGURES)
        figures = [f"{norm:.4g}", f"{action:.4g}", *(bound and outwards(bound) for bound in bounds)]
        return [row["lam"], *figures, format_bytes(row["nbytes"]), row["stop_reason"]]

    yield title
    yield table(["λ", *_FIGURES.values(), "size", "ended"], map(cells, rows))
    if unconverged := sum(not row["converged"] for row in rows):
        yield f"{unconverged} of {len(rows)} points did not converge. Their bounds still hold."


def _write(rows: list[Row], title: str, csv: Path | None, plot: Path | None) -> None:
    if csv is not None:
        write_csv(csv, list(rows[0]), (list(row.values()) for row in rows))
    if plot is not None:
        from tt_agp.compare.figures import BLUE, new_figure, save_figure

        figure, panels = new_figure(2, 2, sharex=True)
        rising = sorted(rows, key=lambda row: row["lam"])
        for axes, (key, label) in zip(panels, _FIGURES.items(), strict=True):
            values = [row[key] for row in rising]
            axes.plot([row["lam"] for row in rising], values, ".-", color=BLUE)
            scale = "log" if key.endswith("bound") and all(values) else "linear"
            axes.set(xlabel="λ", ylabel=label, yscale=scale)
        figure.suptitle(title, parse_math=False)
        save_figure(figure, plot)
