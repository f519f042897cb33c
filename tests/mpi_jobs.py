"""Programs that test_mpi.py runs under mpiexec: `python mpi_jobs.py NAME`."""

import json
import os
import pickle
import signal
import sys
from functools import partial

import pytest
from mpi4py import MPI
from mpi4py.futures import MPICommExecutor
from oracles import ising_path, random_equation

from pauli_agp.parallel import TaskError, run_tasks
from pauli_agp.problems import builtin_problem
from pauli_agp.sparse import PauliSum, kernels, passes
from pauli_agp.sparse.mpi import exit_with, world_rank
from tt_agp import Interrupted, make_backend, solve_agp

WORLD = MPI.COMM_WORLD
LAST = WORLD.rank == WORLD.size - 1


def same_everywhere(value):
    return all(other == value for other in WORLD.allgather(value))


def compare(equation, budget, communicator=None, **settings):
    serial = solve_agp(*equation, backend=make_backend("pauli", **budget), **settings)
    backend = make_backend("pauli-mpi", communicator=communicator, **budget)
    sharded = solve_agp(*equation, backend=backend, **settings)
    whole = sharded.operator.gather()
    assert set(whole) == set(serial.operator)
    assert (whole - serial.operator).norm() < 1e-7 * whole.norm()
    assert (len(sharded.operator), sharded.operator.norm()) == pytest.approx(
        (len(whole), whole.norm())
    )
    assert sharded.stop_reason == serial.stop_reason
    assert sharded.certificate.action == pytest.approx(serial.certificate.action, rel=1e-9)
    assert sharded.certificate.residual_norm == pytest.approx(
        serial.certificate.residual_norm, 1e-6
    )
    extracted, expected = sharded.extract(20), serial.extract(20)
    short = extracted.operator
    assert type(short) is PauliSum
    assert set(short) == set(expected.operator)
    assert sharded.operator.distance(short).value == pytest.approx((whole - short).norm())
    assert extracted.certificate.error_bound == pytest.approx(
        expected.certificate.error_bound, 1e-3
    )
    if communicator is None:
        assert same_everywhere((sharded.history, sharded.certificate, list(short.items())))
    return sharded


def against_serial():
    compare(random_equation(5, seed=0), {"max_terms": 50, "max_weight": 3})
    compare(ising_path(8, field=0.5), {"max_terms": 40}, method="cg", iterations=4)
    compare(ising_path(130, periodic=True), {"max_terms": 2500}, iterations=3)  # wide, and tied
    passes._LONG = 50_000  # so that the next residual is taken in shards
    large = compare(builtin_problem("maxcut:12").path(0.5), {"max_terms": 3000}, iterations=6)
    assert len(large.operator.terms) == pytest.approx(3000 / WORLD.size, rel=0.15)
    with pytest.raises(TypeError, match="gather"):
        pickle.dumps(large)

    part = WORLD.Split(color=LAST)
    compare(ising_path(5 + LAST, field=0.5), {"max_terms": 20}, communicator=part)
    part.Free()


def solve_small(callback=None):
    backend = make_backend("pauli-mpi", max_terms=100)
    return solve_agp(*ising_path(8, field=0.5), backend=backend, callback=callback)


def stumble(step):
    if LAST:
        raise RuntimeError("the last rank stumbled")


def kernel_fails():
    kernels.accumulate = stumble_in_kernel if LAST else kernels.accumulate
    solve_small()


def stumble_in_kernel(*_):
    raise MemoryError("the last rank stumbled")


def caught_and_carried_on():
    try:
        solve_small(stumble)
    except RuntimeError as error:
        print(error, file=sys.stderr)
    solve_small()


def reported_by_one():
    try:
        solve_small(stumble)
    except RuntimeError as error:
        exit_with(str(error), 2)


def reported_by_all():
    world_rank()
    exit_with("the last rank stumbled, like the rest", 2)


def control_c():
    def press(step):
        if LAST and step.iteration == 2:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(Interrupted) as stop:
        solve_small(press)
    assert len(stop.value.partial.history) == 2
    assert same_everywhere(stop.value.partial.certificate)


def futures():
    backend = make_backend("pauli", max_terms=30)
    tasks = {
        f"λ = {lam}": partial(solve_agp, *ising_path(6, field=0.5, lam=lam), backend=backend)
        for lam in (0.25, 0.5, 0.75)
    }
    with MPICommExecutor() as executor:
        if executor is not None:
            with pytest.raises(TaskError, match="η < 0") as failure:
                run_tasks(tasks | {"η < 0": partial(tasks["λ = 0.5"], eta=-1)}, executor)
            finished, serial = failure.value.finished, run_tasks(tasks)
            print(json.dumps([finished[k].operator == serial[k].operator for k in tasks]))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        globals()[name]()
