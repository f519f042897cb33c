"""‖A‖²/n along the path of an Ising chain, from trains and from free fermions."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import eigh_tridiagonal
from support.experiment import Experiment, Options, Rows, Task, groups, line, main

from tt_agp import builtin_problem, make_backend, solve_path
from tt_agp.compare.figures import new_figure, shared_legend

ETA = 1e-3


def free_fermion_norm(num_sites: int, lam: float) -> float:
    """Return the exact ‖A*‖² of the open chain.

    Its fields and bonds are in turn the links of a chain of 2n Majorana modes. Between two of that
    chain's eigenvectors, A* is ω/(ω² + η) times ∂H/∂λ, where ω is twice the gap between them.
    """
    links = 2 * num_sites - 1
    levels, modes = eigh_tridiagonal(np.zeros(links + 1), np.resize([1 - lam, lam], links))
    slope = modes[:-1].T @ (np.resize([-1.0, 1.0], links)[:, None] * modes[1:])
    omega = 2 * (levels[:, None] - levels)
    return float(np.sum((omega / (omega**2 + ETA) * (slope + slope.T)) ** 2) / 2)


def scan(num_sites: int, rank: int, lams: list[float]) -> Rows:
    """Solve one chain along the path."""
    backend = make_backend("tt", max_rank=rank)
    results = solve_path(builtin_problem(f"chain:{num_sites}"), lams, ETA, backend=backend)
    return [
        {
            "sites": num_sites,
            "rank": rank,
            "lam": lam,
            "train": result.operator.norm() ** 2 / num_sites,
            "exact": free_fermion_norm(num_sites, lam) / num_sites,
            "relative_error_bound": result.certificate.error_bound / result.operator.norm(),
        }
        for lam, result in zip(lams, results, strict=True)
    ]


def plan(options: Options) -> Iterator[Task]:
    """Crowd the points around the critical one, at λ = ½."""
    sizes, rank, offsets = [20, 50, 100, 200, 500], 12, [0.01, 0.02, 0.035, 0.06, 0.1, 0.15, 0.2]
    if options.quick:
        sizes, rank, offsets = [8, 12], 8, [0.2]
    lams = sorted(round(0.5 + sign * offset, 3) for offset in offsets for sign in (-1, 1))
    return (partial(scan, size, rank, sorted([*lams, 0.5])) for size in sizes)


def draw(rows: Rows) -> Figure:
    """Draw the trains as points on the exact curves, and their relative error beside them."""
    figure, (norms, errors) = new_figure(1, 2)
    for index, (size, points) in enumerate(groups(rows, "sites")):
        color = f"C{index}"
        line(norms, points, "lam", "exact", color=color, linewidth=1)
        line(norms, points, "lam", "train", f"{size} sites", color=color, marker="o", ls="")
        misses = [row | {"error": abs(row["train"] / row["exact"] - 1)} for row in points]
        line(errors, misses, "lam", "error", color=color, marker="o")
    norms.set(xlabel="λ", ylabel="‖A‖²/n", title="trains (points), free fermions (lines)")
    errors.set(xlabel="λ", ylabel="relative error", yscale="log")
    shared_legend(figure, 5)
    return figure


EXPERIMENT = Experiment(plan, mpo_criticality=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
