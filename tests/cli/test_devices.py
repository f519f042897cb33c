import gzip
import sys

import pytest

from tt_agp import InputError
from tt_agp.cli.devices import parse_device


@pytest.mark.parametrize(
    ("spec", "qubits", "couplings"),
    [("line:5", 5, 4), ("line:1", 1, 0), ("Grid: 2x3", 6, 7), ("heavy-hex:3", 19, 20)],
)
def test_built_in_maps(spec, qubits, couplings):
    device = parse_device(spec)
    assert (device.size(), len(device.get_edges())) == (qubits, 2 * couplings)


@pytest.mark.parametrize(
    "content",
    [
        b"# a path\n0 1\n\n1\t3  # the last\n",
        "0,1\r\n3,1\r\n1,3\r\n".encode("utf-16"),
        b"[\n [\n  0,\n  1\n ],\n [1, 3]\n]\n",
        b"[(0, 1), (1, 3)]",
        gzip.compress(b"0 1 {}\n1 3 {}\n", mtime=0),
    ],
    ids=["plain", "spreadsheet", "json", "python", "networkx"],
)
def test_a_file_gives_couplings_that_work_both_ways(content, tmp_path):
    (tmp_path / "map.txt").write_bytes(content)
    edges = parse_device(str(tmp_path / "map.txt")).get_edges()
    assert sorted(edges) == [(0, 1), (1, 0), (1, 3), (3, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 0.5", "'0 1 0.5' is no coupling"),
        ("0 -1", "is no coupling"),
        ("2 2", "qubit 2 to itself"),
        ("", "no qubits"),
        ("0 99999999999", "limit is 5,000"),
    ],
)
def test_a_bad_file_is_named(content, message, tmp_path):
    (tmp_path / "map.txt").write_text(content)
    with pytest.raises(InputError, match=f"map.txt: .*{message}"):
        parse_device(str(tmp_path / "map.txt"))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("line:0", "Write it as line:20"),
        ("grid:12", "Write it as grid:4x5"),
        ("heavy-hex:156", "no count of qubits"),
        ("line:1000000000", "limit is 5,000"),
        ("ring:5", "Unknown device"),
        ("line", "Unknown device"),
        ("absent.txt", "Cannot read it"),
    ],
)
def test_a_bad_name_gets_a_remedy(spec, message):
    with pytest.raises(InputError, match=message):
        parse_device(spec)


def test_fake_backends_go_by_their_usual_names():
    pytest.importorskip("qiskit_ibm_runtime")
    assert {parse_device(name).name for name in ("FakeManilaV2", "fake_manila")} == {"fake_manila"}
    with pytest.raises(InputError, match="Did you mean FakeFez"):
        parse_device("FakeFex")


def test_fake_backends_name_their_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(InputError, match=r"tt-agp\[ibm\]"):
        parse_device("FakeFez")
