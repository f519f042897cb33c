"""The paper's Figure 1: norm, bias, condition number and CG iterations against η, with its bounds.

Norms are normalised, 2⁻ⁿ Tr X†X. Degenerate levels have no gauge potential between them, so Δ and
G_off take only the transitions that G drives between distinct levels.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, instance, line, main

from tt_agp import make_backend, solve_agp
from tt_agp.compare.figures import BLUE, GREY, VERMILION, log_axes, new_figure, shared_legend


def study(spec: str, etas: list[float]) -> Rows:
    """Take each quantity from the spectrum, and from untruncated CG where that gives it."""
    h, dh = instance(spec).path(0.5)
    energies, basis = np.linalg.eigh(h.to_matrix().real)
    all_omegas = energies[:, None] - energies
    all_g = basis.T @ dh.to_matrix().real @ basis / len(basis) ** 0.5
    driven = (abs(all_omegas) > 1e-9) & (abs(all_g) > 1e-9)
    omega, g = all_omegas[driven], all_g[driven]
    gap, g_off, norm = abs(omega).min(), np.linalg.norm(g), np.linalg.norm
    backend = make_backend("pauli", max_terms=None)
    cg = partial(solve_agp, h, dh, backend=backend, method="cg", refit=False)
    unregularised = cg(1e-14, tolerance=1e-12).operator
    rows = []
    for eta in etas:
        solved = cg(eta, tolerance=1e-8)
        bias = [value - solved.operator.get(label, 0) for label, value in unregularised.items()]
        rows.append(
            {
                "root_eta": eta**0.5,
                "norm": norm(omega * g / (omega**2 + eta)),
                "norm_cg": solved.operator.norm(),
                "norm_bound": g_off / (2 * eta**0.5),
                "bias": norm(eta * g / (omega * (omega**2 + eta))),
                "bias_cg": norm(bias),
                "bias_bound": eta * g_off / (gap * (gap**2 + eta)),
                "condition": (all_omegas.max() ** 2 + eta) / eta,
                "condition_bound": 1 + 4 * abs(energies).max() ** 2 / eta,
                "driven_condition": (omega.max() ** 2 + eta) / (gap**2 + eta),
                "iterations_cg": len(solved.history),
            }
        )
    return rows


def plan(options: Options) -> Iterator[Task]:
    """Take the paper's ring."""
    etas = [10.0**power for power in range(-6, 3, 4 if options.quick else 1)]
    yield partial(study, "ring:4" if options.quick else "ring:10", etas)


def draw(rows: Rows) -> Figure:
    """Lay the panels out as the paper does."""
    figure, panels = new_figure(2, 2, sharex=True)
    labels = {
        "norm": "norm of A (Proposition 2)",
        "bias": "bias (Proposition 1)",
        "condition": "cond(B) (Proposition 3)",
        "iterations": "CG iterations to 1e-8",
    }
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        curve = partial(line, axes, rows, "root_eta")
        curve(column, "from the spectrum", color=BLUE)
        curve(f"{column}_cg", "from CG", color=VERMILION, marker="s", linestyle="")
        curve(f"{column}_bound", "bound", color="black", linestyle=(0, (4, 4)))
        curve(f"driven_{column}", "on the transitions that G drives", color=GREY, linestyle=":")
        axes.set(xlabel="√η (in units of J)", ylabel=label, xscale="log")
        if column != "iterations":
            log_axes(axes, y="")
    for axes in panels[:2]:
        axes.set_xlabel("")
    panels[-1].set_ylim(0, 1 + max(row["iterations_cg"] for row in rows))
    shared_legend(figure, columns=4)
    return figure


EXPERIMENT = Experiment(plan, paper_regularisation=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
