"""Other libraries' tensor-train solvers, on our equation and to an equal action."""

import math
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from statistics import geometric_mean
from typing import Any
from unittest.mock import patch

from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import Equation
from support.benchmarking import ETA, Options, chosen, load_path
from tt_agp import InputError, PauliTrain, certify, make_backend, solve_agp
from tt_agp.train.backend import TrainBackend
from tt_agp.ttpy.library import linear_system
from tt_agp.ttpy.transport import Answer, evaluate, find_python

RANKS = {"ring20": 8, "mixed20": 16, "chain100": 8, "split20": 8}
_REPEATS = 3
_SWEEPS = 2, 4, 8
_AS_GOOD = 1.01
_TTPY_CASES = "ring20", "chain100", "mixed20", "maxcut12", "blend16", "blend20", "split20"
# Three settings for each side: ttpy's sweeps and `kickrank`, and our cap over its final rank.
_TTPY_SETTINGS, _CAPS = ((3, 4), (2, 8), (2, 12)), (1.0, 0.75, 0.5)
_TTPY_AMEN = "tt.amen.amen_solve(B, b, b, 1e-3, nswp=sweeps, kickrank=kick, verb=0)"
_BRIEF = 1.0  # seconds, above which one run is timed well enough


def least_time(task: Callable[[], Any], options: Options) -> tuple[float, Any]:
    """Return the least time of a fixed number of runs, and the outcome."""
    times = []
    for _ in range(1 if options.quick else _REPEATS):
        start, outcome = time.perf_counter(), task()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def amen(h: SparsePauliOp, dh: SparsePauliOp, rank: int, options: Options) -> tuple[float, float]:
    """Return the time of `amen_solve` alone, and the action of its answer.

    It gets our qubit order, B and b at their least ranks, and the fewest of `_SWEEPS` that come
    within 1% of its best action.
    """
    torch, torchtt = import_module("torch"), import_module("torchtt")
    space = TrainBackend(max_rank=None).prepare(Equation.of(h, dh, ETA), 0.0)
    identity, square = (
        torchtt.TT([torch.tensor(core) for core in space.brackets.maps.dense(power)])
        for power in (0, 2)
    )
    # Scaled so that its norm, which grows as 2ⁿ, stays in range.
    halved = torchtt.TT([core / 2 for core in (ETA * identity - square).cores]).round(1e-13)
    matrix = torchtt.TT([2 * core for core in halved.cores])
    b = space.truncate(space.bracket(space.embed(dh)))
    rhs = torchtt.TT([torch.tensor(core) for core in b.cores])

    def solve(sweeps: int) -> Any:
        torch.manual_seed(0)
        return torchtt.solvers.amen_solve(matrix, rhs, nswp=sweeps, eps=1e-4, rmax=rank)

    def action(answer: Any) -> float:
        train = PauliTrain([core.numpy() for core in answer.cores], space.order).round(rank).train
        return certify(train, h, dh, ETA).relative_action

    actions = {sweeps: action(solve(sweeps)) for sweeps in _SWEEPS}
    sweeps = next(k for k, found in actions.items() if found <= _AS_GOOD * min(actions.values()))
    return least_time(partial(solve, sweeps), options)[0], actions[sweeps]


def race_torchtt(options: Options) -> None:
    """Time our whole solve, stopped at the first round that is as good as the peer's answer."""
    warnings.filterwarnings("ignore", module="torchtt")  # its path is reported below
    try:
        compiled = import_module("torchtt").solvers.cpp_enabled()
    except ImportError as error:
        print(f"\ntorchTT is missing: {error}")
        return
    print(f"\ntorchTT's amen_solve, on its {'C++' if compiled else 'Python'} path")
    print("case      rank  its time (s)  its action  our time (s)  our action  × as fast")
    ratios = []
    for name in chosen(options, *RANKS)[: 1 if options.quick else None]:
        (h, dh), rank = load_path(name, options), RANKS[name]
        solve = partial(solve_agp, h, dh, ETA, backend=make_backend("tt", max_rank=rank))
        history, (seconds, action) = solve().history, amen(h, dh, rank, options)
        enough = next((step for step in history if step.relative_action <= action), history[-1])
        ours, result = least_time(partial(solve, iterations=enough.iteration), options)
        ratios.append(seconds / ours)
        print(
            f"{name:10}{rank:4}{seconds:14.2f}{action:12.5f}{ours:14.3f}"
            f"{result.certificate.relative_action:12.5f}{ratios[-1]:11.1f}",
            flush=True,
        )
    if ratios:
        print(f"Geometric mean: {geometric_mean(ratios):.1f} ×")


def race_ttpy(options: Options) -> None:
    """Race to the action that ttpy's AMEn reaches in three sweeps.

    The first ratio is for those sweeps, against our whole solve under a cap of their final rank.
    For the second, each side takes the fastest of three settings that reach that action. ttpy
    gets one BLAS thread or all, whichever is faster.
    """
    try:
        python = find_python()
    except InputError as error:
        print(f"\nttpy is missing: {error}")
        return
    print("\nttpy's amen_solve, given B and b")
    print("case       action  rank  its time (s)  ours (s)  × as fast  each at its best")
    ratios = []
    for name in chosen(options, *_TTPY_CASES)[: 1 if options.quick else None]:
        path = load_path(name, options)
        system = dict(zip("Bb", linear_system(Equation.of(*path, ETA)), strict=True))
        runs, threads = [], {1, os.cpu_count() or 1}
        for sweeps, kick in _TTPY_SETTINGS:
            operands = system | {"sweeps": sweeps, "kick": kick}
            timed = {count: _time_ttpy(python, operands, count, options) for count in threads}
            threads = {min(timed, key=lambda count: timed[count].seconds)}
            train, seconds = timed[min(threads)]
            backend = TrainBackend(max_rank=max(train.ranks))
            found = solve_agp(*path, ETA, backend=backend, initial=train, iterations=0, refit=False)
            runs.append((found.certificate.relative_action, max(train.ranks), seconds))
        action, rank, _ = runs[0]
        theirs = [seconds for reached, _, seconds in runs if reached <= action]
        ours = [time_to_reach(action, path, round(share * rank), options) for share in _CAPS]
        ratios.append((theirs[0] / ours[0], min(theirs) / min(ours)))
        print(
            f"{name:10}{action:7.4f}{rank:6}{theirs[0]:14.3f}{ours[0]:10.3f}"
            f"{ratios[-1][0]:11.1f}{ratios[-1][1]:18.1f}",
            flush=True,
        )
    means = [math.prod(column) ** (1 / len(ratios)) for column in zip(*ratios, strict=True)]
    print("Geometric means:", *(f"{mean:.1f} ×" for mean in means))


def _time_ttpy(python: str, operands: dict[str, Any], threads: int, options: Options) -> Answer:
    with patch.dict(os.environ, OPENBLAS_NUM_THREADS=str(threads)):
        answer = evaluate(python, _TTPY_AMEN, operands)
        if answer.seconds < _BRIEF and not options.quick:
            again = evaluate(python, _TTPY_AMEN, operands, _REPEATS - 1)
            return min(answer, again, key=lambda run: run.seconds)
    return answer


def time_to_reach(action: float, path: tuple[Any, Any], rank: int, options: Options) -> float:
    """Time a certified solve that stops at its first round with this action, if it has one."""
    solve = partial(solve_agp, *path, ETA, backend=make_backend("tt", max_rank=rank))
    good = [step.iteration for step in solve().history if step.relative_action <= action]
    return least_time(partial(solve, iterations=good[0]), options)[0] if good else math.inf
