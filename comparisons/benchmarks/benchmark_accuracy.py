"""The accuracy of both backends with default options."""

import numpy as np
from support.benchmarking import ETA, Options, chosen, load_path, main

from tt_agp import AGPResult, make_backend, solve_agp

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


if __name__ == "__main__":
    main(budgets=measure_budgets, shuffling=measure_shuffling)
