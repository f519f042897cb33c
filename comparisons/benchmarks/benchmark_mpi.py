"""One large sparse solve on one MPI rank and on several: time, memory and communication.

Run it with plain Python. It starts mpiexec itself, with one thread for each rank.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from pauli_agp.problems import builtin_problem
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.mpi.channel import channel_of
from pauli_agp.sparse.terms import Terms
from tt_agp import make_backend, solve_agp
from tt_agp.compare.memory import measure


def work(options: argparse.Namespace) -> None:
    """Solve as one rank of a job, and print the job's figures from the first."""
    h, dh = builtin_problem(options.problem).path(0.5)
    solve_agp(h, dh, backend=make_backend("pauli-mpi", max_terms=300), iterations=4)  # warms up
    backend = make_backend("pauli-mpi", max_terms=options.terms)
    runs = [measure(partial(solve_agp, h, dh, backend=backend)) for _ in range(options.repeats)]
    result, seconds = runs[0].value, min(run.seconds for run in runs)
    peak = max(run.peak_bytes or 0 for run in runs)
    resident = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    # The largest bracket of a round is the second of the two that give the residual.
    channel, space = channel_of(), backend.prepare(result.equation, 0.0)
    misfit = space.combine((1.0, space.embed(dh)), (1.0, space.bracket(result.operator)))
    products = (
        Bracket(Terms.from_sparse(result.equation.sparse_h), h.num_qubits)
        .counts(misfit.terms)
        .sum()
    )
    before = channel.bytes_sent
    residual = space.bracket(misfit).terms
    times, peaks, residents = channel.roll_call(seconds, peak, resident)
    counts = channel.roll_call(products, len(residual), channel.bytes_sent - before).sum(axis=1)
    if channel.rank == 0:
        figures = dict(zip(("products", "residual", "sent"), counts, strict=True))
        figures |= {"seconds": times.max(), "peak": peaks.max(), "resident": residents.max()}
        figures |= {"rounds": len(result.history), "action": result.certificate.relative_action}
        print(json.dumps(figures))


def launch(ranks: int) -> dict[str, Any]:
    """Run `work` on so many ranks, with this script's arguments."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if mpiexec is None:
        sys.exit("mpiexec is missing. Install tt-agp[mpi], and mpich if this machine has no MPI.")
    script = [__file__, "--as-rank", *sys.argv[1:]]
    threads = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    command = [mpiexec, "-n", str(ranks), sys.executable, *script]
    return json.loads(subprocess.check_output(command, env=os.environ | threads))


def report(options: argparse.Namespace) -> None:
    """Print a row for each number of ranks, with its ratios to one rank."""
    print(f"The generated instance {options.problem}, at {options.terms:,} terms")
    print(
        "ranks  rounds  relative action  time (s)  speed-up  peak (MB)  ratio  process (MB)  ratio"
    )
    runs = {}
    for ranks in sorted({1, *options.ranks}):
        run = runs[ranks] = launch(ranks)
        one = runs[1]
        print(
            f"{ranks:5}{run['rounds']:8}{run['action']:17.9f}"
            f"{run['seconds']:10.2f}{one['seconds'] / run['seconds']:10.2f}"
            f"{run['peak'] / 1e6:11.0f}{run['peak'] / max(one['peak'], 1):7.2f}"
            f"{run['resident'] / 1e6:14.0f}{run['resident'] / one['resident']:7.2f}",
            flush=True,
        )
    print("The peak is what the solve adds to the largest rank; the process includes Python.")
    copies = max(runs)
    with ThreadPoolExecutor(copies) as pool:
        crowded = max(run["seconds"] for run in pool.map(launch, [1] * copies))
    print(
        f"{copies} one-rank jobs at once take {crowded:.2f} s, so this machine allows a speed-up "
        f"of about {copies * runs[1]['seconds'] / crowded:.2f}"
    )
    for ranks, run in runs.items():
        print(
            f"The residual's bracket, ranks = {ranks}: {run['products']:,.0f} products summed to "
            f"{run['residual']:,.0f} terms, with {run['sent'] / 1e6:,.1f} MB sent in all"
        )


def main() -> None:
    """Run as the launcher, or as a rank that it launched."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problem", default="blend:20", help="a built-in family")
    parser.add_argument("--terms", type=int, default=40_000)
    parser.add_argument("--repeats", type=int, default=3, help="of which the best time counts")
    parser.add_argument("--ranks", type=int, nargs="+", default=[2], help="to set beside one")
    parser.add_argument("--quick", action="store_true", help="a tiny instance, as a test")
    parser.add_argument("--as-rank", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.quick:
        options.problem, options.terms, options.repeats = "blend:8", 100, 1
    (work if options.as_rank else report)(options)


if __name__ == "__main__":
    main()
