import os
import subprocess
import sys
from pathlib import Path

import pytest
from memory import long_chains


def test_memory_accuracy(quick):
    rows = quick("memory.memory_accuracy")
    assert [row["metric"] for row in rows] == ["action"] * 4 + ["error"] * 4
    for small, large in zip(rows[::2], rows[1::2], strict=True):
        assert small["stored_bytes"] < large["stored_bytes"]
        assert small["relative_action"] > large["relative_action"]
    assert all(large["relative_error"] < 0.5 for large in rows[5::2])


def test_memory_scaling(quick):
    sizes = [row["stored_bytes"] for row in quick("memory.memory_scaling")]
    assert sizes[0] < sizes[2]
    assert sizes[1] < sizes[3]


def test_long_chains():
    # Linux starts a child's peak at its parent's, so this large process may not be the launcher.
    command = [sys.executable, long_chains.__file__, "tenfold", "--quick"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    printed = subprocess.check_output(command, env=environment, text=True)
    length, _, peak, *_, action = printed.splitlines()[-1].split()
    assert (length, float(action)) == ("20", pytest.approx(0.051, abs=0.002))
    assert 50 < float(peak) < 1000
