"""The accuracy of both backends: by the action, and against exact potentials."""

import time
from functools import partial

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from support.benchmarking import ETA, Options, chosen, load_path, main
from support.fermions import FreeChain, relative_error

from tt_agp import (
    AGPResult,
    Problem,
    builtin_problem,
    certify,
    dense_agp,
    make_backend,
    solve_agp,
    solve_path,
)

CASES = ("ring20", "chain100", "mixed20", "maxcut12", "blend16", "blend20", "split20")


def action(result: AGPResult) -> float:
    """Return Φ(A)/Φ(0)."""
    return result.certificate.relative_action


def measure_budgets(options: Options) -> None:
    """Solve each case at 200 terms and at two ranks, and extract 200 terms from the larger."""
    terms, low, high = (20, 2, 4) if options.quick else (200, 8, 16)
    titles = f"{terms} terms", f"rank {low}", f"rank {high}", f"{terms} extracted"
    print("\nRelative action")
    print(f"{'case':10}", *(f"{title:>17}" for title in titles))
    for name in chosen(options, *CASES):
        h, dh = load_path(name, options)
        backends = [make_backend("pauli", max_terms=terms)]
        backends += [make_backend("tt", max_rank=rank) for rank in (low, high)]
        results = [solve_agp(h, dh, ETA, backend=backend) for backend in backends]
        found = [action(result) for result in (*results, results[-1].extract(terms))]
        print(f"{name:10}", *(f"{value:17.4f}" for value in found), flush=True)


def measure_shuffling(options: Options) -> None:
    """Solve with the qubits relabelled at random, which a train must undo for itself."""
    rank = 2 if options.quick else 16
    backend = make_backend("tt", max_rank=rank)
    print(f"\nRelative action at rank {rank}\ncase        as given  shuffled   ratio")
    for name in chosen(options, "mixed20", "ring20", "blend16"):
        h, dh = load_path(name, options)
        labels = np.random.default_rng(0).permutation(h.num_qubits).tolist()
        given = action(solve_agp(h, dh, ETA, backend=backend))
        moved = action(solve_agp(h.apply_layout(labels), dh.apply_layout(labels), backend=backend))
        print(f"{name:10}{given:10.4f}{moved:10.4f}{moved / given:8.3f}", flush=True)


def measure_chains(options: Options) -> None:
    """Set default solves, and one for a proved 1e-3, against free fermions."""
    size, lams = (12, [0.35]) if options.quick else (40, [0.3, 0.4, 0.5, 0.6, 0.7])
    chains = {
        "ising": FreeChain.of(size),
        "xy": FreeChain.of(size, 1.0, 0.5),
        "uneven": FreeChain.of(size, np.random.default_rng(0).uniform(0.4, 1.0, size - 1)),
    }
    print(f"\nOpen chains of {size} sites. The best is A* rounded; a cap of 0 is the target")
    print("chain      λ  cap  rank     error      best  bound/error  afresh  time (s)")
    for name in chosen(options, *chains):
        for lam in lams:
            exact = chains[name].train(lam, ETA)
            solve = partial(solve_agp, *chains[name].problem.path(lam), ETA)
            for cap in (6, 0) if options.quick else (8, 16, 0):
                backend, start = make_backend("tt", max_rank=cap or None), time.perf_counter()
                result = solve(backend=backend, target_error=None if cap else 1e-3)
                seconds, rank = time.perf_counter() - start, max(result.operator.ranks)
                error, best = relative_error(result.operator, exact), exact.round(cap or rank).error
                own, afresh = (
                    found.error_bound / exact.norm() / error
                    for found in (result.certificate, certify(result))
                )
                print(
                    f"{name:7}{lam:5}{cap:5}{rank:6}{error:10.1e}{best / exact.norm():10.1e}"
                    f"{own:13.1f}{afresh:8.1f}{seconds:10.2f}",
                    flush=True,
                )


def measure_path(options: Options) -> None:
    """Set ‖A‖² along the Ising chain's path at rank 12 against free fermions."""
    lams = [0.4, 0.6] if options.quick else np.linspace(0.05, 0.95, 19).tolist()
    print("\nsolve_path at rank 12\nsites  worst error of ‖A‖² (%)  time (s)")
    for size in map(int, ["14"] if options.quick else chosen(options, "120", "500")):
        chain, start = FreeChain.of(size), time.perf_counter()
        results = solve_path(chain.problem, lams, ETA, backend=make_backend("tt", max_rank=12))
        seconds = time.perf_counter() - start
        exact = np.array([(chain.potential(lam, ETA) ** 2).sum() for lam in lams])
        worst = abs(np.array([result.operator.norm() ** 2 for result in results]) / exact - 1).max()
        print(f"{size:5}{100 * worst:25.3f}{seconds:10.1f}", flush=True)


def small_chain(family: str, size: int) -> Problem:
    """Return a built-in chain, or the frustrated J1–J2 chain with the Heisenberg chain's start."""
    if family != "frustrated":
        return builtin_problem(f"{family}:{size}")
    terms = [
        (2 * letter, [k, k + reach], coupling)
        for reach, coupling in ((1, 1.0), (2, 0.5))
        for k in range(size - reach)
        for letter in "XYZ"
    ]
    start = builtin_problem(f"heisenberg:{size}").mixer
    return Problem(SparsePauliOp.from_sparse_list(terms, size), mixer=start)


def measure_small(options: Options) -> None:
    """Solve chains that no fermions solve, with no cap and at η = 1e-6, against dense matrices."""
    print("\nNo cap, η = 1e-6\nchain             error  time (s)")
    for family in chosen(options, "mixed", "rydberg", "heisenberg", "frustrated"):
        for size in (4,) if options.quick else (6, 7, 8):
            path, start = small_chain(family, size).path(0.5), time.perf_counter()
            result = solve_agp(*path, 1e-6, backend=make_backend("tt", max_rank=None))
            seconds, exact = time.perf_counter() - start, dense_agp(*path, eta=1e-6)
            error = np.linalg.norm(result.operator.to_matrix() - exact) / np.linalg.norm(exact)
            print(f"{f'{family}:{size}':14}{error:9.1e}{seconds:10.2f}", flush=True)


if __name__ == "__main__":
    main(
        budgets=measure_budgets,
        shuffling=measure_shuffling,
        chains=measure_chains,
        path=measure_path,
        small=measure_small,
    )
