"""An Ising chain driven in one unit of time by a train, and by a Pauli sum of as many bytes."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure
from support.experiment import Experiment, Options, Rows, Task, main

from tt_agp import Drive, builtin_problem, drive, make_backend, solve_agp
from tt_agp.compare.figures import BLUE, GREY, VERMILION, new_figure


def largest(found: Drive) -> int:
    """Return the bytes of a drive's largest potential."""
    return max(result.operator.nbytes for result in found.results)


def carry(sites: int, field: float, steps: int, rank: int, duration: float) -> Rows:
    """Drive one chain in both formats."""
    problem = builtin_problem(f"chain:{sites},field={field}")
    by = partial(drive, problem, duration=duration, steps=steps)
    train = by(backend=make_backend("tt", max_rank=rank))
    sample = solve_agp(*problem.path(0.5), backend="pauli", iterations=2).operator
    terms = by(
        backend=make_backend("pauli", max_terms=largest(train) * len(sample) // sample.nbytes)
    )
    row = {"sites": sites, "field": field, "duration": duration}
    rows = [row | {"potential": "none", "nbytes": 0, "fidelity": train.undriven_fidelity}]
    for kind, found in (("train", train), ("Pauli sum", terms)):
        figures = {"fidelity": found.fidelity, "fidelity_error": found.fidelity_error}
        rows.append(row | {"potential": kind, "nbytes": largest(found), **figures})
    return rows


def plan(options: Options) -> Iterator[Task]:
    """Take a chain whose field leaves no free fermions."""
    sites, steps, rank = (4, 6, 6) if options.quick else (40, 40, 12)
    yield partial(carry, sites, 0.5, steps, rank, 1.0)


def draw(rows: Rows) -> Figure:
    """Draw a bar for each potential."""
    figure, (axes,) = new_figure(1, 1)
    kinds, heights = ([row[key] for row in rows] for key in ("potential", "fidelity"))
    axes.bar_label(axes.bar(kinds, heights, color=[GREY, BLUE, VERMILION]), fmt="%.3g")
    axes.set(title="{sites} sites, longitudinal field {field:g}".format(**rows[0]), axisbelow=True)
    axes.set(ylabel="fidelity with the ground state", ylim=(0, 1.1))
    return figure


EXPERIMENT = Experiment(plan, mpo_evolution=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
