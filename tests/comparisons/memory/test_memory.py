def test_memory_accuracy(quick):
    rows = quick("memory.memory_accuracy")
    assert len(rows) == 8
    for small, large in zip(rows[::2], rows[1::2], strict=True):
        assert small["stored_bytes"] < large["stored_bytes"]
        assert small["relative_action"] > large["relative_action"]


def test_memory_scaling(quick):
    sizes = [row["stored_bytes"] for row in quick("memory.memory_scaling")]
    assert sizes[0] < sizes[2]
    assert sizes[1] < sizes[3]
