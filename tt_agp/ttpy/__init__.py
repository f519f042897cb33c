"""ttpy as a second opinion: its algebra on our trains, and its AMEn on our equation."""

from tt_agp.ttpy.library import Ttpy

__all__ = ["Ttpy"]
