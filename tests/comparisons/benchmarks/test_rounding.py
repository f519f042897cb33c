import pytest


def test_rounding(quick):
    errors = [row["error"] for row in quick("benchmarks.rounding")]
    assert errors[1::2] == pytest.approx(errors[::2], rel=0.5)
