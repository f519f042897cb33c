"""The speed and size of trains: beside the first release, on hard cases, and beside peers."""

import os
import tempfile
import time
from functools import partial
from statistics import geometric_mean
from typing import Any
from unittest.mock import patch

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from support.baseline import RELEASE, UnavailableError, timed_solve
from support.benchmarking import ETA, Options, best_time, chosen, load_path, main
from support.train_peers import race_torchtt, race_ttpy
from threadpoolctl import threadpool_limits

from pauli_agp.limits import format_bytes
from tt_agp import AGPResult, Problem, builtin_problem, make_backend, save_result, solve_agp
from tt_agp.compare.memory import measure
from tt_agp.train.backend import TrainBackend
from tt_agp.train.linalg.chain import XOR
from tt_agp.train.refit.sweeps import Sweeper, Swept

CASES = "ring20", "chain100", "mixed20", "blend20", "split20"


def time_release(options: Options) -> None:
    """Time whole default solves, set-up and certificate included, here and in the release."""
    if options.quick:  # each figure takes a fresh process, and the release compiles its kernels
        return
    print(f"\nBeside commit {RELEASE}")
    print("case      rank  then (s)  now (s)  × as fast  action now/then  × as small")
    for rank in (8, 16):
        ratios = []
        for name in chosen(options, *CASES):
            if not (file := options.cases / f"{name}.pauli").exists():
                print(f"{name:10}is left out, since there is no {file.name}.")
                continue
            solve = partial(timed_solve, str(file.resolve()), "tt", {"max_rank": rank}, repeats=3)
            try:
                then, now = solve(released=True), solve()
            except UnavailableError as error:
                print(error)
                return
            ratios.append(then.seconds / now.seconds)
            print(
                f"{name:10}{rank:4}{then.seconds:10.3f}{now.seconds:9.3f}{ratios[-1]:11.1f}"
                f"{now.action / then.action:17.4f}{then.nbytes / now.nbytes:12.2f}",
                flush=True,
            )
        if ratios:
            print(f"Geometric mean at rank {rank}: {geometric_mean(ratios):.1f} ×")


def time_dense(options: Options) -> None:
    """Solve MaxCut on complete graphs at rank 8. `--only release` adds the release, on 30 nodes."""
    print("\nComplete graphs at rank 8\nqubits  time (s)  peak memory  relative action  gap bound")
    solve_agp(*builtin_problem("maxcut:6").path(0.5), iterations=2)
    for size in map(int, ["6"] if options.quick else chosen(options, "25", "30", "50", "100")):
        path = builtin_problem(f"maxcut:{size},probability=1").path(0.5)
        result, seconds, peak = measure(partial(solve_agp, *path, backend=TrainBackend(max_rank=8)))
        found = result.certificate
        print(
            f"{size:6}{seconds:10.2f}{format_bytes(peak or 0):>13}{found.relative_action:17.5f}"
            f"{found.action_gap_bound:11.3g}",
            flush=True,
        )
    if "release" in (options.only or ()):
        then = timed_solve("maxcut:30,probability=1", "tt", {"max_rank": 8}, released=True)
        peak_then = format_bytes(then.peak_bytes or 0)
        print(f"{30:6}{then.seconds:10.2f}{peak_then:>13}{then.relative_action:17.5f}  {RELEASE}")


def uneven_chain(size: int, seed: int) -> Problem:
    """Return an open chain with couplings uniform in [0.4, 1]."""
    couplings = np.random.default_rng(seed).uniform(0.4, 1.0, size - 1)
    terms = [("ZZ", [k, k + 1], -coupling) for k, coupling in enumerate(couplings)]
    return Problem(SparsePauliOp.from_sparse_list(terms, size))


def converge(size: int, seed: int) -> AGPResult:
    """Solve an uneven chain with no cap, to a relative residual of 1e-9."""
    backend = make_backend("tt", max_rank=None)
    return solve_agp(*uneven_chain(size, seed).path(0.5), ETA, backend=backend, tolerance=1e-9)


def time_convergence(options: Options) -> None:
    """The least rank is 2⌊n/2⌋ + 2, since A* is quadratic in the chain's fermions."""
    print("\nUneven chains with no cap\nqubits  converged  worst time (s)  worst rank  least rank")
    seeds = range(1 if options.quick else 10)
    converge(6, 0)
    for size in map(int, ["6"] if options.quick else chosen(options, *map(str, range(10, 15)))):
        runs = []
        for seed in seeds:
            start, result = time.perf_counter(), converge(size, seed)
            runs.append((result.converged, time.perf_counter() - start, max(result.operator.ranks)))
        converged, seconds, ranks = zip(*runs, strict=True)
        print(
            f"{size:6}{sum(converged):8}/{len(seeds):<2}{max(seconds):16.2f}{max(ranks):12}"
            f"{size // 2 * 2 + 2:12}",
            flush=True,
        )


