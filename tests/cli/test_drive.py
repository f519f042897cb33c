import csv
import sys
from pathlib import Path

import numpy as np
import pytest

from tt_agp import builtin_problem, drive, load_result


def rows(name):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_command_reports_and_writes_what_the_function_finds(cli):
    found = drive(builtin_problem("mixed:4"), steps=5, duration=0.5)
    ended = cli("drive mixed:4 --steps 5 --duration 0.5 --csv w.csv --plot w.png")
    assert f"{found.fidelity:.4f} ±" in ended.out
    assert "driving 1/5" in ended.err
    written = [[float(row[name]) for name in found.names] for row in rows("w.csv")]
    np.testing.assert_array_equal(written, found.coefficients)
    assert Path("w.png").read_bytes().startswith(b"\x89PNG")


def test_two_files_are_the_ends_and_others_the_controls(cli):
    for name, text in {"start": "-1 Z0", "end": "-1 X0", "turn": "1 Y0"}.items():
        Path(f"{name}.pauli").write_text(text)
    report = cli("drive start.pauli end.pauli --control turn.pauli --json").json()
    assert (report["controls"], report["undriven_fidelity"]) == (["turn"], pytest.approx(0.5))
    assert np.mean(report["coefficients"]) == pytest.approx(np.pi / 4, abs=1e-3)
    assert report["fidelity"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("means", ["--controls 1", "--backend pauli -o saved"])
def test_ctrl_c_keeps_what_is_done(cli, ctrl_c, means):
    ctrl_c("driving", 2)
    report = cli(f"drive mixed:3 --steps 4 {means} --csv w.csv --plot w.svg --json").json(130)
    assert (report["fidelity"], report["lams"]) == (None, [0.125, 0.375])
    assert [float(row["fidelity"]) for row in rows("w.csv")] == report["fidelities"]
    assert Path("w.svg").exists()
    if "saved" in means:
        assert load_result("saved/lam-0.375.npz").converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mixed:4 --backend tt --controls 2", "--controls is for a fit"),
        ("mixed:4 --max-rank 4", "Add --backend"),
        ("mixed:4 --weighting hot", "Unknown weighting"),
        ("mixed:4 --csv nowhere/w.csv", "nowhere"),
        ("mixed:30", "pip install 'tt-agp[tenpy]'"),
    ],
)
def test_mistakes_end_in_one_message(cli, monkeypatch, arguments, message):
    monkeypatch.setitem(sys.modules, "tenpy", None)
    ended = cli(f"drive {arguments} -q")
    assert (ended.status, ended.out) == (2, "")
    assert message in ended.err
