"""From a path of Hamiltonians to waveforms, and to the state that they prepare."""

from tt_agp.driving.fit import ControlFit, fit_controls
from tt_agp.driving.result import Drive
from tt_agp.driving.transport import drive, midpoints

__all__ = ["ControlFit", "Drive", "drive", "fit_controls", "midpoints"]
