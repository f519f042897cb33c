"""Speed, accuracy and scaling of the tensor network that evaluates circuits, beside quimb."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numba
import numpy as np
from support.benchmarking import Options, best_time, chosen, main
from support.confirmation import propagated_energy, quimb_task

from pauli_agp.compiled.lapack import routine
from pauli_agp.limits import format_bytes
from pauli_agp.problems import heavy_hex_glass, lattice, read_problem, regular_maxcut
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz, LayerPlan
from pauli_agp.qaoa.circuits.blocks import group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.evaluators.network import NetworkEvaluator
from pauli_agp.qaoa.evaluators.network.eigen import eigenpairs
from pauli_agp.qaoa.evaluators.network.estimate import by_clusters, by_loops
from pauli_agp.qaoa.evaluators.network.matrices import kernel
from pauli_agp.qaoa.evaluators.network.program import NetworkProgram, Rotations
from pauli_agp.qaoa.evaluators.network.simple_update import SimpleUpdate
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from pauli_agp.qaoa.tuning.landscape import Landscape
from pauli_agp.threads import one_blas_thread
from tt_agp import Problem, run_qaoa
from tt_agp.compare.memory import measure

BOND, CUTOFF = 16, 5e-3  # those of a search where no qubit has more than three neighbours
EIGENSOLVERS = ("eigenpairs", "zheev", "zheevd")
LOWER, VECTORS = np.frombuffer(b"LV", dtype=np.uint8)
zheev, zheevd = routine("zheev"), routine("zheevd")


def fused(problem: Problem, reps: int) -> LayeredAnsatz:
    """Return fused layers whose generator is of first order."""
    cost, mixer = terms_of(problem.cost), terms_of(problem.mixer)
    steps = coloured_route(group_into_blocks(cost)).steps
    generator = {string.with_y(qubit): c for string, c in cost.items() for qubit in string.qubits}
    plans = [LayerPlan(steps[:: (-1) ** k], [mixer], [cost], [generator]) for k in range(reps)]
    return LayeredAnsatz(problem, plans)


def ramp(ansatz: Ansatz) -> np.ndarray:
    """Return a gentle schedule for those layers."""
    lam = (np.arange(ansatz.reps) + 0.5) / ansatz.reps
    return ansatz.units * np.concatenate([0.6 * (1 - lam), 0.9 * lam, np.full(ansatz.reps, 0.1)])


def tuned(ansatz: Ansatz, gradients: int = 12) -> np.ndarray:
    """Return the end of a short descent on the network, which is free to exploit its errors."""
    function = NetworkEvaluator().prepare(ansatz)
    landscape = Landscape(ansatz, function.coarse() or function)
    return landscape.descend(ramp(ansatz), 1e-5, gradients).parameters


def circuits(options: Options) -> Iterator[tuple[str, LayeredAnsatz]]:
    """Yield the circuits to time, with their names."""
    if options.quick:
        yield "heavy-hex, 12", fused(heavy_hex_glass(12, fields=0.5), 2)
        return
    depths = {"heavyhex144": (4, 14), "regular100": (4,), "fields156": (7,)}
    for name in chosen(options, *depths):
        file = options.cases / f"{name}.mc"
        problem = heavy_hex_glass(156, fields=0.5) if name == "fields156" else read_problem(file)
        yield from ((f"{name}, p={reps}", fused(problem, reps)) for reps in depths[name])


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold the kernels and BLAS to one thread."""
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with one_blas_thread():
            yield
    finally:
        numba.set_num_threads(before)


def race(ansatz: Ansatz, options: Options) -> dict[str, float]:
    """Time one energy on one thread, here and in quimb, with the same bond and cutoff.

    An error is the distance from this network at twice the bond and a tenth of the cutoff.
    """
    point, program = tuned(ansatz), NetworkProgram(Rotations.of(ansatz))
    limit = SimpleUpdate(program, 2 * BOND, CUTOFF / 10).run(point).energy
    ours = partial(SimpleUpdate(program, BOND, CUTOFF).run, point)
    theirs = quimb_task(ansatz, point, BOND, CUTOFF)
    with one_thread():
        return {
            "our error": abs(ours().energy - limit),
            "their error": abs(theirs() - ansatz.offset - limit),
            "our time": best_time(ours, options, 0.5),
            "their time": best_time(theirs, options),
        }


