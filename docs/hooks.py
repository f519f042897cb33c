"""What the site generates: its home page, the commands' options, and the docstrings' examples."""

import re
from pathlib import Path
from typing import Any

from griffe import Extension, Object
from mkdocs.structure.files import File, Files
from typer.main import get_command
from typer.testing import CliRunner

from tt_agp.cli import app

README = Path(__file__).parents[1] / "README.md"


class FenceExamples(Extension):
    """Show a docstring's doctests as code, which Markdown would take for quotations."""

    def on_instance(self, *, obj: Object, **_: Any) -> None:
        """Put a fence around each paragraph that starts with a prompt."""
        if obj.docstring:
            fenced = r"```pycon\n\g<0>\n```"
            obj.docstring.value = re.sub(r"(?m)^>>> .*(\n.+)*", fenced, obj.docstring.value)


def on_files(files: Files, config: Any) -> Files:
    """Add the generated pages to those in docs/."""
    for name, text in (("index.md", home()), ("options.md", options())):
        files.append(File.generated(config, name, content=text))
    return files


def home() -> str:
    """Return the README. A link to a file that is not on the site keeps only its text."""
    text = README.read_text(encoding="utf-8")
    text = re.sub(r"\[([^\]]+)\]\((?!https?:|docs/|#)[^)]+\)", r"\1", text)
    return text.replace("](docs/", "](")


def options() -> str:
    """Return what `--help` prints for each command."""
    parts = ["# Options of the commands"]
    for name in get_command(app).commands:  # type: ignore[attr-defined]
        shown = CliRunner().invoke(
            app, [name, "--help"], prog_name="tt-agp", catch_exceptions=False
        )
        parts.append(f"## tt-agp {name}\n\n```text\n{shown.output}```")
    return "\n\n".join(parts)
