def test_gates(quick):
    rows = {row["circuit"]: row for row in quick("circuits.gates")}
    assert rows["paper"]["cx"] > rows["plain"]["cx"]
    assert max(rows["standard"]["cx"], rows["counterdiabatic"]["cx"]) <= 30
    assert rows["counterdiabatic"]["error"] < rows["standard"]["error"] < rows["plain"]["error"]
