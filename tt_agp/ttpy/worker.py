"""The program that ttpy's own Python 3.9 runs, so it imports nothing of tt-agp.

It takes a folder with `task.json` and an archive of cores for each operand. It adds `answer.json`,
and `answer.npz` if the answer is a vector.
"""

from __future__ import annotations

import json
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

_ROUNDOFF = 1e-13


def serve(folder: Path) -> None:
    """Evaluate the task's expression, and time it apart from all else."""
    tt = import_module("tt")
    import_module("tt.amen")
    task = json.loads((folder / "task.json").read_text(encoding="utf-8"))
    names = {"tt": tt, "np": np, **task["plain"]}
    for number, name in enumerate(task["trains"]):
        with np.load(folder / f"{number}.npz") as held:
            cores = [held[f"arr_{site}"] for site in range(len(held.files))]
        names[name] = tt.vector.from_list(cores) if cores[0].ndim == 3 else _matrix(tt, cores)

    code, times = compile(task["expression"], "<expression>", "eval"), []
    for _ in range(task["repeats"]):
        start = time.perf_counter()
        value = eval(code, names)
        times.append(time.perf_counter() - start)

    is_vector = isinstance(value, tt.vector)
    if is_vector:
        np.savez(folder / "answer.npz", *tt.vector.to_list(value))
    answer = {"value": None if is_vector else np.asarray(value).tolist(), "seconds": min(times)}
    (folder / "answer.json").write_text(json.dumps(answer), encoding="utf-8")


def _matrix(tt: Any, cores: list[np.ndarray]) -> Any:
    """Return a matrix at its least ranks. Its norm grows as 2ⁿ, so it is rounded scaled down."""
    halved = tt.matrix.from_list([core / 2 for core in cores]).round(_ROUNDOFF)
    return tt.matrix.from_list([2 * core for core in tt.matrix.to_list(halved)])


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
