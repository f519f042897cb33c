import csv
from pathlib import Path


def test_compare(cli):
    command = "compare chain:4 --ranks 2,8 --terms 4,16 --max-terms none"
    report = cli(f"{command} --json --csv rows.csv --plot p.png").json()
    with open("rows.csv", newline="") as file:
        assert [row["budget"] for row in csv.DictReader(file)] == ["2", "8", "4", "16"]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert report["verdict"].partition("Its solve peaks")[0] in cli(command).out


def test_ctrl_c_keeps_the_finished_rows(cli, ctrl_c):
    ctrl_c("comparing", 2)
    assert len(cli("compare chain:4 --json").json(status=130)["rows"]) == 2
