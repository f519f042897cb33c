"""The speed of trains: a solve beside torchTT's, the two roundings, and BLAS threads."""

import os
import time
import warnings
from functools import partial
from importlib import import_module
from statistics import geometric_mean

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from support.benchmarking import ETA, Options, best_time, chosen, load_path, main
from threadpoolctl import threadpool_limits

from pauli_agp.core.equation import Equation
from tt_agp import PauliTrain, certify, make_backend, solve_agp
from tt_agp.train import linalg
from tt_agp.train.backend import TrainBackend

RANKS = {"mixed20": 16, "chain100": 8, "split20": 8}


def amen(h: SparsePauliOp, dh: SparsePauliOp, rank: int, **cap: int) -> tuple[float, float]:
    """Return the time of `amen_solve` alone, and the action of its answer once rounded.

    It gets our qubit order, and B and b at their least ranks.
    """
    torch, torchtt = import_module("torch"), import_module("torchtt")
    space = TrainBackend(max_rank=None).prepare(Equation.of(h, dh, ETA), 0.0)
    identity, _, square = (
        torchtt.TT([torch.tensor(core.dense()) for core in power.cores])
        for power in space.brackets.powers
    )
    # Scaled so that its norm, which grows as 2ⁿ, stays in range.
    halved = torchtt.TT([core / 2 for core in (ETA * identity - square).cores]).round(1e-13)
    matrix = torchtt.TT([2 * core for core in halved.cores])
    b = space.truncate(space.bracket(space.embed(dh)))
    rhs = torchtt.TT([torch.tensor(core) for core in b.cores])
    torch.manual_seed(0)
    start = time.perf_counter()
    answer = torchtt.solvers.amen_solve(matrix, rhs, nswp=6, eps=1e-4, **cap)
    seconds = time.perf_counter() - start
    train = PauliTrain([core.numpy() for core in answer.cores], space.order).round(rank).train
    return seconds, certify(train, h, dh, ETA).relative_action


def time_solves(options: Options) -> None:
    """Time our whole solve, stopped at the first round that is as good as the peer's answer."""
    warnings.filterwarnings("ignore", module="torchtt")  # its path is reported below
    try:
        compiled = import_module("torchtt").solvers.cpp_enabled()
    except ImportError as error:
        print(f"\ntorchTT is missing: {error}")
        return
    print(f"\ntorchTT's amen_solve, on its {'C++' if compiled else 'Python'} path")
    print("case      rank  its rmax  its time (s)  its action  our time (s)  our action  × as fast")
    ratios: dict[str, list[float]] = {"none": [], "rank": []}
    for name in chosen(options, *RANKS):
        (h, dh), rank = load_path(name, options), RANKS[name]
        solve = partial(solve_agp, h, dh, ETA, backend=make_backend("tt", max_rank=rank))
        history = solve().history
        for label, cap in (("none", {}), ("rank", {"rmax": rank})):
            seconds, action = amen(h, dh, rank, **cap)
            enough = next((s for s in history if s.relative_action <= action), history[-1])
            task = partial(solve, iterations=enough.iteration)
            ours = best_time(task, options, 1.0)
            ratios[label].append(seconds / ours)
            print(
                f"{name:10}{rank:4}{label:>10}{seconds:14.2f}{action:12.5f}{ours:14.3f}"
                f"{task().certificate.relative_action:12.5f}{seconds / ours:11.1f}",
                flush=True,
            )
    for label, values in ratios.items():
        print(f"Geometric mean, rmax {label}: {geometric_mean(values):.1f} ×")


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
        times = np.empty((2, 2))
        for row, threads in enumerate((cores, 1)):
            with threadpool_limits(threads):
                tasks = partial(linalg.qr, matrix), partial(linalg.svd, matrix)
                times[row] = [best_time(task, options, 0.2) for task in tasks]
        print(f"{rank:4}", *(f"{ratio:6.2f}" for ratio in times[0] / times[1]))


if __name__ == "__main__":
    main(solve=time_solves, rounding=time_roundings, threads=time_threads)
