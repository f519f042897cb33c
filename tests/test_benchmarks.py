"""Each benchmark runs on tiny instances. Their figures are judged by people, not here."""

import re
import runpy
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent.parent / "comparisons"


@pytest.mark.parametrize(
    "script", sorted(FOLDER.glob("benchmark_*.py")), ids=lambda path: path.stem
)
def test_quick_mode_prints_figures(script, monkeypatch, capfd):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [str(script), "--quick"])
    runpy.run_path(str(script), run_name="__main__")
    printed = capfd.readouterr().out
    assert len(re.findall(r"\d\.\d", printed)) >= 4
    assert not re.search(r"\b(nan|inf)\b", printed)
