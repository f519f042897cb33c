"""The certificate's bounds beside the true error, which a dense solve gives."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial, reduce

import numpy as np
from matplotlib.figure import Figure
from qiskit.quantum_info import Pauli
from support.experiment import Experiment, Options, Rows, Task, groups, instance, line, main

from tt_agp import PauliSum, PauliTrain, dense_agp, make_backend, solve_agp
from tt_agp.compare.figures import BLUE, GREEN, VERMILION, log_axes, new_figure, shared_legend

LETTERS = np.array([Pauli(letter).to_matrix() for letter in "IXYZ"])


def to_matrix(operator: PauliSum | PauliTrain) -> np.ndarray:
    """Multiply out a Pauli sum, or a train whose site k holds qubit k."""
    if isinstance(operator, PauliSum):
        return operator.to_qiskit().to_matrix()

    def attach(left: np.ndarray, core: np.ndarray) -> np.ndarray:
        wider = np.einsum("ijr,rps,pab->aibjs", left, core, LETTERS, optimize=True)
        return wider.reshape(2 * len(left), 2 * len(left), -1)

    return reduce(attach, operator.cores, np.ones((1, 1, 1)))[:, :, 0]


def errors(spec: str, eta: float, name: str, budget: int) -> Rows:
    """Solve within a budget, and measure what the certificate bounds."""
    problem = instance(spec)
    h, dh = problem.path(0.5)
    train = {"max_rank": budget, "order": range(problem.num_qubits)}
    backend = make_backend(name, **(train if name == "tt" else {"max_terms": budget}))
    result = solve_agp(h, dh, eta, backend=backend)
    miss, matrix = to_matrix(result.operator) - dense_agp(h, dh, eta=eta), h.to_matrix()
    error, moved = (
        np.linalg.norm(m) / len(m) ** 0.5 for m in (miss, matrix @ miss - miss @ matrix)
    )
    truth = {"error": error, "action_gap": (moved**2 + eta * error**2) / 2}
    where = {"problem": spec, "eta": eta, "backend": name, "budget": budget}
    return [where | truth | asdict(result.certificate)]


def plan(options: Options) -> Iterator[Task]:
    """Take a chain in a field, at a small and at a large η."""
    spec, budgets = "mixed:8", {"pauli": [16, 64, 256, 1024, 4096, 16384], "tt": [2, 4, 8, 16, 32]}
    if options.quick:
        spec, budgets = "mixed:4", {"pauli": [8, 32], "tt": [2, 4]}
    for eta in (1e-3, 1.0):
        for name, values in budgets.items():
            yield from (partial(errors, spec, eta, name, budget) for budget in values)


def draw(rows: Rows) -> Figure:
    """Put errors above gaps in action, with a column for each η and backend."""
    figure, panels = new_figure(2, 4, sharex="col")
    cells = [(eta, *cell) for eta, part in groups(rows, "eta") for cell in groups(part, "backend")]
    for above, below, (eta, name, runs) in zip(panels, panels[4:], cells, strict=False):
        line(above, runs, "budget", "residual_bound", "‖R‖/η", color=VERMILION, marker="s")
        for axes, column in ((above, "error"), (below, "action_gap")):
            line(axes, runs, "budget", f"{column}_bound", "our bounds", color=BLUE, marker="o")
            line(axes, runs, "budget", f"{column}_lower_bound", color=BLUE, marker="o")
            line(axes, runs, "budget", column, "true value", color=GREEN, marker="^")
            log_axes(axes, x="", y="")
        above.set(title=f"{runs[0]['problem']}, {name}, η = {eta:g}", ylabel="error ‖A − A*‖")
        below.set(xlabel="rank" if name == "tt" else "terms", ylabel="gap Φ(A) − Φ(A*)")
    shared_legend(figure)
    return figure


EXPERIMENT = Experiment(plan, certificates=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
