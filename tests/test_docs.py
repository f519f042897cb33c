"""The examples in the README and the docs run as they stand."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "comparisons" / "README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


def name(page):
    return page.relative_to(ROOT).as_posix()


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for block in python_blocks(page):
        exec(compile(block, name(page), "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_script_is_in_the_readme_of_comparisons():
    folder = PAGES[1].parent
    listed = re.findall(r"^(?:\| )?`([\w/]+\.py)", PAGES[1].read_text(encoding="utf-8"), re.M)
    files = [file for file in folder.glob("*/*.py") if file.parent.name != "support"]
    scripts = [file for file in files if '== "__main__"' in file.read_text(encoding="utf-8")]
    assert {folder / name for name in listed} == {folder / "run_all.py", *scripts}