def beside_quimb(options: Options) -> None:
    """Print the races."""
    print(f"{'one energy':20}{'ours':>10}{'error':>9}{'quimb':>10}{'error':>9}")
    for name, ansatz in circuits(options):
        our_error, their_error, ours, theirs = race(ansatz, options).values()
        print(
            f"{name:20}{ours:8.4f} s{our_error:9.4f}{theirs:8.3f} s{their_error:9.4f}"
            f"{theirs / ours:7.1f} ×",
            flush=True,
        )


def time_a_search(options: Options) -> None:
    """Print what each call of a search takes, on all threads and then on one."""
    columns = ("prepare", "gradient", "1 thread", "coarse", "1 thread", "estimate", "its error")
    print(f"{'seconds':20}{''.join(f'{column:>10}' for column in columns)}")
    for name, ansatz in circuits(options):
        point, fine = tuned(ansatz), NetworkEvaluator().prepare(ansatz)
        row = [best_time(partial(NetworkEvaluator().prepare, ansatz), options, 0.1)]
        for function in (fine, fine.coarse() or fine):
            time = partial(best_time, partial(function.energy_and_gradient, point), options, 0.4)
            row.append(time())
            with one_thread():
                row.append(time())
        found = measure(partial(fine.estimate, point))
        row += [found.seconds, found.value.error]
        print(f"{name:20}{''.join(f'{figure:10.3f}' for figure in row)}", flush=True)


def scale_up(options: Options) -> None:
    """Prepare a glass of ten times the qubits, and take ten gradients and an estimate."""

    def task(ansatz: Ansatz) -> None:
        function = NetworkEvaluator().prepare(ansatz)
        for _ in range(1 if options.quick else 10):
            function.energy_and_gradient(ramp(ansatz))
        function.estimate(ramp(ansatz))

    found = []
    for count in (4, 8) if options.quick else (100, 1000):
        found.append(measure(partial(task, fused(heavy_hex_glass(count), 4))))
        peak = format_bytes(found[-1].peak_bytes or 0)
        print(
            f"heavy-hex glass of {count:4} qubits, p=4:{found[-1].seconds:7.2f} s, {peak} at peak"
        )
    small, large = found
    print(f"  {large.seconds / small.seconds:.1f} × the time")
    if small.peak_bytes and large.peak_bytes:
        print(f"  {large.peak_bytes / small.peak_bytes:.1f} × the peak memory")


def errors_on_loops(problem: Problem, reps: int) -> tuple[float, float, float]:
    """Return the true errors of a search's energy and of the estimate, and the stated error."""
    ansatz = fused(problem, reps)
    point, function = tuned(ansatz), NetworkEvaluator().prepare(ansatz)
    (truth,) = StatevectorEvaluator().prepare(ansatz).energies(point[None])
    energy, error, _ = function.estimate(point)
    return abs(function.energies(point[None])[0] - truth), abs(energy - truth), error


