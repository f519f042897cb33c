"""The outcome of a comparison, and its forms: table, CSV, JSON and plot."""

import json
import math
from dataclasses import asdict, astuple, dataclass, fields
from typing import TYPE_CHECKING, Any

from pauli_agp.digits import outwards
from pauli_agp.errors import check_choice, check_positive
from pauli_agp.files import AnyPath, csv_text
from pauli_agp.limits import format_bytes
from tt_agp.compare import figures
from tt_agp.compare.frontier import FORMATS, Row, accuracy_of, cost_at, frontier
from tt_agp.compare.memory import RESOLUTION
from tt_agp.compare.verdict import format_accuracy, metric_name, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = [
    "backend",
    "budget",
    "stored",
    "peak",
    "certifying",
    "time",
    "action",
    "residual",
    "error",
    "extracted",
]


@dataclass(frozen=True)
class Comparison:
    """Both backends over their budgets, on one equation. It prints as its table and its verdict.

    Attributes:
        name: The problem's name.
        num_qubits: Its width.
        lam: The point λ of its path.
        eta: The regularisation.
        metric: What counts as accuracy: the relative "action", "residual" or proved "error".
        accuracy: Where to judge, or None for the best that both formats reach.
        rows: The trains and then the Pauli sums, each by budget.
    """

    name: str
    num_qubits: int
    lam: float
    eta: float
    metric: str
    accuracy: float | None
    rows: tuple[Row, ...]

    @property
    def dense_bytes(self) -> int:
        """The size of all 4ⁿ coefficients as doubles."""
        return 8 * 4**self.num_qubits

    @property
    def verdict(self) -> str:
        """Which format is smaller at equal accuracy, and by what factor, with no extrapolation."""
        return verdict(self.rows, self.metric, self.accuracy)

    def bytes_at(self, backend: str, accuracy: float) -> float | None:
        """Return the stored bytes that a backend needs for an accuracy, interpolated between rows.

        It is None outside the range of the sweep, on either side.
        """
        points = frontier(self.rows, check_choice("backend", backend, FORMATS), self.metric)
        cost = cost_at(points, check_positive("accuracy", accuracy))
        return None if cost is None or cost.basis == "at most" else cost.stored_bytes

    def table(self) -> str:
        """Return the rows as aligned text, with the dense size and any notes beneath."""
        cells = [self._cells(row) for row in self.rows]
        header = [name for name in _COLUMNS if any(row.get(name) for row in cells)]
        lines = [header, *([row.get(name, "") for name in header] for row in cells)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = ["  ".join(map(str.rjust, line, widths)).rstrip() for line in lines]
        title = f"{self.name}: {self.num_qubits} qubits, λ = {self.lam:g}, η = {self.eta:g}"
        return "\n".join([title, "", *aligned, "", *self._notes()])

    def to_csv(self) -> str:
        """Return a line for each row, under the names of `Row`'s attributes."""
        return csv_text([field.name for field in fields(Row)], map(astuple, self.rows))

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes and the verdict. The dense size outgrows a double, hence a log."""
        dense = math.log10(self.dense_bytes)
        return asdict(self) | {"log10_dense_bytes": dense, "verdict": self.verdict}

    def to_json(self) -> str:
        """Return `to_dict` as JSON."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def plot(self, path: AnyPath) -> None:
        """Write accuracy against stored and peak bytes to a .png, .pdf or .svg file."""
        measured = any(row.peak_bytes for row in self.rows)
        figure, panels = figures.new_figure(1, 1 + measured, sharey=True)
        for axes, memory in zip(panels, ("stored", "peak"), strict=False):
            self.draw(axes, memory=memory)
            axes.label_outer()
        figure.suptitle(f"{self.name} (dense: {format_bytes(self.dense_bytes)})", parse_math=False)
        figures.shared_legend(figure)
        figures.save_figure(figure, path)

    def draw(self, axes: "Axes", *, memory: str = "stored") -> None:
        """Draw accuracy against "stored" or "peak" bytes on your own Matplotlib axes."""
        column = check_choice("memory", memory, ("stored", "peak")) + "_bytes"
        shown = [row for row in self.rows if getattr(row, column)]

        def line(rows: list[Row], kind: str, **style: Any) -> None:
            points = [(getattr(row, column), accuracy_of(row, self.metric, kind)) for row in rows]
            if known := [point for point in points if point[1] is not None]:
                axes.plot(*zip(*known, strict=True), **style)

        for name, label in FORMATS.items():
            rows = [row for row in shown if row.backend == name]
            line(rows, "relative", label=label, **figures.STYLES[name])
        if extracted := [row for row in shown if row.extracted_terms and memory == "stored"]:
            count = max(row.extracted_terms or 0 for row in extracted)
            label = f"{count} terms extracted from that train"
            line(extracted, "extracted", label=label, **figures.STYLES["extracted"])
        axes.set_xlabel("stored bytes" if memory == "stored" else "peak bytes while solving")
        axes.set_ylabel(metric_name(self.metric))
        if self.metric == "error" and not axes.lines:
            words = "no bound is below 1:\ntry a larger η"
            axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes)
        figures.log_axes(axes, x="B", y="")

    def __str__(self) -> str:
        return f"{self.table()}\n\n{self.verdict}"

    def _cells(self, row: Row) -> dict[str, str]:
        cells = {"backend": row.backend, "budget": _budget(row)}
        if row.stored_bytes is None:
            return cells | {"stored": row.status}
        apart = _certificate_sets_peak(row)
        extracted = accuracy_of(row, self.metric, "extracted")
        unproved = "> 1" if self.metric == "error" else ""
        return cells | {
            "stored": format_bytes(row.stored_bytes),
            "peak": _megabytes(row.solve_peak_bytes if apart else row.peak_bytes),
            "certifying": _megabytes(row.peak_bytes) if apart else "",
            "time": f"{row.seconds:.2f} s",
            "action": format_accuracy(row.relative_action or 0),
            "residual": format_accuracy(row.relative_residual or 0),
            "error": unproved if row.relative_error is None else outwards(row.relative_error),
            "extracted": "" if extracted is None else format_accuracy(extracted),
        }

    def _notes(self) -> list[str]:
        notes = [f"All 4^{self.num_qubits} coefficients take {format_bytes(self.dense_bytes)}."]
        notes.append("Action and residual are relative to those of A = 0. Times are on one thread.")
        if any(row.relative_error is not None for row in self.rows):
            notes.append("Error: the proved bound on ‖A − A*‖/‖A*‖.")
        if any(map(_certificate_sets_peak, self.rows)):
            notes.append("Certifying: the certificate's peak, where that is above the solve's.")
        if count := max((row.extracted_terms or 0 for row in self.rows), default=0):
            notes.append(f"Extracted: the {self.metric} of a train's best {count} terms, refitted.")
        if any(row.stored_bytes is not None and row.peak_bytes is None for row in self.rows):
            notes.append("Peak memory was not measured: this system does not report it.")
        return notes + [f"At {_budget(row)}: {row.note}" for row in self.rows if row.note]


def _certificate_sets_peak(row: Row) -> bool:
    if row.peak_bytes is None or row.solve_peak_bytes is None:
        return False
    return row.peak_bytes > row.solve_peak_bytes + RESOLUTION


def _megabytes(count: int | None) -> str:
    return "n/a" if count is None else f"{count / 1e6:,.1f} MB"


def _budget(row: Row) -> str:
    return f"rank {row.budget}" if row.backend == "tt" else f"{row.budget:,} terms"
