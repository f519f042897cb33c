"""The time of `solve_path` beside cold solves at the same points.

Cold solves run twice: to their own end, and cut off at the first step that comes within 0.1% of the
path's action there. No user knows that step beforehand, so the second is the harder control.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from support.benchmarking import ETA, Options, chosen, load_case, main

from tt_agp import AGPResult, Backend, Problem, make_backend, solve_agp, solve_path

LAMS = np.linspace(0.025, 0.975, 20)
SAME_ACTION = 1.001


def timed(solve: Callable[[], list[AGPResult]]) -> tuple[list[AGPResult], float]:
    """Return the results, and the seconds that they took."""
    start = time.perf_counter()
    return solve(), time.perf_counter() - start


def steps_to_match(cold: AGPResult, warm: AGPResult) -> int:
    """Return the steps after which `cold` was as good as `warm`, or all that it took."""
    goal = SAME_ACTION * warm.certificate.relative_action
    good = (k for k, step in enumerate(cold.history, 1) if step.relative_action <= goal)
    return next(good, len(cold.history))


def race(problem: Problem, backend: Backend, lams: np.ndarray) -> dict[str, float]:
    """Return the three times, and the path's actions over those of the cold solves."""

    def solve(lam: float, iterations: int | None = None) -> AGPResult:
        return solve_agp(*problem.path(lam), ETA, backend=backend, iterations=iterations)

    solve_path(problem, lams[:2], ETA, backend=backend, iterations=3)  # loads the kernels
    warm, warm_time = timed(partial(solve_path, problem, lams, ETA, backend=backend))
    cold, cold_time = timed(lambda: list(map(solve, lams)))
    _, cut_time = timed(lambda: list(map(solve, lams, map(steps_to_match, cold, warm))))
    ratios = [a.certificate.action / b.certificate.action for a, b in zip(warm, cold, strict=True)]
    times = {"path, s": warm_time, "cold, s": cold_time, "cut off, s": cut_time}
    return times | {"mean action": float(np.mean(ratios)), "worst action": max(ratios)}


def measure(name: str, options: Options) -> None:
    """Race on each case, at rank 8 or at 500 terms."""
    rank, terms, lams = (2, 20, LAMS[8:11]) if options.quick else (8, 500, LAMS)
    backend = make_backend(name, **({"max_rank": rank} if name == "tt" else {"max_terms": terms}))
    for case in chosen(options, "ring20", "mixed20", "maxcut12")[: 1 if options.quick else None]:
        figures = race(load_case(case, options), backend, lams)
        cells = (f"{title} {value:7.4f}" for title, value in figures.items())
        print(f"{name:6}{case:9}", *cells, sep="   ", flush=True)


if __name__ == "__main__":
    main(trains=partial(measure, "tt"), sums=partial(measure, "pauli"))
