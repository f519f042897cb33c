"""Which format holds a problem's gauge potential in less memory, at equal accuracy."""

from tt_agp.compare.comparison import Comparison
from tt_agp.compare.frontier import Row
from tt_agp.compare.sweep import compare_backends

__all__ = ["Comparison", "Row", "compare_backends"]