def time_length(options: Options) -> None:
    """Time a chain in a field at rank 8, from building the problem to saving the result."""

    def whole(size: int) -> int:
        path = builtin_problem(f"mixed:{size}").path(0.5)
        result = solve_agp(*path, backend=make_backend("tt", max_rank=8))
        with tempfile.TemporaryDirectory() as folder:
            save_result(result, f"{folder}/agp.npz")
        return len(result.history)

    print("\nLong chains at rank 8\nqubits  rounds  time (s)  peak memory")
    whole(30)
    for size in (8,) if options.quick else (1_000, 10_000):
        rounds, seconds, peak = measure(partial(whole, size))
        print(f"{size:6}{rounds:8}{seconds:10.2f}{format_bytes(peak or 0):>13}", flush=True)


def time_rate(options: Options) -> None:
    """Set the flops of the sweeps' products against the time of the whole solve."""
    rank, width = (4, 50) if options.quick else (64, 1500)
    flops: list[float] = []
    sweep = Sweeper.sweep

    def counted(sweeper: Sweeper, given: Swept, mirrored: bool, *rest: Any) -> Swept:
        swept = sweep(sweeper, given, mirrored, *rest)
        left, right = swept.train.sizes[:-1], given.train.sizes[-2::-1]
        before, after = (side[:, XOR[swept.train.letters]].sum(axis=1) for side in (right, left))
        opening = swept.square.table["columns"][:-1] * left * before
        closing = given.square.table["columns"][-2::-1] * right * after
        flops.append(2.0 * np.dot((opening + closing).sum(axis=1), swept.work))
        return swept

    matrix = np.random.default_rng(0).standard_normal((width, width))
    with threadpool_limits(1):
        peak = 2 * width**3 / best_time(partial(np.matmul, matrix, matrix), options, 0.5) / 1e9
    print(f"\nRank {rank}, where one core multiplies large matrices at {peak:.1f} Gflop/s")
    print("case      time (s)  Gflop/s  share")
    for name in chosen(options, "mixed20", "blend16"):
        solve = partial(solve_agp, *load_path(name, options), backend=TrainBackend(max_rank=rank))
        solve(iterations=1)
        flops.clear()
        with patch.object(Sweeper, "sweep", counted):
            start, _ = time.perf_counter(), solve()
            seconds = time.perf_counter() - start
        rate = sum(flops) / seconds / 1e9
        print(f"{name:10}{seconds:8.2f}{rate:9.1f}{rate / peak:7.0%}", flush=True)


def time_roundings(options: Options) -> None:
    """Round B·A back to the rank of A, in both ways."""
    rank = 3 if options.quick else 16
    h, dh = load_path("split20", options)
    result = solve_agp(h, dh, ETA, backend=make_backend("tt", max_rank=rank))
    print(f"\nRounding B·A for split20 at rank {rank}\nrounding    time (s)  relative error")
    for rounding in ("svd", "randomised"):
        space = TrainBackend(max_rank=rank, rounding=rounding).prepare(result.equation, 0.0)
        a = space.embed(result.operator)
        product = space.combine((ETA, a), (-1.0, space.bracket(space.bracket(a))))
        seconds = best_time(partial(space.truncate, product), options)
        lost = space.combine((1.0, product), (-1.0, space.truncate(product)))
        error = space.norm(lost).value / space.norm(product).value
        print(f"{rounding:10}{seconds:10.3f}{error:16.5f}", flush=True)


def time_threads(options: Options) -> None:
    """Time the factorisations of an unfolded core on one BLAS thread and on all."""
    cores = os.cpu_count()
    print(f"\nTime on {cores} BLAS threads over time on one\nrank     QR    SVD")
    for rank in (4,) if options.quick else (16, 32, 64, 256):
        matrix = np.random.default_rng(0).standard_normal((4 * rank, rank))
        tasks = partial(np.linalg.qr, matrix), partial(np.linalg.svd, matrix, full_matrices=False)
        times = np.empty((2, 2))
        for row, threads in enumerate((cores, 1)):
            with threadpool_limits(threads):
                times[row] = [best_time(task, options, 0.2) for task in tasks]
        print(f"{rank:4}", *(f"{ratio:6.2f}" for ratio in times[0] / times[1]))


if __name__ == "__main__":
    main(
        release=time_release,
        dense=time_dense,
        convergence=time_convergence,
        length=time_length,
        rate=time_rate,
        ttpy=race_ttpy,
        solve=race_torchtt,
        rounding=time_roundings,
        threads=time_threads,
    )
