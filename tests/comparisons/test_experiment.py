import inspect
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import run_all
from support import digest, experiment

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
    monkeypatch.setattr(digest, "version", lambda library: "another")
    run()
    assert CALLS[5:] == [1, 2, 3]


def edit(file, monkeypatch):
    """Let a file read as if a line had been added."""
    real = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda p: real(p) + b"#" * p.samefile(file))


@pytest.mark.parametrize(
    ("file", "matters"),
    [
        ("support/noisy.py", True),
        ("support/standard_qaoa.py", True),
        ("cases/fez144.mc", True),
        ("../pauli_agp/core/solver.py", True),
        ("../tt_agp/api.py", True),
        ("paper/paper_gaps.py", False),
    ],
)
def test_rows_go_stale_with_what_they_depend_on(file, matters, monkeypatch):
    script = SCRIPTS / "circuits" / "devices.py"
    before = digest.of_script(script, [])
    edit(SCRIPTS / file, monkeypatch)
    assert (digest.of_script(script, []) != before) == matters


def test_a_script_that_another_imports_counts(tmp_path, monkeypatch):
    (script := tmp_path / "mine.py").write_text("from paper import paper_gaps")
    before = digest.of_script(script, [])
    edit(SCRIPTS / "paper" / "paper_gaps.py", monkeypatch)
    assert digest.of_script(script, []) != before


def test_a_new_plan_keeps_the_rows_and_a_new_task_does_not(tmp_path):
    source, digests = Path(__file__).read_text(encoding="utf-8"), []
    script, plan = tmp_path / "mine.py", inspect.getsource(squares)
    for text in (source, source.replace(plan, ""), source.replace("value**2", "value**3")):
        script.write_text(text, encoding="utf-8")
        digests.append(digest.of_script(script, leaving_out=[squares]))
    assert digests[0] == digests[1] != digests[2]


def test_a_file_that_a_task_takes_by_keyword_counts(tmp_path, monkeypatch):
    (file := tmp_path / "input").touch()
    before = digest.of_task(task := partial(square, value=file), "")
    edit(file, monkeypatch)
    assert digest.of_task(task, "") != before


@pytest.mark.parametrize(("path", "jobs"), [("paper_gaps.py", "2"), ("paper/paper_gaps.py", "1")])
def test_a_script_runs_from_any_folder_at_either_path(path, jobs, quick, read, tmp_path):
    command = [sys.executable, SCRIPTS / path, "--quick", "--jobs", jobs, "--output", "there"]
    environment = os.environ | {"PYTHONPATH": str(SCRIPTS.parent)}
    subprocess.run(command, check=True, capture_output=True, env=environment, cwd=tmp_path)
    rows = read(tmp_path / "there" / "paper_gaps-quick.csv")
    assert rows == [pytest.approx(row) for row in quick("paper.paper_gaps")]


def test_every_folder_of_scripts_finds_the_support_in_the_same_way():
    folders = {file.parent for file in SCRIPTS.glob("*/*.py")} - {SCRIPTS / "support"}
    assert len({(folder / "support.py").read_bytes() for folder in folders}) == 1
