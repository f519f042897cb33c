"""What `solve`, `extract` and `certify` print, refuse and keep."""

import shutil
import signal
from pathlib import Path

import pytest
import test_cli

from pauli_agp.core import solver
from tt_agp import load_result
from tt_agp.cli import result_report

cli = test_cli.cli


def test_a_witness_tightens_the_printed_bounds(cli):
    cli("solve mixed:4 --eta 0.1 --max-rank 2 -o rough")
    cli("solve mixed:4 --eta 0.1 --backend pauli -o exact")
    report = cli("certify rough --witness exact --json").json()
    found, stored = report["certificate"], report["source"]["certificate"]
    assert found["error_lower_bound"] == pytest.approx(found["error_bound"], rel=1e-5)
    assert found["error_bound"] < stored["error_bound"]

    lines = cli("certify rough --witness exact").out.splitlines()
    *_, least, _, most = next(line for line in lines if "error / ‖A‖" in line).split()
    assert float(least) <= found["error_bound"] / report["norm"] <= float(most) < 1.1 * float(least)

    cli("solve mixed:4 --eta 0.2 --iterations 1 -o other")
    refused = cli("certify rough --witness other")
    assert (refused.status, "eta = 0.2" in refused.err) == (2, True)


def test_a_file_of_format_1_is_a_witness_too(cli):
    shutil.copy(Path(__file__).parent / "fixtures" / "format1-tt.npz", "old")
    report = cli("extract old --max-terms 1 --json").json()
    lost = report["certificate"]["action"] - report["source"]["certificate"]["action"]
    assert report["certificate"]["action_gap_lower_bound"] > 0.999 * lost > 0


@pytest.mark.parametrize("options", ["--backend pauli --max-terms 4", "--max-rank 2"])
def test_a_selection_is_checked_and_never_silently_unused(cli, options):
    refused = cli(f"solve chain:3 {options} --selection bogus")
    assert (refused.status, "action, magnitude" in refused.err) == (2, True)
    warned = cli(f"solve chain:3 {options} --selection action")
    assert (warned.status, "--selection has no effect" in warned.err) == (0, True)
    assert "--selection" not in cli(f"solve chain:3 {options}").err


@pytest.mark.parametrize(("module", "step"), [(solver, "certify"), (result_report, "save_result")])
def test_a_late_ctrl_c_still_writes_the_result(cli, monkeypatch, module, step):
    whole, original = cli("solve mixed:4 --max-rank 2 --json").json(), getattr(module, step)

    def press_once(*_):
        monkeypatch.setattr(module, step, original)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(module, step, press_once)
    assert cli("solve mixed:4 --max-rank 2 -o agp").status == 130
    assert load_result("agp").certificate.action == whole["certificate"]["action"]
