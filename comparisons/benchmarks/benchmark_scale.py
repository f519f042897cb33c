"""Time and peak memory of large certified solves."""

from functools import partial
from typing import Any

from support.benchmarking import ETA, Options, load_case, main

from pauli_agp.core.equation import split_identity
from pauli_agp.limits import format_bytes
from tt_agp import Problem, blend, builtin_problem, make_backend, read_problem, solve_agp
from tt_agp.compare.memory import Measurement, measure


def run(label: str, problem: Problem, name: str, **budget: Any) -> Measurement:
    """Solve with default options, and print a row."""
    backend = make_backend(name, **budget)
    solve_agp(*builtin_problem("mixed:7").path(0.5), backend=name, iterations=4)  # loads kernels
    h, dh = (split_identity(part)[0] for part in problem.path(0.5))  # an offset hides the action
    found = measure(partial(solve_agp, h, dh, ETA, backend=backend))
    peak = "unknown" if found.peak_bytes is None else format_bytes(found.peak_bytes)
    ((option, value),) = budget.items()
    print(
        f"{label:24}{option}={value:<8}{found.seconds:8.2f} s{peak:>10} at peak,"
        f"{len(found.value.history):4} rounds, relative action "
        f"{found.value.certificate.relative_action:.9g}",
        flush=True,
    )
    return found


def measure_chains(options: Options) -> None:
    """Make an open chain ten times as long, at a fixed rank or fixed terms per qubit."""
    chains = {n: builtin_problem(f"chain:{n}") for n in ((4, 8) if options.quick else (100, 1000))}
    print_ratios(*(run(chain.name, chain, "tt", max_rank=8) for chain in chains.values()))
    print_ratios(*(run(c.name, c, "pauli", max_terms=20 * n) for n, c in chains.items()))


def print_ratios(short: Measurement, long: Measurement) -> None:
    """Print how the second solve's costs compare with the first's."""
    print(f"  {long.seconds / short.seconds:.1f} × the time")
    if long.peak_bytes and short.peak_bytes:
        print(f"  {long.peak_bytes / short.peak_bytes:.1f} × the peak memory")


def measure_blend(options: Options) -> None:
    """Solve the case whose B has the highest ranks."""
    run("blend20", load_case("blend20", options), "tt", max_rank=2 if options.quick else 16)


def measure_market_split(options: Options) -> None:
    """Solve a 50-variable Market Split instance, in which every pair is coupled."""
    if options.market_split:
        label, problem = options.market_split.stem, read_problem(options.market_split)
    else:
        label = "split:6" if options.quick else "split:50,rows=6"
        problem = builtin_problem(label)
    for suffix, instance in (("", problem), (", scaled", blend(problem, share=1.0))):
        run(label + suffix, instance, "tt", max_rank=2 if options.quick else 8)
        run(label + suffix, instance, "pauli", max_terms=20 if options.quick else 2000)


def measure_many_terms(options: Options) -> None:
    """Solve on a support far too large to factorise."""
    run("mixed20", load_case("mixed20", options), "pauli", max_terms=50 if options.quick else 10**5)


if __name__ == "__main__":
    main(
        chains=measure_chains,
        blend=measure_blend,
        split=measure_market_split,
        terms=measure_many_terms,
    )
