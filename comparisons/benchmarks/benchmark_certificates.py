"""How tight are the certificates, and what do they cost beside the first release?"""

from itertools import product

import numpy as np
from support.baseline import RELEASE, Timed, UnavailableError, timed_solve
from support.benchmarking import Options, main

from tt_agp import builtin_problem, dense_agp, make_backend, solve_agp

FAMILIES = ("blend", "mixed", "maxcut")
COLUMNS = ("error: upper", "lower", "no witness", "gap: upper", "lower", "no witness")


def ratios(spec: str, eta: float, rank: int, terms: int) -> list[float]:
    """Extract from a train, and divide each bound by the truth, in the order of `COLUMNS`.

    "No witness" is the release's upper bound: the better of y = 0 and y = G + MA.
    """
    h, dh = builtin_problem(spec).path(0.5)
    short = solve_agp(h, dh, eta, backend=make_backend("tt", max_rank=rank)).extract(terms)
    miss = short.operator.to_qiskit().to_matrix() - dense_agp(h, dh, eta=eta)
    matrix = h.to_matrix(sparse=True)
    error, moved = (
        np.linalg.norm(m) / len(m) ** 0.5 for m in (miss, matrix @ miss - miss @ matrix)
    )
    gap, found = (moved**2 + eta * error**2) / 2, short.certificate
    action = found.relative_action * short.equation.dh_norm**2 / 2
    plain_error = min(found.residual_bound, (short.operator.norm() + (2 * action / eta) ** 0.5) / 2)
    plain_gap = min(eta * found.residual_bound**2 / 2, action)
    errors = found.error_bound, found.error_lower_bound, plain_error
    gaps = found.action_gap_bound, found.action_gap_lower_bound, plain_gap
    return [*np.divide(errors, error), *np.divide(gaps, gap)]


def tightness(options: Options) -> None:
    """Give the range of bound/truth over three families and three sizes."""
    sizes, rank, terms = ([4], 6, 8) if options.quick else ([7, 8, 9], 24, 40)
    print(f"\nBound over truth for {terms} terms from a train of rank {rank}, on {sizes} qubits")
    print(f"{'η':>6} {'family':8}" + "".join(f"{column:>15}" for column in COLUMNS))
    for eta, family in product([0.1] if options.quick else [1, 0.1, 1e-3], FAMILIES):
        found = np.array([ratios(f"{family}:{n}", eta, rank, terms) for n in sizes])
        ranges = (f"{column.min():.2f}–{column.max():.2f}" for column in found.T)
        print(f"{eta:6g} {family:8}" + "".join(f"{text:>15}" for text in ranges), flush=True)


def _beside_release(spec: str, terms: int, options: Options, share: float | None = None) -> None:
    print(f"\n{spec}{' in a blend' if share else ''}, {terms:,} terms")
    print(f"{'':10}{'rounds':>7}{'time (s)':>10}{'peak (MB)':>11}{'relative action':>17}")
    for released in [False] if options.quick else [True, False]:
        name = RELEASE if released else "this tree"
        try:
            run: Timed = timed_solve(
                spec, "pauli", {"max_terms": terms}, released=released, share=share, repeats=2
            )
        except UnavailableError as error:
            print(f"{name:10}{error}")
            continue
        peak = "-" if run.peak_bytes is None else f"{run.peak_bytes / 1e6:.0f}"
        figures = f"{run.rounds:7}{run.seconds:10.2f}{peak:>11}{run.relative_action:17.5f}"
        print(f"{name:10}{figures}", flush=True)


def memory(options: Options) -> None:
    """Solve on densely coupled problems, where the residual sets the peak."""
    if options.quick:
        _beside_release("split:6", 50, options, share=0.1)
    else:
        _beside_release("split:18", 8000, options, share=0.1)
        _beside_release("maxcut:30,probability=1", 4000, options)
        _beside_release("maxcut:30", 2000, options)


def chains(options: Options) -> None:
    """Solve on chains at 20 terms a qubit. A ring has no ends to gain from."""
    for family, n in [] if options.quick else [("chain", 100), ("chain", 600), ("ring", 200)]:
        _beside_release(f"{family}:{n}", 20 * n, options)


if __name__ == "__main__":
    main(tightness=tightness, memory=memory, chains=chains)
