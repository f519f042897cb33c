import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import run_all
from support import experiment

SCRIPTS = Path(__file__).parents[2] / "comparisons"
CALLS = []


def test_every_experiment_is_in_the_one_command_and_has_a_test():
    files = [path for path in SCRIPTS.glob("*/*.py") if "= Experiment(" in path.read_text("utf-8")]
    found = {f"{path.parent.name}.{path.stem}" for path in files}
    assert found == set(run_all.SCRIPTS)
    tests = "".join(path.read_text("utf-8") for path in Path(__file__).parent.rglob("*.py"))
    assert [name for name in found if f'quick("{name}"' not in tests] == []


def square(value):
    CALLS.append(value)
    if len(CALLS) == 2:
        raise KeyboardInterrupt
    return [{"square": value**2}]


def squares(options):
    return [partial(square, value) for value in ([9] if options.quick else [1, 2, 3])]


def test_a_run_resumes_and_reuses_nothing_stale(read, tmp_path, monkeypatch):
    def run(*options):
        arguments = ["--output", str(tmp_path), *options]
        experiment.main(experiment.Experiment(squares), arguments=arguments)

    with pytest.raises(SystemExit, match="130"):
        run()
    run("--quick")
    run()
    assert CALLS == [1, 2, 9, 2, 3]
    assert read(tmp_path / "test_experiment.csv") == [{"square": k} for k in (1, 4, 9)]
    monkeypatch.setattr(experiment, "_library", lambda: "another version")
    run()
    assert CALLS[5:] == [1, 2, 3]


def test_jobs_give_the_serial_table(quick, read, tmp_path):
    command = [SCRIPTS / "paper_gaps.py", "--quick", "--jobs", "2", "--output", tmp_path / "jobs"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, *command], check=True, capture_output=True, env=environment)
    rows = read(tmp_path / "jobs" / "paper_gaps-quick.csv")
    assert rows == [pytest.approx(row) for row in quick("paper.paper_gaps")]
