import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tt_agp.cli import main, screen

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    def json(self, status=0):
        assert self.status == status, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in this process, in an empty folder."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.chdir(tmp_path)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)

    def cli(command):
        with pytest.raises(SystemExit) as ending:
            main(command.split())
        return Ended(ending.value.code, *capsys.readouterr())

    yield cli
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture
def ctrl_c(monkeypatch):
    """Arrange for `press` to be called once a stage has reported so many steps."""

    def ctrl_c(stage, steps, press=lambda: signal.raise_signal(signal.SIGINT)):
        class Watched(screen.Progress):
            def update(self, task, *, completed, **fields):
                if self.tasks[-1].description == stage and completed >= steps:
                    press()

        monkeypatch.setattr(screen, "Progress", Watched)

    return ctrl_c


@pytest.fixture
def on_two_ranks(cli):
    """Run a command under mpiexec, in the same folder."""
    pytest.importorskip("mpi4py")
    if MPIEXEC is None:
        pytest.skip("there is no mpiexec")

    def on_two_ranks(command):
        launcher = [MPIEXEC, "-n", "2", sys.executable, "-m", "tt_agp"]
        arguments = [*launcher, *command.split(), "--backend", "pauli-mpi"]
        done = subprocess.run(arguments, capture_output=True, text=True, timeout=300)
        return Ended(done.returncode, done.stdout, done.stderr)

    return on_two_ranks
