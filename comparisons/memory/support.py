"""Stands for ../support when a script of this folder is run directly."""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parents[1] / "support")]
