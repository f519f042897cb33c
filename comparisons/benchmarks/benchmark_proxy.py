"""Does a schedule transfer from small sub-problems, and does the proxy's error cover the truth?"""

import time
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np
from support.benchmarking import Options, chosen, main
from support.experiment import normalised
from support.layers import builder_and_outline

from pauli_agp.problems.generators import independent_set
from pauli_agp.problems.model import ising
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz
from pauli_agp.qaoa.evaluators.protocol import Differentiable
from pauli_agp.qaoa.evaluators.proxy import ProxyEvaluator
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum
from pauli_agp.qaoa.tuning.landscape import Landscape
from pauli_agp.qaoa.tuning.layered import LayeredSearch
from pauli_agp.qaoa.tuning.tuner import Tuner
from tt_agp import Problem, builtin_problem, read_problem, run_qaoa

SEED = 11
SEARCH_SECONDS = 0.5  # of nominal work, which gives the shortest search that a run makes
GRADIENTS = 8


def glass(n: int, field: float = 0.0) -> Problem:
    """Return a Sherrington–Kirkpatrick glass, with fields of this share of the couplings' own."""
    rng, pairs = np.random.default_rng(SEED), np.array([*combinations(range(n), 2)])
    fields, couplings = rng.normal(0, field * n**0.5, n), rng.normal(size=len(pairs))
    return Problem(ising(fields, pairs, couplings, 0.0))


FAMILIES: dict[str, Callable[[int], Problem]] = {
    "glass": glass,
    "fields": lambda n: glass(n, 0.5),
    "maxcut": lambda n: builtin_problem(f"maxcut:{n},seed={SEED}"),
    "split": lambda n: builtin_problem(f"split:{n},seed={SEED}"),
    "independent": lambda n: independent_set(nx.gnp_random_graph(n, 0.5, seed=SEED)),
}


class Row(NamedTuple):
    """Errors, as shares of the range of the energy."""

    transferred: float
    direct: float
    estimated: float
    error_bar: float


def compare(ansatz: LayeredAnsatz, proxy: ProxyEvaluator, *, afresh: bool) -> Row:
    """Tune on the proxy, and then directly: on from that point, and perhaps also `afresh`."""

    def search(tuner: Tuner) -> np.ndarray:
        (own := LayeredSearch(tuner, "standard", ansatz)).begin()
        return own.finish(SEARCH_SECONDS).parameters

    point, small = search(Tuner(proxy)), proxy.prepare(ansatz)
    exact = StatevectorEvaluator().prepare(ansatz)
    direct = Landscape(ansatz, exact.coarse() or exact)
    transferred = direct.rank(point[None])[0].energy
    assert isinstance(small, Differentiable)
    direct.descend(point, 1e-5, GRADIENTS, even_directions(small, point, ansatz))
    if afresh:
        direct.descend(search(Tuner(StatevectorEvaluator())), 1e-5, GRADIENTS)
    (low, high), (energy, error, _) = Spectrum(ansatz.cost).ends, small.estimate(point)
    shares = np.array([transferred - low, direct.best.energy - low, energy - low, error])
    return Row(*shares / (high - low))


def even_directions(
    function: Differentiable, point: np.ndarray, ansatz: LayeredAnsatz
) -> np.ndarray:
    """Return moves along which the proxy curves equally, so that few true gradients are needed."""
    moves, slope = np.diag(ansatz.units), function.energy_and_gradient(point)[1]
    changes = np.array([function.energy_and_gradient(point + 0.01 * move)[1] for move in moves])
    hessian = (changes - slope) @ moves
    curvatures, axes = np.linalg.eigh(hessian + hessian.T)
    return 0.03 * moves @ axes / np.sqrt(np.maximum(np.abs(curvatures / curvatures[-1]), 1e-3))


def table(options: Options, n: int, width: int, circuits: list[tuple[str, int, float]]) -> None:
    """Print a row for each family and each kind, depth and share of the couplings."""
    n, width = (10, 8) if options.quick else (n, width)
    print(f"Tuned on {width} qubits and applied at {n}.")
    print("| family | circuit | transferred | direct | ratio | estimate | covers |")
    names = ["glass"] if options.quick else chosen(options, *FAMILIES)
    for name in names:
        problem = normalised(FAMILIES[name](n))
        for kind, reps, share in circuits[: 1 if options.quick else None]:
            builder, outline = builder_and_outline(problem, reps, share)
            row = compare(getattr(builder, kind)(outline), ProxyEvaluator(width), afresh=n < 20)
            covers = "yes" if abs(row.estimated - row.transferred) <= row.error_bar else "NO"
            print(
                f"| {name} | {kind}, p = {reps}, {share:.0%} | {row.transferred:.4f} "
                f"| {row.direct:.4f} | {row.transferred / row.direct:.2f} "
                f"| {row.estimated:.4f} ± {row.error_bar:.4f} | {covers} |",
                flush=True,
            )


def transfer(options: Options) -> None:
    """From 16 qubits to 24, where only shallow circuits can be tuned directly."""
    table(options, 24, 16, [("standard", 3, 1.0), ("fused", 1, 1.0)])


def deeper(options: Options) -> None:
    """From 12 qubits to 18, with deeper and thinned circuits, and a direct search of its own."""
    table(options, 18, 12, [("standard", 6, 1.0), ("fused", 2, 1.0), ("fused", 4, 0.5)])


def split(options: Options) -> None:
    """Run a Market Split instance of 50 variables within 5,000 CX."""
    spec, gates = ("split:6", 30) if options.quick else ("split:50", 5000)
    given = options.market_split and not options.quick
    problem = read_problem(options.market_split) if given else builtin_problem(spec)
    start = time.perf_counter()
    run = run_qaoa(problem, max_two_qubit_gates=gates, search="proxy")
    print(f"{problem.name} within {gates:,} CX, in {time.perf_counter() - start:.0f} s")
    for kind in ("plain", "standard", "counterdiabatic"):
        outcome = getattr(run, kind)
        print(
            f"  {kind}: p = {outcome.reps}, {outcome.two_qubit_gates} CX, "
            f"mean objective {outcome.objective:.1f} ± {outcome.energy_error:.1f}"
        )


if __name__ == "__main__":
    main(transfer=transfer, deeper=deeper, split=split)
