"""The standard deviation to give a pseudorange: a calibration on real drives, and no bound.

`python -m tests.benchmarks.fit_sky` fits these constants, and scores them on each recording
that was left out of the fit.
"""

from math import exp, isnan
from typing import Final

from monitor.models.arithmetic import clip

# The logarithm of sigma in metres is a constant, plus a factor times each argument.
WITH_RANGES = (0.362, 0.119, 2.119, 0.525)
WITHOUT_RANGES = (-0.24, 0.167, 2.246)
SMALLEST: Final = 0.3
LARGEST: Final = 300.0


def range_sigma(deficit: float, lowness: float, roughness: float) -> float:
    """From the dB below the level, how low the satellite is, and any roughness of its code."""
    if isnan(roughness):
        constant, by_deficit, by_lowness = WITHOUT_RANGES
    else:
        constant, by_deficit, by_lowness, by_roughness = WITH_RANGES
        constant += by_roughness * roughness
    return clip(exp(constant + by_deficit * deficit + by_lowness * lowness), SMALLEST, LARGEST)
