"""A small file of each kind: its right value however it is saved, and InputError if broken."""

import gzip
import json
import random
import re
import warnings
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

from pauli_agp.errors import InputError
from pauli_agp.formats import FORMATS

FOLDER = Path(__file__).parents[1] / "fixtures" / "problems"
CASES = json.loads((FOLDER / "expected.json").read_text())
READABLE = [case for case in CASES if "objective" in case]
REFUSALS = {
    "triangle_edges.csv": "is a graph.*--objective",
    "hubo.json": "spins .* or bits .*--domain",
    "pd_noheader.csv": "3 rows of 4 numbers.*first column may be an index",
}
WARNINGS = {
    "qubo_as_mc.txt": "loops.*format qs",
    "two_bound_sets.mps": "the second set of bounds is left out",
}
SAVED_AS = {
    "as it is": lambda data: data,
    "gzip": gzip.compress,
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "pasted": lambda data: b"```text\n" + data + b"\n```\n",
    "windows": lambda data: data.decode().replace("\n", " \r\n\r\n").encode("utf-8-sig"),
}
SCRAPS = [
    *b"-1 0 1e308 1e999 99999999999999999999 nan inf null true [] {} () ... h end 0.5 1j".split(),
    *(bytes([byte]) for byte in b"\n\t ,;:\"'#%*+-/<=>[]{}()\0\xff"),
    b"",
]


def file_name(case):
    return case["file"]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", READABLE, ids=file_name)
def test_the_objective_is_right(read, case, capfd):
    data = (FOLDER / case["file"]).read_bytes()
    for way in list(SAVED_AS)[: 2 if b"\0" in data else None]:
        with pytest.warns(match=WARNINGS[case["file"]]) if "warns" in case else nullcontext():
            problem = read(case["file"], SAVED_AS[way](data), **case["options"])
        assert problem.objective(case["at"]) == pytest.approx(case["objective"]), way
        if "feasible" in case:
            assert problem.feasible(case["at"]) == case["feasible"], way
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("case", [case for case in CASES if "refused" in case], ids=file_name)
def test_a_refusal_names_the_cause(read, case):
    with pytest.raises(InputError, match=REFUSALS[case["file"]]):
        read(case["file"], (FOLDER / case["file"]).read_bytes(), **case["options"])


@pytest.mark.parametrize("case", READABLE, ids=file_name)
def test_without_its_ending_a_file_is_read_or_its_format_offered(read, case):
    data, options = (FOLDER / case["file"]).read_bytes(), case["options"]
    with warnings.catch_warnings(action="ignore"):
        try:
            problem = read("download", data, **options)
        except InputError as error:
            offered = re.findall(r"(?:format=:|or) ([\w-]+) \(", str(error))
            problem = read("download", data, **options, format=offered[-1])
    assert problem.objective(case["at"]) == pytest.approx(case["objective"])


def damaged(data, rng):
    pieces = re.findall(rb"[\w.]+|.", data, re.S)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(pieces) + 1)
        stop = start + rng.choice([0, 1, 1, 1, 1, 3, len(pieces)])
        pieces[start:stop] = [rng.choice(rng.choice([SCRAPS, pieces or SCRAPS]))]
    return b"".join(pieces)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("case", READABLE, ids=file_name)
def test_a_damaged_file_raises_only_input_error(read, case, monkeypatch):
    monkeypatch.setenv("TT_AGP_MAX_MEMORY", "50MB")
    data, rng = (FOLDER / case["file"]).read_bytes(), random.Random(case["file"])
    refused = 0
    for _ in range(40):
        try:
            read(case["file"], damaged(data, rng), **case["options"])
        except InputError:
            refused += 1
    assert refused > 0
    for name in FORMATS:  # and in the hands of every other reader
        with suppress(InputError):
            read("download", data, format=name)


def test_the_manual_lists_the_table_of_formats():
    page = (Path(__file__).parents[2] / "docs" / "problems.md").read_text(encoding="utf-8")
    table = page.partition("| `format=` | endings |")[2].partition("\n\n")[0]
    rows = (re.findall("`(.*?)`", "".join(row.split("|")[1:3])) for row in table.splitlines()[2:])
    listed = {name: tuple(ending[1:] for ending in endings) for name, *endings in rows}
    assert listed == {name: entry.endings for name, entry in FORMATS.items()}
