"""The outcome of a comparison, and its forms: table, CSV, JSON and plot."""

import json
import math
from dataclasses import asdict, astuple, dataclass, fields
from typing import TYPE_CHECKING, Any

from pauli_agp.errors import check_choice, check_positive
from pauli_agp.files import AnyPath, csv_text
from pauli_agp.limits import format_bytes
from tt_agp.compare import figures
from tt_agp.compare.frontier import FORMATS, Cost, Row, accuracy_of, cost_at, frontier
from tt_agp.compare.verdict import format_accuracy, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Comparison:
    """Both backends over their budgets, on one equation. It prints as its table and its verdict.

    Attributes:
        name: The problem's name.
        num_qubits: Its width.
        lam: The point λ of its path.
        eta: The regularisation.
        metric: What counts as accuracy: the relative "action" or "residual".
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
        return verdict({name: self._frontier(name) for name in FORMATS}, self.metric, self.accuracy)

    def bytes_at(self, backend: str, accuracy: float) -> float | None:
        """Return the stored bytes that a backend needs for an accuracy, interpolated between rows.

        It is None outside the range of the sweep, on either side.
        """
        points = self._frontier(check_choice("backend", backend, FORMATS))
        cost = cost_at(points, check_positive("accuracy", accuracy))
        return None if cost is None or cost.basis == "at most" else cost.stored_bytes

    def table(self) -> str:
        """Return the rows as aligned text, with the dense size and any notes beneath."""
        header = ["backend", "budget", "stored", "peak", "time", "action", "residual", "extracted"]
        lines = [header, *map(self._cells, self.rows)]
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
            accuracies = [accuracy_of(row, self.metric, kind) for row in rows]
            if rows:
                axes.plot([getattr(row, column) for row in rows], accuracies, **style)

        for name, label in FORMATS.items():
            rows = [row for row in shown if row.backend == name]
            line(rows, "relative", label=label, **figures.STYLES[name])
        if extracted := [row for row in shown if row.extracted_terms and memory == "stored"]:
            count = max(row.extracted_terms or 0 for row in extracted)
            label = f"{count} terms extracted from that train"
            line(extracted, "extracted", label=label, **figures.STYLES["extracted"])
        axes.set_xlabel("stored bytes" if memory == "stored" else "peak bytes while solving")
        axes.set_ylabel(f"relative {self.metric}")
        figures.log_axes(axes, x="B", y="")

    def __str__(self) -> str:
        return f"{self.table()}\n\n{self.verdict}"

    def _frontier(self, backend: str) -> list[Cost]:
        return frontier((row for row in self.rows if row.backend == backend), self.metric)

    def _cells(self, row: Row) -> list[str]:
        if row.stored_bytes is None:
            return [row.backend, _budget(row), row.status, *[""] * 5]
        extracted = getattr(row, f"extracted_{self.metric}")
        return [
            row.backend,
            _budget(row),
            format_bytes(row.stored_bytes),
            "n/a" if row.peak_bytes is None else f"{row.peak_bytes / 1e6:,.1f} MB",
            f"{row.seconds:.2f} s",
            format_accuracy(row.relative_action or 0),
            format_accuracy(row.relative_residual or 0),
            "" if extracted is None else format_accuracy(extracted),
        ]

    def _notes(self) -> list[str]:
        notes = [f"All 4^{self.num_qubits} coefficients take {format_bytes(self.dense_bytes)}."]
        notes.append("Action and residual are relative to those of A = 0. Times are on one thread.")
        if count := max((row.extracted_terms or 0 for row in self.rows), default=0):
            notes.append(f"Extracted: the {self.metric} of a train's best {count} terms, refitted.")
        if any(row.stored_bytes is not None and row.peak_bytes is None for row in self.rows):
            notes.append("Peak memory was not measured: this system does not report it.")
        return notes + [f"At {_budget(row)}: {row.note}" for row in self.rows if row.note]


def _budget(row: Row) -> str:
    return f"rank {row.budget}" if row.backend == "tt" else f"{row.budget:,} terms"
