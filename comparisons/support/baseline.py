"""One solve in a fresh process, on this source tree or on the first release.

The release is unpacked from the clone's own history, into `comparisons/results`. This file is also
the program that the fresh process runs, so it uses only what both trees have.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "e32153c"
ROOT = Path(__file__).resolve().parents[2]


class Timed(NamedTuple):
    """A solve's least time over its repeats, its peak memory, and what it reached."""

    seconds: float
    peak_bytes: int | None
    nbytes: int
    rounds: int
    action: float
    relative_action: float
    error_bound: float
    action_gap_bound: float


class UnavailableError(RuntimeError):
    """The release is not in this copy's history, or a tree refused the solve."""


def released_tree() -> Path:
    """Return a folder that holds the release's two packages."""
    tree = ROOT / "comparisons" / "results" / f".{RELEASE}"  # hidden from linters and pytest
    if not tree.is_dir():
        command = ["git", "-C", str(ROOT), "archive", RELEASE, "pauli_agp", "tt_agp"]
        try:
            packed = subprocess.run(command, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise UnavailableError(f"Commit {RELEASE} needs git and a full clone.") from None
        tree.parent.mkdir(exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=tree.parent))
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(draft, filter="data")
        draft.rename(tree)
    return tree


def timed_solve(
    spec: str,
    backend: str,
    options: dict[str, Any],
    *,
    released: bool = False,
    share: float | None = None,
    repeats: int = 1,
    **arguments: Any,
) -> Timed:
    """Solve a built-in problem at λ = 0.5, after a small solve that loads the kernels.

    Args:
        spec: The problem, such as "maxcut:30,probability=1", or the path of a `.pauli` file.
        backend: The backend's name.
        options: Its budget, as `make_backend` takes it.
        released: Whether to run the release rather than this tree.
        share: If given, the problem is blended with a chain in this share, as `blend` does.
        repeats: How often to solve.
        **arguments: Further arguments of `solve_agp`.

    Raises:
        UnavailableError: If the release cannot be had, or the solve ends in an error.
    """
    tree = released_tree() if released else ROOT
    request = json.dumps([str(tree), spec, backend, options, share, repeats, arguments])
    done = subprocess.run(
        [sys.executable, "-P", __file__, request],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(tree)},
    )
    if done.returncode:
        raise UnavailableError((done.stderr.strip() or "The solve was killed.").splitlines()[-1])
    return Timed(*json.loads(done.stdout))


def _serve(request: str) -> None:
    import tt_agp
    from tt_agp.compare.memory import measure

    tree, spec, name, options, share, repeats, arguments = json.loads(request)
    if Path(tt_agp.__file__).parents[1] != Path(tree):
        sys.exit(f"An installed tt_agp hides the one in {tree}.")
    problem = (tt_agp.read_problem if spec.endswith(".pauli") else tt_agp.builtin_problem)(spec)
    path = (problem if share is None else tt_agp.blend(problem, share)).path(0.5)
    backend = tt_agp.make_backend(name, **options)
    small = tt_agp.builtin_problem(f"mixed:{min(problem.num_qubits, 30)}").path(0.5)
    tt_agp.solve_agp(*small, backend=backend, iterations=3)

    def solve() -> tt_agp.AGPResult:
        return tt_agp.solve_agp(*path, backend=backend, **arguments)

    runs = [measure(solve) for _ in range(repeats)]
    result, found = runs[0].value, runs[0].value.certificate
    # Both trees give `action` one meaning, so the relative action is taken from it.
    constant = result.equation.dh_offset**2
    timed = Timed(
        min(run.seconds for run in runs),
        runs[0].peak_bytes,
        int(result.operator.nbytes),
        len(result.history),
        found.action,
        (2 * found.action - constant) / result.equation.dh_norm**2,
        found.error_bound,
        found.action_gap_bound,
    )
    print(json.dumps(timed))


if __name__ == "__main__":
    _serve(sys.argv[1])
