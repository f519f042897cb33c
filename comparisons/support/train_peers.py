"""Other libraries' tensor-train solvers, on our equation and at our rank cap."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from statistics import geometric_mean
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.equation import Equation
from support.benchmarking import ETA, Options, chosen, load_path
from tt_agp import PauliTrain, certify, make_backend, solve_agp
from tt_agp.train.backend import TrainBackend

RANKS = {"ring20": 8, "mixed20": 16, "chain100": 8, "split20": 8}
_REPEATS = 3
_SWEEPS = 2, 4, 8
_AS_GOOD = 1.01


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
