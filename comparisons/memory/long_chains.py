"""Time and memory of the whole `tt-agp solve` command, with its saved file, on long chains."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.benchmarking import Options, main

from pauli_agp.limits import format_bytes

RANK = 6


def solve(length: int) -> None:
    """Print a row. The peak is that of the whole process, as Linux counts it."""
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "agp.npz")
        words = f"solve chain:{length} --backend tt --max-rank {RANK} --json --output".split()
        start = time.perf_counter()
        command = [sys.executable, "-m", "tt_agp", *words, str(saved)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            report = child.stdout.read() if child.stdout else ""
            peak = 1024 * os.wait4(child.pid, 0)[2].ru_maxrss
        seconds, size = time.perf_counter() - start, saved.stat().st_size
    action = json.loads(report)["certificate"]["relative_action"]
    figures = f"{seconds:10.1f}{peak / 1e6:11.0f}{format_bytes(size):>10}{action:17.5f}"
    print(f"{length:8}{figures}", flush=True)


def table(*lengths: int) -> None:
    """Solve each length in turn."""
    print(f"\n{'qubits':>8}{'time (s)':>10}{'peak (MB)':>11}{'file':>10}{'relative action':>17}")
    for length in lengths:
        solve(length)


def tenfold(options: Options) -> None:
    """The shortest chain shows what the interpreter costs."""
    table(*([20] if options.quick else [20, 2000, 20_000]))


def longest(options: Options) -> None:
    """The default limit on qubits."""
    table(*([] if options.quick else [100_000]))


if __name__ == "__main__":
    main(tenfold=tenfold, longest=longest)