def check_loops(options: Options) -> None:
    """Compare with a statevector, on graphs that are small enough for one and so full of loops."""
    problems = [
        regular_maxcut(count, degree=degree, weighted=seed > 100, fields=seed // 102 / 2, seed=seed)
        for count, degree in ((10, 3), (16, 3), (20, 3), (14, 4))
        for seed in (100, 101, 102)
    ]
    problems += [heavy_hex_glass(12, seed=100), heavy_hex_glass(20, seed=101), lattice(2, 6)]
    cases = [(problem, reps) for problem in problems for reps in (1, 3, 5)]
    rows = np.array([errors_on_loops(*case) for case in cases[: 1 if options.quick else None]])
    searched, estimated, stated = rows[np.isfinite(rows[:, 2])].T
    print(f"{len(rows)} circuits on graphs with loops, {len(stated)} of them with a finite error")
    print(f"  median true error {np.median(searched):.2g} in a search, ", end="")
    print(f"{np.median(estimated):.2g} in the estimate, which states {np.median(stated):.2g}")
    print(f"  the true error is at most {(estimated / stated).max():.2f} of the stated one")


def beside_propagation(options: Options) -> None:
    """Follow Pauli propagation as its cutoff falls, on `regular100` and on a small graph."""
    problems = [regular_maxcut(8 if options.quick else 24)]
    problems += [] if options.quick else [read_problem(options.cases / "regular100.mc")]
    for problem in problems:
        count = problem.num_qubits
        limits: dict[str, Any] = {
            "max_two_qubit_gates": (3 if options.quick else 9) * count,
            "max_two_qubit_depth": 18,
        }
        run = run_qaoa(problem, shots=0, search="network", **limits)
        ansatz, point = run.counterdiabatic.ramp, run.counterdiabatic.parameters
        network = SimpleUpdate(NetworkProgram(Rotations.of(ansatz)), BOND, CUTOFF)
        loops = by_loops(network, SimpleUpdate(network.program, 2 * BOND, CUTOFF / 10), point)
        print(f"share of the edges cut, on {count} qubits")

        def show(method: str, energy: float, edges: float = 1.5 * count / run.scale) -> None:
            print(f"  {method:32}{0.5 - energy / edges:.4f}", flush=True)

        if count < 30:
            show("statevector", StatevectorEvaluator().prepare(ansatz).estimate(point).energy)
        show("network, without loops", network.energy(point))
        show("network, loop series", loops.energy)
        show("network, clusters", by_clusters(network, point).energy)
        for cutoff in (4e-3, 2e-3, 1e-3):
            energy = propagated_energy(ansatz, point, cutoff) - ansatz.offset
            show(f"propagation, cutoff={cutoff}", energy)


@kernel
def diagonalise(a: np.ndarray, method: int, repeats: int) -> np.ndarray:
    """Run one of `EIGENSOLVERS` many times, and return the eigenvalues."""
    n, size = len(a), 2 * a.size + 64 * len(a)
    values, work, real = np.empty(n), np.empty(size, np.complex128), np.empty(size)
    whole = np.empty(size, np.int32)
    for _ in range(repeats):
        matrix = LOWER, n, (a.copy(), 0), n
        if method == 0:
            values = eigenpairs(a)[0]
        elif method == 1:
            zheev((VECTORS, *matrix, (values, 0), (work, 0), size, (real, 0)))
        else:
            spare = (work, 0), size, (real, 0), size, (whole, 0), size
            zheevd((VECTORS, *matrix, (values, 0), *spare))
    return values


def beside_lapack(options: Options) -> None:
    """Time the network's own eigensolver, and LAPACK's from inside a kernel."""
    print(f"{'µs, order':10}{''.join(f'{name:>12}' for name in EIGENSOLVERS)}")
    for n in (4,) if options.quick else (4, 8, 16, 32, 64):
        root = np.random.default_rng(n).normal(size=(n, 2 * n)).view(complex)
        root *= np.geomspace(1, 1e-3, n)  # as Schmidt values fall
        a, repeats = root @ root.conj().T, 20_000 // n**2
        assert np.allclose(diagonalise(a, 0, 1)[::-1], diagonalise(a, 1, 1))
        with one_thread():
            tasks = (partial(diagonalise, a, k, repeats) for k in range(len(EIGENSOLVERS)))
            times = [1e6 * best_time(task, options, 0.05) / repeats for task in tasks]
        print(f"{n:10}{''.join(f'{time:12.2f}' for time in times)}")


if __name__ == "__main__":
    main(
        quimb=beside_quimb,
        search=time_a_search,
        scaling=scale_up,
        loops=check_loops,
        lapack=beside_lapack,
        propagation=beside_propagation,
    )
