"""What `run` prints, writes and keeps."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.primitives import StatevectorSampler

NAMES = ["=SUM(A1)", "[bold]b[/]", "$x^$\x1b[2J"]
Q = np.array([[-1.25, 2, 0], [0, 1, -4], [4, 0.25, 0.5]])


def test_run_writes_its_files_and_keeps_names_as_text(cli):
    np.savetxt("$a^$.csv", Q, delimiter=",", header=",".join(NAMES), comments="")
    files = "--circuit c.qasm --counts shots.csv --plot p.svg"
    ended = cli(f"run $a^$.csv --reps 2 --shots 300 {files}")
    assert ended.status == 0, ended.err
    assert r"=SUM(A1)=0 [bold]b[/]=1 $x^$\x1b[2J=1" in ended.out
    assert "$a^$.csv" in Path("p.svg").read_text()

    with open("shots.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["circuit", "shots", "objective", "'=SUM(A1)", *NAMES[1:]]
    assert sum(int(row[1]) for row in rows) == 600
    for row in rows:
        bits = np.array(row[3:], dtype=int)
        assert float(row[2]) == pytest.approx(bits @ Q @ bits)

    report = cli("run $a^$.csv --reps 2 --json").json()
    assert Path("c.qasm").read_text().count("\ncx ") == report["counterdiabatic"]["two_qubit_gates"]
    assert report["counterdiabatic"]["energy"] < report["plain"]["energy"]


def test_a_gate_budget_is_kept(cli):
    report = cli("run ring:4 --backend pauli --max-two-qubit-gates 20 --json").json()
    assert 0 < report["plain"]["two_qubit_gates"] <= 20
    assert 0 < report["counterdiabatic"]["two_qubit_gates"] <= 20


def test_a_bare_run_adds_our_circuit_for_the_plain_ramps_gates(cli):
    report = cli("run mixed:3 --backend pauli --json").json()
    ours, plain = report["same_gates"]["counterdiabatic"], report["plain"]
    assert ours["two_qubit_gates"] <= plain["two_qubit_gates"]
    assert ours["energy"] < plain["energy"]
    sentence = f"is {plain['approximation_ratio']:.4f} for the plain ramp"
    assert sentence in cli("run mixed:3 --backend pauli").out
    assert cli("run mixed:3 --backend pauli --reps 2 --json").json()["same_gates"] is None


def test_a_run_on_a_device_keeps_to_a_depth_and_says_where_the_variables_end(cli):
    command = "run ring:4 --device line:5 --max-two-qubit-depth 12 --shots 0 --circuit c.qasm"
    report = cli(f"{command} --json").json()
    for kind in ("plain", "standard", "counterdiabatic"):
        assert 0 < report[kind]["two_qubit_depth"] <= 12
        assert report[kind]["best_bits"] is None
    assert str(report["counterdiabatic"]["measured_qubits"]) in Path("c.qasm").read_text()


def test_a_run_names_its_best_feasible_sample_or_says_that_there_is_none(cli):
    Path("pick.lp").write_text(
        "Maximize\n 5 a + 3 b + 4 c\nSubject To\n 3 a + 2 b + 2 c = 2\nBinary\n a b c\nEnd\n"
    )
    assert "Best feasible sample: a=0 b=0 c=1" in cli("run pick.lp --reps 1 --counts s.csv").out
    with open("s.csv", newline="") as file:
        for row in csv.DictReader(file):
            load = 3 * int(row["a"]) + 2 * int(row["b"]) + 2 * int(row["c"])
            assert row["feasible"] == str(int(load == 2))
    out = cli("run pick.lp --reps 1 --penalty 0.001 --shots 4 --plot p.svg").out
    assert "No shot is feasible" in out
    assert "Best" not in out


PICK = "Maximize\n 5 a + 3 b + 4 c\nSubject To\n 3 a + 2 b + 2 c <= 4\nBinary\n a b c\nEnd\n"


@pytest.mark.filterwarnings("ignore:This is an experimental")
def test_a_saved_run_decodes_a_samplers_counts(cli):
    Path("pick.lp").write_text(PICK)
    limits = "--device line:6 --max-two-qubit-gates 24"
    out = cli(f"run pick.lp {limits} -o run.npz --measured-circuit m.qasm").out
    order = "Best feasible sample", "feasible shots", "of the optimum", "ratio", "random strings"
    assert sorted(order, key=out.index) == list(order)
    circuit = qasm3.loads_experimental(Path("m.qasm").read_text())
    counts = StatevectorSampler(seed=0).run([circuit]).result()[0].data.meas.get_counts()
    Path("shots.json").write_text(json.dumps(counts))
    Path("pick.lp").unlink()

    report = cli("decode run.npz shots.json --counts a.csv --json").json()
    assert report["decoded"]["best_assignment"] == {"a": 0, "b": 1, "c": 1}
    hits = sum(shots for key, shots in counts.items() if key.endswith("110"))
    assert report["decoded"]["optimum_probability"] == hits / 1024 > 0.5
    assert report["classical"]["best_objective"] == 7
    assert Path("a.csv").read_text().startswith("circuit,shots,objective,a,b,c,feasible")
    assert "after a greedy descent" in cli("decode run.npz shots.json --polish").out

    Path("narrow.json").write_text('{"01": 3}')
    Path("cut.npz").write_bytes(Path("run.npz").read_bytes()[:-40])
    for words, message in {
        "run.npz narrow.json": "2 bits",
        "run.npz m.qasm": "no JSON",
        "run.npz none.json": "Cannot read",
        "cut.npz shots.json": "damaged",
        "run.npz shots.json --kind best": "plain, standard",
    }.items():
        ended = cli(f"decode {words}")
        assert (ended.status, message in ended.err) == (2, True), ended.err


def test_a_guessed_energy_and_cut_shots_are_flagged(cli):
    out = cli("run maxcut:8 --reps 1 --simulator matrix_product_state --max-bond 1").out
    assert "no trustworthy energy" in out
    assert "only a rough approximation" in out


def test_jobs_change_nothing(cli):
    serial, parallel = (
        cli(f"run mixed:3 --backend pauli --reps 3 --json --jobs {jobs}").json() for jobs in (1, 2)
    )
    assert serial["counterdiabatic"] == parallel["counterdiabatic"]


def test_ctrl_c_keeps_the_plain_circuit(cli, ctrl_c):
    ctrl_c("optimising the counterdiabatic ramp", 0)
    report = cli("run chain:3 --reps 2 --counts shots.csv --json").json(status=130)
    assert report["counterdiabatic"]["evaluations"] == 1
    assert report["counterdiabatic"]["best_bits"] is None
    assert report["plain"]["reps"] == 2
    assert "plain" in Path("shots.csv").read_text()
