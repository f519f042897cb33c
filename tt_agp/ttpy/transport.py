"""Sending trains to a ttpy that lives in another Python environment, and fetching its answer."""

import json
import os
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.errors import InputError, LimitError
from tt_agp.train.train import PauliTrain

VARIABLE = "TT_AGP_TTPY"

_MOST_SITES = 1024  # ttpy's Fortran has arrays of this length, and crashes beyond it
_WORKER = Path(__file__).with_name("worker.py")
_REMEDY = (
    "Build it with comparisons/build_ttpy.sh from tt-agp's source, and set "
    f"{VARIABLE} to the Python that the script names."
)


class TrainMatrix(NamedTuple):
    """A linear map on Pauli coefficients: cores (r, 4, 4, r′), and the qubit at each site."""

    cores: list[np.ndarray]
    order: tuple[int, ...]


class Answer(NamedTuple):
    """The value of an expression, and the least time that it alone took."""

    value: Any
    seconds: float


def find_python(python: str | os.PathLike | None = None) -> str:
    """Return the interpreter of ttpy's environment: the one given, or else the variable's."""
    path = os.environ.get(VARIABLE, "") if python is None else os.fspath(python)
    if not (os.path.isfile(path) and os.access(path, os.X_OK)):
        fault = f"{path} is no program" if path else "ttpy needs an environment of its own"
        raise InputError(f"{fault}. {_REMEDY}")
    return os.path.abspath(path)  # a link must stay one, or it would leave its environment


def evaluate(python: str, expression: str, operands: Mapping[str, Any], repeats: int = 1) -> Answer:
    """Evaluate an expression beside ttpy, `repeats` times. `Ttpy.evaluate` has the details."""
    trains = {k: v for k, v in operands.items() if isinstance(v, PauliTrain | TrainMatrix)}
    orders = {train.order for train in trains.values()}
    if len(orders) > 1:
        raise InputError("These trains differ in their qubits' order. Use train.reorder(order).")
    check_length(max(map(len, orders), default=0))
    plain = {name: value for name, value in operands.items() if name not in trains}
    task = {"expression": expression, "trains": list(trains), "plain": plain, "repeats": repeats}
    try:
        text = json.dumps(task, default=np.generic.item)
    except TypeError:
        raise InputError("Send ttpy trains, numbers, text, or lists and dicts of those.") from None

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "task.json").write_text(text, encoding="utf-8")
        for number, train in enumerate(trains.values()):
            np.savez(folder / f"{number}.npz", *train.cores)
        # -I keeps this environment's packages, and the worker's neighbours, out of that one.
        run = subprocess.run(
            [python, "-I", _WORKER, folder], capture_output=True, text=True, errors="replace"
        )
        if not (folder / "answer.json").exists():  # Fortran's STOP exits with the status 0
            raise _failure(python, run)
        answer = Answer(**json.loads((folder / "answer.json").read_text(encoding="utf-8")))
        if not (folder / "answer.npz").exists():
            return answer
        with np.load(folder / "answer.npz") as held:
            cores = [held[f"arr_{site}"] for site in range(len(held.files))]
    return answer._replace(value=PauliTrain(cores, *orders))


def check_length(sites: int) -> None:
    """Raise LimitError if ttpy cannot hold a train of this length."""
    if sites > _MOST_SITES:
        raise LimitError(
            f"ttpy holds at most {_MOST_SITES:,} qubits, not {sites:,}. "
            "Use solve_agp, and the train's own methods."
        )


def _failure(python: str, run: subprocess.CompletedProcess) -> Exception:
    said = (run.stderr.strip() or run.stdout.strip()).splitlines()
    last = said[-1].strip() if said else f"it ended with the status {run.returncode}"
    if "No module named" in last and ("'tt'" in last or "'numpy'" in last):
        return InputError(f"{python} has no ttpy. {_REMEDY}")
    error = RuntimeError(f"ttpy gave no answer: {last}")
    error.add_note("\n".join(said[-20:]))
    return error
